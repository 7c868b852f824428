"""The add-on, headless, in Debian's Blender and in a current `bpy`."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

from support.images import contents, read_rgb
from support.programs import BIN, BUILD, run

pytestmark = pytest.mark.long

SCRIPT = Path(__file__).with_name("blender_scene.py")


@pytest.fixture(scope="module", params=["debian", "bpy"])
def blender(request, tmp_path_factory):
    """The command that runs a script."""
    if request.param == "debian":
        return ("blender", "--background", "--python-exit-code", "1", "--python")
    environment = tmp_path_factory.mktemp("bpy")
    run(sys.executable, "-m", "venv", environment)
    run(environment / "bin/pip", "install", "--no-compile", "bpy")
    return (environment / "bin/python",)


def block_means(path):
    return read_rgb(path).reshape(3, 16, 4, 16, 3).mean(axis=(1, 3))


@pytest.mark.parametrize("light", ["lamp", "sky"])
def test_the_add_ons_frames_match_cycles(blender, light, farm, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("PATH", "/usr/bin:/bin")  # Debian's Blender takes the first Python on it.
    farm.start_worker()
    run(*blender, SCRIPT, "--", BUILD / "residua_blender.zip", BIN / "residua", light)

    names = ["frame.0101.exr", "frame.0106.exr", "frame.0111.exr"]
    assert list(contents(Path("residua"))) == names
    for name in names:
        ours, theirs = block_means(f"residua/{name}"), block_means(f"cycles/{name}")
        print(f"{name}: {ours.mean() / theirs.mean():.3f} of Cycles' mean")
        assert ours.mean() == pytest.approx(theirs.mean(), rel=0.1)
        # The cube, the camera and the light are in the same places.
        assert np.allclose(ours, theirs, rtol=0.15, atol=0.01)
    notes = json.loads(Path("notes.json").read_text())
    assert [note.split()[0] for note in notes] == ["Area", "Lamps"][: 2 if light == "lamp" else 1]
    assert not list(Path("scratch").glob("residua-*"))
