"""USD files through the command line and the Python package."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from pxr import Sdf

import residua as package
from support.images import read_exr, read_rgb
from support.programs import BIN, residua, run
from support.shots import SLIDE, TINY
from usd.stages import BOX, ops, prim, write

pytestmark = pytest.mark.usefixtures("exporter_on_path")
LOOKS = """variantSet "look" = {
"red" {
color3f[] primvars:displayColor = [(1, 0, 0)]
}
"green" {
color3f[] primvars:displayColor = [(0, 1, 0)]
}
}"""


@pytest.fixture
def shot():
    meta = 'prepend variantSets = "look"\nvariants = {\nstring look = "red"\n}'
    sliding = ops(translate={1: (0, 0, 0), 3: (0.1, 0, 0)})
    camera = prim("Camera", "Main", ops(translate=(0, 0, 3)))
    return write(prim("Mesh", "Ball", BOX, LOOKS, sliding, meta=meta), camera, name="a shot.usda")


def hue_of(picture):
    return "rgb"[picture[12, 16, :3].argmax()]


def test_render_inspect_export_and_rerender_take_a_stage(shot):
    Sdf.Layer.FindOrOpen(str(shot)).Export("binary.usdc")
    residua("render", "binary.usdc", *TINY, "--variant", "look=green", "--frames", "2")
    assert hue_of(read_rgb("out/binary.0002.exr")) == "g"
    told = json.loads(residua("inspect", shot, "--json", "--subdivision-level", "1").stdout)
    assert (told["cameras"], told["last_frame"], told["triangle_count"]) == (["/Main"], 3, 48)
    assert told["frames"][1]["dynamic"] == ["/Ball"]
    residua("export", shot, "-o", "kept/shot.rscene")
    residua("render", "kept/shot.rscene", *TINY, "--frames", "3")
    assert hue_of(read_rgb("out/shot.0003.exr")) == "r"
    residua("rerender", shot, *TINY, "--frame", "3", "--residual", "change.exr")
    assert np.abs(read_exr("change.exr")[0]["R"]).max() > 0


def test_submit_and_the_package_send_a_stage_to_a_farm(shot, farm, monkeypatch):
    farm.start_worker()
    residua("submit", shot, *TINY, "--frames", "1", "--wait")
    small = {"frames": 1, "size": (32, 24), "spp": 4}
    with package.Farm() as ours:
        monkeypatch.setenv("PATH", "")
        with pytest.warns(UserWarning, match=r"Without residua-subdivide .* \(/Ball\)"):
            green = ours.submit(shot, variants={"/Ball:look": "green"}, **small)
        monkeypatch.setenv("PATH", str(BIN))
        job = ours.submit(shot, **small)
        assert (job.status().name, hue_of(green.array(1))) == ("a shot.usda", "g")
        np.testing.assert_array_equal(job.array(1)[..., :3], read_rgb("out/a shot.0001.exr"))
        with pytest.raises(package.BadInputError, match='no variant "blue" of look'):
            ours.submit(shot, variants=["look=blue"])
        with pytest.raises(package.BadInputError, match="are for USD"):
            ours.submit(SLIDE, variants=["look=red"])


def test_without_the_exporter_one_line_says_how_to_install_it(shot):
    said = residua("inspect", shot, status=2, env=os.environ | {"PATH": "/nowhere"}).stderr
    assert (said.count("\n"), "pip install './client/python[usd]'" in said) == (1, True)


def test_the_exporter_names_the_extra_that_it_lacks_and_a_release_that_it_does_not_know(shot):
    Path("request.json").write_text('{"version": 99}')
    run("residua-usd", ".")
    assert "of another release" in Path("outcome.txt").read_text()
    Path("tools/pxr.py").write_text("raise ImportError('no pxr')")
    assert "no pxr. Install the Python package" in residua("inspect", shot, status=2).stderr


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.usda", b"", "the file is empty"),
        ("a.usda", b'#usda 1.0\ndef Cube "C" {\n', "a.usda:3:"),
        ("a.usda", b"\xef\xbb\xbf#usda 1.0\n", "byte-order mark"),
        ("a.usdc", b"PXR-USDC\0\x08\0\0", "a layer is broken"),
        ("a.usdz", b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
    ],
)
def test_a_broken_file_is_bad_input(name, data, cause):
    Path(name).write_bytes(data)
    said = residua("render", name, status=2).stderr
    assert (said.splitlines()[-1].startswith(f"residua: {name}: "), cause in said) == (True, True)
    assert not Path("out").exists()


def test_the_flags_for_usd_are_refused_with_other_files():
    assert "for a USD file" in residua("inspect", SLIDE, "--variant", "a=b", status=2).stderr
