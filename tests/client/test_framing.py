"""--filter, --region and --frame-seeds, from the flags to the files."""

from pathlib import Path

import numpy as np
import pytest

import residua as package
from support.images import contents, read_codes, read_exr, read_rgb, stream_of
from support.programs import residua
from support.shots import SLIDE, TINY

REGION = ("--region", "6,10,20,12")


def test_a_region_is_a_data_window_of_the_same_picture_under_the_same_camera():
    shot = (SLIDE, "--size", "32x24", "--spp", "256", "--frames", "1", "--aov", "depth")
    residua("render", *shot, "-o", "whole.exr")
    residua("render", *shot, *REGION, "-o", "part.exr", "--preview", "part.png", "--movie", "a.mp4")
    (whole, whole_header), (part, header) = read_exr("whole.exr"), read_exr("part.exr")
    assert np.ravel(header["dataWindow"]).tolist() == [6, 10, 25, 21]
    assert np.ravel(header["displayWindow"]).tolist() == [0, 0, 31, 23]
    assert np.array_equal(header["worldToNDC"], whole_header["worldToNDC"])
    assert np.median(abs(part["Z"] / whole["Z"][10:22, 6:26] - 1)) < 1e-3
    assert abs(part["R"] - whole["R"][10:22, 6:26]).mean() < 0.05 * part["R"].mean()
    assert read_codes("part.png").shape == (12, 20, 3)
    assert stream_of("a.mp4")["width"] == 20


def test_rerender_takes_its_bases_region_and_needs_its_filter():
    shot = (SLIDE, "--size", "32x24", "--spp", "256", "--filter", "gaussian")
    residua("render", *shot, *REGION, "--frames", "1,40", "-o", "#.exr")
    edit = ("--from-frame", "1", "--frame", "40", "--base", "1.exr", "-o", "new.exr")
    residua("rerender", *shot, *edit)
    assert np.array_equal(read_exr("new.exr")[1]["dataWindow"], read_exr("1.exr")[1]["dataWindow"])
    error, change = (
        abs(read_rgb(name) - read_rgb("40.exr")).mean() for name in ("new.exr", "1.exr")
    )
    assert error < change / 4
    assert "fingerprint" in residua("rerender", *shot, *edit, "--filter-width=2", status=2).stderr
    assert "another region" in residua("rerender", *shot, *edit, "--region=full", status=2).stderr


def test_an_export_keeps_them_and_python_overrides_them_as_flags_do(farm):
    farm.start_worker()
    flags = ("--frames", "1-2", *TINY, *REGION, "--filter", "gaussian", "--filter-width", "2")
    residua("export", SLIDE, *flags, "--frame-seeds", "varied", "-o", "shot.rscene")
    residua("render", "shot.rscene", "-o", "kept/#.exr")
    with package.Farm() as client:
        settings = {"filter": "gaussian", "filter_width": 2, "frame_seeds": "varied"}
        client.submit("shot.rscene", region=(6, 10, 20, 12), **settings).fetch("python/#.exr")
        assert client.submit("shot.rscene", size=(64, 48)).array(1).shape == (24, 40, 4)
        assert client.submit("shot.rscene", region="full").array(1).shape == (24, 32, 4)
        with pytest.raises(package.BadInputError, match="outside the picture"):
            client.submit(SLIDE, size=(8, 8), region=(4, 4, 5, 1))
    assert contents(Path("python")) == contents(Path("kept"))


def write_creeping_camera():
    """It stands in frames 1 and 2, and then hardly moves. A hidden tile makes all frames differ."""
    scene = package.Scene()
    square = scene.add_mesh(
        [[-1, 0, 1], [1, 0, 1], [1, 0, -1], [-1, 0, -1]], [[0, 1, 2], [0, 2, 3]]
    )
    paint = scene.add_material(package.Material(metallic=0.5, roughness=0.5))
    scene.add_object(square, paint, name="floor", transform=np.diag([9, 1, 9, 1]))
    tile = scene.add_object(square, paint, name="tile")
    for frame in range(1, 7):
        place = np.eye(4)
        place[1, 3] = -frame
        scene.set_object(tile, frame=frame, transform=place)
        eye = (max(frame - 2, 0) * 1e-4, 2, 1)
        scene.set_camera(package.look_at(eye=eye, target=(0, 0, 0)), frame=frame)
    scene.save("creep.rscene")


@pytest.mark.parametrize(
    ("seeds", "sticks"),
    [("auto", [True, False, False]), ("same", [True] * 3), ("varied", [False] * 3)],
)
def test_noise_stays_while_the_camera_does(seeds, sticks):
    write_creeping_camera()
    shot = ("creep.rscene", *TINY, "--plan=independent", "--environment=1", "--frame-seeds", seeds)
    residua("render", *shot, "--frames", "1-4", "-o", "#.exr")
    frames = [read_rgb(f"{frame}.exr") for frame in range(1, 5)]
    changes = np.median(abs(np.diff(frames, axis=0)), axis=(1, 2, 3))
    assert list(changes < frames[0].std() / 10) == sticks
    residua("render", *shot, "--frames", "3", "-o", "alone.exr")
    assert np.median(abs(read_rgb("alone.exr") - frames[2])) < frames[0].std() / 10
