"""Our PNGs against those that Blender makes of the same EXRs."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest

import residua as package
from support.blenders import BLENDERS, run_script
from support.images import read_codes, read_rgb
from support.programs import ROOT, residua, run
from support.shots import SLIDE, TINY
from support.views import through_root, write_config

DATA = next(BLENDERS["5.0"].parents[1].glob("lib/*/site-packages"), Path()) / "bpy/5.0"


@pytest.fixture(scope="module")
def files(blender, tmp_path_factory):
    folder, script = tmp_path_factory.mktemp("views"), Path(__file__).with_name("views.py")
    run_script(blender, script, "make", folder)
    for file in folder.glob("*.blend"):
        outputs = ("-o", file.with_suffix(".exr"), "--preview", file.with_suffix(".png"))
        assert "view" not in residua("render", file, *outputs).stderr.replace(str(folder), "")
    run_script(blender, script, "show", folder)
    return folder


def distance(ours, blenders):
    """The 99th percentile, in codes of 255."""
    return np.percentile(abs(read_codes(ours)[..., :3] - read_codes(blenders)[..., :3]), 99)


@pytest.mark.parametrize("name", ["Standard", "Filmic", "AgX", "graded"])
def test_a_png_shows_what_blender_shows(blender, files, name):
    if name == "AgX" and blender == "blender":
        pytest.skip("Blender 3.4 has no AgX")
    assert distance(files / f"{name}.png", files / f"{name}.blender.png") <= 2
    other = "Filmic" if name == "Standard" else "Standard"
    assert distance(files / f"{name}.png", files / f"{other}.blender.png") > 20


def test_an_export_keeps_the_view_on_a_farm_and_another_can_be_chosen_later(files, farm):
    farm.start_worker()
    residua("export", files / "Filmic.blend", "-o", "shot.rscene")
    with package.Farm() as client:
        job = client.submit("shot.rscene")
        assert job.fetch("own.png")[0].read_bytes() == (files / "Filmic.png").read_bytes()
        job.fetch("python.png", look="High Contrast")
        with pytest.raises(package.BadInputError, match=r'no view "Film". There are: .*Filmic'):
            job.fetch("none.png", view="Film")
    residua("fetch", job.id, "-o", "look.png", "--look", "High Contrast")
    assert Path("look.png").read_bytes() == Path("python.png").read_bytes()
    assert distance("look.png", "own.png") > 10
    residua("fetch", job.id, "-o", "standard.png", "--view", "Standard")
    assert distance("standard.png", files / "Standard.blender.png") <= 2


@pytest.mark.parametrize("blender", ["5.0"], indirect=True)
def test_a_configuration_that_is_newer_than_our_library_is_read_by_blenders(files):
    config = DATA / "datafiles/colormanagement/config.ocio"
    residua("render", files / "Standard.blend", "-o", "a.png", "--ocio", config, "--view", "AgX")
    assert distance("a.png", files / "AgX.blender.png") <= 2


def test_python_reads_a_configuration_without_blender_if_it_has_opencolorio(farm):
    farm.start_worker()
    flags = ("--frames", "1", "-o", "a.exr", "--wait", "--json")
    job = json.loads(residua("submit", SLIDE, *TINY, *flags).stdout)["id"]
    call = f"job({job!r}).fetch('a.png', ocio='{write_config()}', look='Warm', blender='/none')"
    folders = (ROOT / "client/python/src", *DATA.glob("python/lib/*/site-packages"))
    program = f"import sys; sys.path += {list(map(os.fspath, folders))}; import residua"
    run(sys.executable, "-c", f"{program}; residua.Farm().{call}")
    assert abs(read_codes("a.png") - through_root(read_rgb("a.exr"), warm=True)).max() < 1.5
