"""`residua render`: its files, its words, and its ends."""

import json
import os
import pty
import re
import signal
from pathlib import Path

import numpy as np
import OpenEXR
import pytest
from PIL import Image

from support.images import contents, read_exr, read_rgb
from support.programs import residua, wait_until
from support.shots import ENDLESS, MIXED, SLIDE, TINY, write_floor


def render(*flags, shot=SLIDE):
    return residua("render", shot, *TINY, *flags)


def test_one_render_gives_frames_and_previews_and_leaves_nothing_else():
    result = render("--frames", "-1,3", "-o", "a/b/s.###.exr", "--preview", "a/b/s.%02d.png")
    assert list(contents(Path("a/b"))) == ["s.-001.exr", "s.-1.png", "s.003.exr", "s.03.png"]
    assert Image.open("a/b/s.03.png").size == (32, 24)
    assert "Wrote 2 frames of 32x24" in result.stdout
    assert not contents(Path("scratch"))


def test_frames_go_to_out_by_default():
    render("--frames", "7")
    assert list(contents(Path("out"))) == ["cornell-slide.0007.exr"]


def test_exposure_changes_the_preview_and_not_the_radiance():
    shot = write_floor(Path("floor"))
    render("-o", "f.exr", "--preview", "f.png", "--exposure", "-1", shot=shot)
    assert read_rgb("f.exr") == pytest.approx(0.5, rel=0.01)
    assert Image.open("f.png").getpixel((16, 12)) == (137, 137, 137)  # The sRGB code of 0.25.


def test_the_header_holds_the_rate_the_primaries_and_the_camera():
    render("-o", "f.exr", "--fps", "23.976", shot=write_floor(Path("floor")))
    channels, header = read_exr("f.exr")
    assert {name: pixels.dtype for name, pixels in channels.items()} == dict.fromkeys("RGBA", "f4")
    assert (channels["A"] == 1).all()
    assert float(header["framesPerSecond"]) == pytest.approx(24000 / 1001, rel=1e-9)
    assert header["chromaticities"][:2] == pytest.approx((0.64, 0.33))
    assert re.fullmatch("[0-9a-f]{64}", header["residua:fingerprint"])

    half_height = 2 * np.tan(0.025)
    upper_right = np.array([half_height * 32 / 24, 0, -half_height, 1])
    assert (upper_right @ header["worldToCamera"])[:3] == pytest.approx(
        [upper_right[0], half_height, 2], abs=1e-5
    )
    x, y, _, w = upper_right @ header["worldToNDC"]
    assert (x / w, y / w) == pytest.approx((1, 0), abs=1e-4)


def test_half_floats_and_another_compression_hold_the_same_picture():
    render("--frames", "1", "-o", "float.exr")
    render("--frames", "1", "-o", "half.exr", "--pixel-type", "half", "--compression", "piz")
    assert read_exr("half.exr")[1]["compression"] == OpenEXR.PIZ_COMPRESSION
    assert (read_rgb("half.exr") == read_rgb("float.exr").astype(np.float16)).all()


def test_photometric_lamps_get_a_hint_whose_flag_mends_them():
    shot = write_floor(Path("floor"), intensity=683 * 4 * np.pi)
    assert "--light-units photometric" in render("-o", "f.exr", shot=shot).stderr
    assert "blown" not in render("-o", "f.exr", "--light-units", "photometric", shot=shot).stderr
    assert read_rgb("f.exr") == pytest.approx(0.5, rel=0.01)


def test_the_report_says_how_each_frame_was_made():
    flags = ("--frames", "7-9,30", "--plan", "chain", "--spp", "64", "--report", "r/report.json")
    render(*flags, shot=MIXED)
    frames = {f["frame"]: f for f in json.loads(Path("r/report.json").read_text())["frames"]}
    assert list(frames) == [7, 8, 9, 30]
    assert (frames[8]["kind"], frames[8]["cpu_seconds"]) == ("unchanged", 0)
    assert (frames[9]["dynamic_count"], len(frames[9]["ghost"])) == (1, 1)
    assert (frames[30]["kind"], frames[30]["parent"]) == ("key", None)
    assert frames[30]["camera_changed"]
    assert frames[30]["cpu_seconds"] > 0
    assert all(frame["reason"] for frame in frames.values())


