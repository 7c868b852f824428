"""--movie, and Python's `Job.movie`."""

import json
import signal
from pathlib import Path

import pytest

import residua as package
from support.images import read_codes, read_signals, stream_of
from support.programs import residua, wait_until
from support.shots import SLIDE, TINY, write_floor
from support.views import write_config

COLOR = ("color_range", "color_space", "color_primaries", "color_transfer")


def fake_ffmpeg(body):
    path = Path("fake").absolute()
    path.write_text(f'#!/bin/sh\n[ "$1" = -encoders ] && exec echo libx264\n{body}\n')
    path.chmod(0o755)
    return path


@pytest.mark.parametrize(("name", "codec"), [("-i a:%d.mp4", "h264"), ("shot.MOV", "prores")])
def test_a_movie_has_the_shots_rate_and_colours_and_says_which(name, codec, monkeypatch):
    Path("100%d").mkdir()
    monkeypatch.setenv("TMPDIR", "100%d")
    # An even, strong colour, which a wrong matrix or range would shift and no codec does.
    flags = (
        "--frames",
        "1-3",
        "--fps",
        "23.976",
        "--environment",
        "0.9,0.1,0.3",
        "--size",
        "33x25",
    )
    shot = write_floor(Path("floor"), intensity=0.1)
    events = residua("render", shot, *flags, "-o", "#.png", f"--movie={name}", "--progress=json")
    assert {"event": "movie", "path": name} in map(json.loads, events.stdout.splitlines())
    stream = stream_of(name)
    assert (stream["codec_name"], stream["r_frame_rate"]) == (codec, "24000/1001")
    assert [stream[tag] for tag in COLOR] == ["tv", "bt709", "bt709", "iec61966-2-1"]
    frames = 255 * read_signals(name)
    assert len(frames) == 3
    shown, meant = frames[2, :16, :16, :3], read_codes("3.png")[:16, :16]
    assert shown.mean(axis=(0, 1)) == pytest.approx(meant.mean(axis=(0, 1)), abs=2)
    assert not list(Path("100%d").iterdir())


def test_frames_are_in_order_and_held_and_skipped_ones_come_from_their_files():
    shot = (SLIDE, "--size", "32x24", "--spp", "16", "--plan", "independent", "-o", "#.exr")
    residua("render", *shot, "--frames", "9,40", "--preview", "#.png", "--movie", "whole.mov")
    frames = 255 * read_signals("whole.mov")[..., :3]
    errors = [abs(frames - read_codes(f"{n}.png")).mean(axis=(1, 2, 3)) for n in (9, 40)]
    assert list(errors[0] < errors[1]) == [True] * 31 + [False]
    Path("9.exr").unlink()
    for name in ("one skipped.mov", "both skipped.mov"):
        residua("render", *shot, "--frames", "9,40", "--skip-existing", "--movie", name)
        assert Path(name).read_bytes() == Path("whole.mov").read_bytes()


def test_fetch_and_python_make_the_submitters_movie_with_its_alpha_and_its_display(farm):
    farm.start_worker()
    flags = ("--frames", "1-2", "--size", "48x16", "--spp", "4", "--transparent-background")
    view = ("--ocio", write_config(), "--display", "Rec.1886")
    job = residua("submit", SLIDE, *flags, *view, "--movie", "/elsewhere/a.mov").stdout.strip()
    assert json.loads(residua("fetch", job, "--wait", "--json").stdout)["movie"] == "a.mov"
    assert stream_of("a.mov")["color_transfer"] == "bt709"
    alpha = read_signals("a.mov")[..., 3]
    assert (alpha.min(), alpha.max()) == pytest.approx((0, 1), abs=0.01)
    assert json.loads(residua("fetch", job, "--frames", "1", "--json").stdout)["movie"] is None
    residua("fetch", job, "--movie", "a.mp4")
    with package.Farm() as client:
        for kind in ("mov", "mp4"):
            ours = client.job(job).movie(f"python/b.{kind}")
            assert ours.read_bytes() == Path(f"a.{kind}").read_bytes()
        with pytest.raises(package.BadInputError, match="cannot be run"):
            client.job(job).movie("c.mp4", ffmpeg="/no/ffmpeg")
        with pytest.raises(package.ResiduaError, match="no luck"):
            client.job(job).movie("c.mp4", ffmpeg=fake_ffmpeg("echo no luck; exit 1"))


def test_an_ffmpeg_that_fails_or_is_interrupted_leaves_the_frames_and_the_old_movie(processes):
    Path("a.mp4").write_text("old")
    command = ("render", SLIDE, *TINY, "--frames", "1", "--movie", "a.mp4", "--ffmpeg")
    failure = residua(*command, fake_ffmpeg("echo no luck; exit 1"), status=1)
    assert 'last said "no luck"' in failure.stderr
    render = processes.start("residua", *command, fake_ffmpeg("touch started; exec sleep 1000"))
    wait_until(Path("started").exists)
    render.send_signal(signal.SIGINT)
    assert render.wait() == 130
    assert Path("a.mp4").read_text() == "old"
    assert Path("out/cornell-slide.0001.exr").exists()
    assert not list(Path("scratch").iterdir())
