"""Each mistake gets one line that names it, its exit code, and no work."""

from pathlib import Path

import pytest

from support.programs import free_address, residua
from support.shots import ENDLESS, SLIDE, write_floor


def refusal(*arguments, status=2):
    result = residua(*arguments, status=status)
    assert result.stdout == ""
    (line,) = result.stderr.splitlines()
    assert not list(Path().rglob("*.exr"))
    assert not list(Path("scratch").iterdir())
    return line


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--frames", "1-10:5"], "different things to different farms"),
        (["--frames", "9-1"], "1-9"),
        (["--frames", ""], "not a frame range"),
        (["--frames", "1-2000000000"], "too many frames"),
        (["--size", "0x0"], '--size "0x0"'),
        (["--size", "99999x99999"], "too large"),
        (["--spp", "0"], '--spp "0"'),
        (["--seed", "-1"], '--seed "-1"'),
        (["--fps", "nan"], '--fps "nan"'),
        (["--plan", "fast"], "auto, chain, independent"),
        (["--camera", "Nobody"], "Nobody"),
        (["--environment", "1,2"], '--environment "1,2"'),
        (["--environment", "sky.hdr"], "sky.hdr: no such file"),
        (["--aperture", "0.1"], "--focus-distance"),
        (["-o", "out/shot.####.tif"], ".exr, .png or .jpg"),
        (["--movie", "shot.avi"], ".mp4 or .mov"),
        (["--movie", "shot.mp4", "--ffmpeg", "/no/ffmpeg"], '"/no/ffmpeg" cannot be run'),
        (["--movie", "shot.mp4", "--ffmpeg", "true"], "no encoder libx264"),
        (["--filter", "tent"], "box, gaussian, blackman-harris"),
        (["--filter-width", "0.1"], "from 0.5 to 10"),
        (["--region", "1,2,0,4"], "X,Y,WIDTH,HEIGHT"),
        (["--region", "30,0,3,4", "--size", "32x24"], "outside the picture of 32x24"),
        (["--png-bits", "12"], "8, 16"),
        (["--ocio", "absent.ocio"], "absent.ocio: no such file"),
        (["--view", "AgX", "--blender", "/no/blender"], "this view needs Blender"),
        (["-o", "out/shot.exr"], "96 frames"),
        (["--preview", "out/shot.####.exr"], "must end in .png"),
        (["--sample", "4"], 'unknown flag "--sample"'),
        (["--spp"], "--spp"),
        (["--no-mapping", "--estimator", "correlated"], "dynamic-paths"),
    ],
)
def test_a_bad_flag_is_refused(flags, words):
    assert words in refusal("render", SLIDE, *ENDLESS, *flags)
    assert not Path("out").exists()


def test_an_unknown_command_is_named():
    assert 'unknown command "rendr"' in refusal("rendr", SLIDE)


@pytest.mark.parametrize("command", ["render", "inspect"])
def test_a_missing_or_cut_off_shot_is_named(command):
    assert "shot.glb: no such file" in refusal(command, "shot.glb")
    Path("shot.glb").write_bytes(SLIDE.read_bytes()[:3000])
    assert "shot.glb" in refusal(command, "shot.glb")


def test_a_missing_texture_is_named():
    shot = write_floor(Path("floor"))
    Path("floor/maps/White Paint.png").unlink()
    assert "white paint.png" in refusal("render", shot)


@pytest.mark.parametrize("flag", ["-o", "--preview", "--report", "--state"])
def test_an_output_that_cannot_be_written_is_refused_before_rendering(flag):
    Path("file").touch()
    assert "file/" in refusal("render", SLIDE, *ENDLESS, flag, "file/s.####.png", status=3)


def test_the_shot_is_never_written_over():
    shot = write_floor(Path("floor"))
    before = shot.read_bytes()
    assert "one of the inputs" in refusal("render", shot, "--report", shot)
    assert shot.read_bytes() == before


@pytest.mark.parametrize("command", [["submit", SLIDE, "--wait"], ["jobs"], ["watch", "1"]])
def test_a_server_that_is_not_there_is_named(command):
    address = free_address()
    assert address in refusal(*command, "--server", address, status=4)
