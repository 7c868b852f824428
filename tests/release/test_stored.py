"""What users stored with the release still opens, whole."""

import json
from pathlib import Path

import numpy as np
import pytest

from release.pinned import CANCELLED, FRAMES, PAUSED, RELEASE, SUCCEEDED, look_alike, stored_frame
from release.surfaces import leaves
from support.images import read_exr, read_rgb
from support.programs import residua
from support.shots import SLIDE


def test_the_jobs_are_as_they_were_left(stored_farm):
    jobs = json.loads(residua("jobs", "--json").stdout)
    states = {job["id"]: job["state"] for job in jobs}
    assert states == {SUCCEEDED: "succeeded", PAUSED: "paused", CANCELLED: "cancelled"}


def test_the_finished_job_gives_every_channel_to_the_bit(stored_farm):
    residua("fetch", SUCCEEDED, "-o", "####.exr")
    for frame in FRAMES:
        ours, our_header = read_exr(f"{frame:04}.exr")
        released, header = read_exr(stored_frame(frame))
        assert {"R", "Z", "normal.X"} <= set(released)
        for name, pixels in released.items():
            assert ours[name].tobytes() == pixels.tobytes(), name
        assert set(header) <= set(our_header)
        assert our_header["residua:fingerprint"] == header["residua:fingerprint"]


def test_the_finished_jobs_report_says_what_it_said(stored_farm):
    residua("fetch", SUCCEEDED, "-o", "####.exr", "--report", "report.json")
    ours = dict(leaves(json.loads(Path("report.json").read_text())))
    released = dict(leaves(json.loads((RELEASE / "report.json").read_text())))
    assert released["version",] == 1
    assert {path: ours.get(path, "absent") for path in released} == released


@pytest.mark.parametrize(("job", "command"), [(PAUSED, "resume"), (CANCELLED, "retry")])
def test_an_unfinished_job_carries_on_to_the_right_picture(stored_farm, job, command):
    stored_farm.start_worker()
    residua(command, job)
    residua("fetch", job, "--wait", "-o", "####.exr")
    for frame in FRAMES:
        assert look_alike(read_rgb(f"{frame:04}.exr"), read_rgb(stored_frame(frame)), block=8)


@pytest.mark.parametrize("frame", FRAMES)
def test_a_released_frame_is_a_base_for_rerender(frame):
    move = ("--from-frame", frame, "--frame", "96", "--residual-spp", "1")
    result = residua("rerender", SLIDE, *move, "--base", stored_frame(frame), "-o", "new.exr")
    assert "on trust" not in result.stderr


def test_a_released_frame_is_brought_up_to_date_and_is_no_base_for_another_state():
    edit = (SLIDE, "--frame", "96", "--base", stored_frame(1), "-o", "new.exr")
    assert "does not show" in residua("rerender", *edit, "--from-frame", "2", status=2).stderr
    residua("rerender", *edit, "--from-frame", "1", "--residual-spp", "256")
    residua("render", SLIDE, "--frames", "96", "--size", "48x48", "--spp", "256", "-o", "plain.exr")
    assert look_alike(read_rgb("new.exr"), read_rgb("plain.exr"), block=8)
    assert not look_alike(read_rgb(stored_frame(1)), read_rgb("plain.exr"), block=8)


def test_the_released_scene_gives_its_picture():
    flags = ("--frames", "3", "--size", "64x36", "--spp", "1024")
    result = residua("render", RELEASE / "tile.rscene", *flags, "-o", "tile.exr")
    assert "note:" not in result.stderr
    ours, released = read_rgb("tile.exr"), read_rgb(RELEASE / "tile.0003.exr")
    assert look_alike(ours, released, block=4)
    assert not look_alike(1.05 * ours, released, block=4)
    assert not look_alike(np.roll(ours, 2, axis=1), released, block=4)
    stamps = [
        read_exr(f)[1]["residua:fingerprint"] for f in ("tile.exr", RELEASE / "tile.0003.exr")
    ]
    assert stamps[0] == stamps[1]
