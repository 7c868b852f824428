"""Small glTF files that renderers are known to get wrong, each with its right picture."""

from pathlib import Path

import numpy as np
import pytest

from support.images import read_rgb
from support.programs import residua

CASES = Path(__file__).with_name("gltf")


@pytest.fixture
def render(tmp_path):
    """Gives a case's first frame, and the notices."""

    def run(name, flags="", size="64x64"):
        (shot,) = CASES.glob(f"{name}.gl*")
        frame = tmp_path / "frame.exr"
        flags = ("--size", size, "--frames", "1", *flags.split())
        notices = residua("render", shot, *flags, "-o", frame).stderr
        return read_rgb(frame), notices

    return run


# The name, the flags, the value of every pixel, and how far the mean and any pixel may be from it.
EVEN_PICTURES = [
    ("closed-ball", "--environment 1000 --spp 256", 0, 0, 0),
    ("sun-thin-window", "", 0.48, 0.005, 0.02),
    ("sun-solid-window", "--glass-shadows", 0.46, 0.01, 0.02),
    # Its bulb is a thin wall, so it needs no flag.
    ("bulb-in-glass", "", 0.48, 0.02, 0.04),
    ("bulb-in-glass", "--glass-shadows", 0.48, 0.02, 0.04),
    ("nested-same-ior", "", 0.923, 0.005, 0.1),
    ("emissive-spot", "", 0.5, 0.02, 0.1),
    ("far-clip", "--environment 0", 0, 0, 0),
    ("sky-dome", "", 0.5, 0.005, 0.05),
    # Direct light alone, since the hidden wall still bounces some.
    ("culled-wall", "--cull-back-faces --max-depth 1", 0.5, 0.005, 0.05),
    ("tangents-still", "", 0.497, 0.003, 0.01),
    ("tangents-morphed", "", 0.497, 0.003, 0.01),
    ("morph-uv", "--environment 0", (0, 1, 0), 0.001, 0.001),
    ("ior-plain", "--environment 1", 0.996, 0.002, 0.01),
    ("ior-keyed", "--environment 1", 0.996, 0.002, 0.01),
]


@pytest.mark.parametrize(("name", "flags", "value", "of_mean", "of_pixel"), EVEN_PICTURES)
def test_every_pixel_has_the_right_value(render, name, flags, value, of_mean, of_pixel):
    picture, notices = render(name, flags)
    error = picture - np.asarray(value)
    assert np.abs(error.mean(axis=(0, 1))).max() <= of_mean
    assert np.abs(error).max() <= of_pixel
    assert ("is dark" in notices) == (value == 0)


@pytest.mark.parametrize(
    ("name", "flags", "words", "wrong_advice"),
    [
        ("sun-solid-window", "", 'glass "pane", which stops its light. --glass-shadows', "camera"),
        ("sky-dome-plain", "", 'the camera is enclosed by "dome"', "--"),
        ("closed-ball", "--environment 1000", "the camera is enclosed by", "--"),
        ("far-clip", "--environment 0", "far clip plane", "--"),
        ("culled-wall", "", "--cull-back-faces", "--environment"),
    ],
)
def test_a_dark_frame_gets_advice_that_is_true_of_it(render, name, flags, words, wrong_advice):
    (notice,) = (line for line in render(name, flags)[1].splitlines() if "is dark" in line)
    assert words in notice
    assert wrong_advice not in notice


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("sloppy-empty-channel", "has no keys"),
        ("sloppy-interpolation-number", "read as LINEAR"),
        ("sloppy-occlusion-missing", "ao.png"),
        ("image-cmyk-jpeg", "CMYK"),
    ],
)
def test_an_invalid_file_gets_a_picture_and_a_warning(render, name, warning):
    picture, notices = render(name, "--environment 0")
    assert warning in notices
    assert picture.max() > 0.5


def test_a_normal_map_leaves_no_black_on_a_mirror(render):
    picture, _ = render("normal-map-mirror", "--environment 1")
    assert 0.9 <= picture.mean() <= 1.005
    assert picture.min() > 0.7


def test_one_glowing_part_leaves_the_sky_on(render):
    picture, notices = render("tiny-emitter")
    assert "neutral sky" in notices
    assert picture[..., 1].mean() > 0.3


def test_a_culled_hull_is_an_outline(render):
    picture, _ = render("outline-hull", "--cull-back-faces --environment 1 --spp 16", "256x256")
    row = picture[128]
    assert (row[[0, -1]] == 1).all()
    assert row[:128].max(axis=1).min() < 0.02
    assert row[128, 0] > 1.5 * row[128, 1] > 2 * row[128, 2]
    assert row[128, 0] > 0.3
