"""The add-on, in a Blender without a window."""

import json
from pathlib import Path

import numpy as np
import pytest

from support.blenders import run_script
from support.images import contents, read_rgb, stream_of
from support.programs import BIN, BUILD, residua


def use(blender, action, form="add-on"):
    script = Path(__file__).with_name("use_add_on.py")
    run_script(blender, script, BUILD / "residua_blender.zip", BIN / "residua", form, action)
    assert not list(Path("scratch").glob("residua-*"))


def block_means(path):
    return read_rgb(path).reshape(4, 16, 5, 16, 3).mean(axis=(1, 3))


def test_the_operator_renders_the_range_on_a_farm_as_cycles_would(blender, farm):
    farm.start_worker()
    use(blender, "render_animation")
    assert list(contents(Path("residua"))) == ["frame.0001.exr", "frame.0004.exr"]
    assert np.allclose(
        block_means("residua/frame.0004.exr"), block_means("cycles.exr"), rtol=0.03, atol=0.003
    )
    assert stream_of("shot.mp4")["nb_frames"] == "4"
    assert "Shadow caustics are left out (Pool)." in json.loads(Path("notes.json").read_text())


@pytest.mark.parametrize("form", [pytest.param("add-on", marks=pytest.mark.long), "extension"])
def test_f12_shows_the_frame_and_a_file_keeps_the_engines_samples(blender, form):
    if form == "extension" and blender == "blender":
        pytest.skip("Blender 3.4 has no extensions")
    use(blender, "press_f12", form)
    assert np.allclose(block_means("f12.exr"), block_means("cycles.exr"), rtol=0.03, atol=0.003)
    part, whole = (block_means(name)[:3, 3:] for name in ("region.exr", "f12.exr"))
    assert np.allclose(part, whole, rtol=0.03, atol=0.003)
    assert not read_rgb("region.exr")[48:].any()
    assert np.allclose(block_means("denoised.exr"), block_means("f12.exr"), rtol=0.03, atol=0.003)
    assert not np.array_equal(read_rgb("denoised.exr"), read_rgb("f12.exr"))
    residua("render", "shot.blend", "--frames", "1", "--report", "report.json")
    assert json.loads(Path("report.json").read_text())["settings"]["samples_per_pixel"] == 7


def test_cancel_stops_the_job_on_the_farm(blender, farm):
    use(blender, "cancel")
    assert [job["state"] for job in json.loads(residua("jobs", "--json").stdout)] == ["cancelled"]


def test_cancel_stops_a_render_on_this_machine(blender):
    use(blender, "cancel")
    assert not list(Path("frames").iterdir())
