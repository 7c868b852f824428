"""`residua rerender`."""

import json
from pathlib import Path

import numpy as np
import OpenEXR
import pytest
from PIL import Image

from support.images import read_exr, read_rgb
from support.programs import residua
from support.shots import SLIDE, TINY, write_floor

MOVE = (SLIDE, "--from-frame", "1", "--frame", "96")


def render(frame, path, *flags):
    residua("render", SLIDE, *TINY, "--frames", frame, "-o", path, *flags)


def test_the_new_image_is_the_base_plus_the_residual_and_looks_like_the_new_frame():
    render(1, "old.exr", "--spp", "256")
    render(96, "plain.exr", "--spp", "256")
    outputs = ("-o", "new.exr", "--residual", "r.exr", "--residual-preview", "r.png")
    residua("rerender", *MOVE, "--base", "old.exr", "--residual-spp", "256", *outputs)

    old, new, plain = map(read_rgb, ("old.exr", "new.exr", "plain.exr"))
    residual = np.stack([read_exr("r.exr")[0][name] for name in "RGB"], axis=-1)
    assert (new == old + residual).all()
    assert np.abs(new - plain).mean() < 0.5 * np.abs(old - plain).mean()
    stamps = [read_exr(name)[1]["residua:fingerprint"] for name in ("new.exr", "plain.exr")]
    assert stamps[0] == stamps[1]
    preview = np.asarray(Image.open("r.png"), dtype=int)
    assert (
        np.sign(preview[..., 0] - preview[..., 2]) * (residual @ [0.2126, 0.7152, 0.0722]) >= 0
    ).all()


def test_an_edited_file_is_compared_with_the_old_one_whatever_the_order_of_its_nodes():
    old = write_floor(Path("floor"))
    document = json.loads(old.read_text())
    document["nodes"].reverse()
    Path("floor/same.gltf").write_text(json.dumps(document))
    document["materials"][0]["pbrMetallicRoughness"]["baseColorFactor"][0] = 0.75
    Path("floor/red.gltf").write_text(json.dumps(document))
    residua("render", old, *TINY, "-o", "old.exr")

    residua("rerender", "floor/same.gltf", "--from", old, "--base", "old.exr", "-o", "same.exr")
    assert Path("same.exr").read_bytes() == Path("old.exr").read_bytes()
    residua("rerender", "floor/red.gltf", "--from", old, "--base", "old.exr", "-o", "red.exr")
    assert read_rgb("red.exr").mean(axis=(0, 1)) == pytest.approx([0.75, 0.5, 0.5], rel=0.03)


def test_the_weighted_technique_layers_sum_to_the_residual():
    residua("rerender", *MOVE, *TINY, "--residual", "r.exr", "--technique-layers")
    channels, _ = read_exr("r.exr")
    weighted = [pixels for name, pixels in channels.items() if name.endswith(".weighted.G")]
    assert len(weighted) == 7
    assert "ghost_from_emitter.unweighted.G" in channels
    assert sum(weighted) == pytest.approx(channels["G"], abs=1e-4)


def test_a_farm_gives_the_same_residual(farm):
    farm.start_worker()
    residua("rerender", *MOVE, *TINY, "--residual", "here.exr")
    assert json.loads(residua("jobs", "--json").stdout) == []
    residua("rerender", *MOVE, *TINY, "--residual", "farm.exr", "--server", farm.address)
    assert Path("here.exr").read_bytes() == Path("farm.exr").read_bytes()


def test_a_base_that_does_not_show_the_old_state_is_refused():
    def refusal(base, *flags):
        result = residua("rerender", *MOVE, "--base", base, "-o", "new.exr", *flags, status=2)
        assert not Path("new.exr").exists()
        return result.stderr

    render(1, "old.exr")
    render(2, "other.exr")
    residua("rerender", *MOVE, *TINY, "--residual", "r.exr")
    Path("cut.exr").write_bytes(Path("old.exr").read_bytes()[:-100])
    assert "does not show frame 1" in refusal("other.exr")
    assert "does not show frame 1" in refusal("old.exr", "--max-depth", "2")
    assert "old.exr is 32x24" in refusal("old.exr", "--size", "24x32")
    assert "is a residual" in refusal("r.exr")
    assert "cut.exr: it is damaged" in refusal("cut.exr")
    assert "not an OpenEXR file" in refusal(SLIDE)
    assert "one of the inputs" in refusal("old.exr", "--residual", "old.exr")


def test_another_renderers_image_is_taken_on_trust():
    OpenEXR.File({}, {"RGB": np.ones((24, 32, 3), np.float16)}).write("theirs.exr")
    result = residua("rerender", *MOVE, "--base", "theirs.exr", "-o", "new.exr", "--spp", "4")
    assert "no fingerprint" in result.stderr
    assert read_rgb("new.exr").mean() == pytest.approx(1, rel=0.05)