def test_a_dry_run_prints_the_plan_and_writes_no_frame():
    result = render("--frames", "1-4", "--spp", "256", "--dry-run")
    assert re.findall(r"^(\d+) ", result.stdout, re.MULTILINE)[:4] == ["1", "2", "3", "4"]
    assert "Estimated cost" in result.stdout
    assert not Path("out").exists()


def test_skip_existing_renders_only_what_is_missing_or_empty():
    Path("s.1.exr").write_text("mine")
    Path("s.2.exr").touch()
    flags = ("--frames", "1-3", "-o", "s.#.exr", "--skip-existing")
    assert "Wrote 2 frames" in render(*flags).stdout
    assert Path("s.1.exr").read_text() == "mine"
    assert read_rgb("s.2.exr").any()
    assert render(*flags, "--progress", "deadline").stdout == "Progress: 100%\n"


@pytest.mark.parametrize(
    ("form", "line"), [("openjd", r"openjd_progress: (\d+\.\d)"), ("deadline", r"Progress: (\d+)%")]
)
def test_a_farm_managers_progress_rises_to_a_hundred(form, line):
    output = render("--frames", "1-3", "--progress", form).stdout
    percents = [float(found) for found in re.findall(f"^{line}$", output, re.MULTILINE)]
    assert percents == sorted(percents)
    assert percents[0] < percents[-1] == 100


def test_json_progress_is_only_json_and_names_the_files():
    result = render("--frames", "1-2", "-o", "s.#.exr", "--progress", "json")
    events = [json.loads(line) for line in result.stdout.splitlines()]
    assert sorted(e["paths"] for e in events if e["event"] == "frame") == [["s.1.exr"], ["s.2.exr"]]
    assert events[-1]["job"]["state"] == "succeeded"
    failed = residua("render", "absent.glb", "--progress", "json", status=2)
    assert json.loads(failed.stdout)["exit_code"] == 2


def test_a_terminal_gets_a_bar_and_a_log_gets_none(processes, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    ours, theirs = pty.openpty()
    with open(ours, "rb", buffering=0) as screen, open(theirs, "wb"):
        processes.start("residua", "render", SLIDE, *TINY, "--frames", "1", stderr=theirs)
        assert screen.read(2) == b"\r["
    assert "%:" in render("--frames", "1").stderr


@pytest.fixture
def mid_render(processes):
    """A long render that has written its first frame."""
    flags = ("--frames", "1-2280", "--fps", "570", "--spp", "16", "--threads", "1")
    process = processes.start("residua", "render", SLIDE, *ENDLESS, *flags)
    wait_until(lambda: list(Path().glob("out/*.exr")))
    return process


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_whole_frames_and_no_temporary_files(mid_render, number):
    mid_render.send_signal(number)
    assert mid_render.wait() == 128 + number
    assert all(read_rgb(path).shape == (64, 64, 3) for path in Path("out").iterdir())
    assert not contents(Path("scratch"))


def test_a_folder_that_vanishes_mid_render_ends_it_with_its_own_code(mid_render):
    Path("out").rename("moved")
    assert mid_render.wait() == 3
    assert "cannot write out/" in mid_render.output()


@pytest.mark.long
def test_memory_does_not_grow_with_the_number_of_frames(processes):
    def peak(fps):
        flags = ("--fps", fps, "--size", "128x128", "--spp", "1", "--max-depth", "1")
        process = processes.start("residua", "render", SLIDE, *flags, "--plan", "independent")
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        return usage.ru_maxrss

    few, many = peak(24), peak(240)
    print(f"peak memory: {few} KiB for 96 frames, {many} KiB for 960")
    assert many < 1.2 * few
