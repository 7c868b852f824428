"""Pictures for a display: views, OpenColorIO, 16-bit PNGs and JPEGs."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import residua as package
from support.images import contents, read_codes, read_rgb, read_signals
from support.programs import residua
from support.shots import SLIDE, TINY
from support.views import through_root, write_config

FRAME = (SLIDE, *TINY, "--frames", "1")


def srgb(radiance):
    x = radiance.clip(0, 1)
    return np.where(x <= 0.0031308, 12.92 * x, 1.055 * x ** (1 / 2.4) - 0.055)


def test_a_16_bit_png_through_the_standard_view_is_srgb_and_the_exr_stays_linear():
    residua("render", *FRAME, "-o", "plain.exr")
    flags = ("--view", "Standard", "--exposure", "1", "--png-bits", "16")
    residua("render", *FRAME, "-o", "a.exr", "--preview", "a.png", *flags)
    assert Path("a.exr").read_bytes() == Path("plain.exr").read_bytes()
    assert abs(read_signals("a.png")[0, ..., :3] - srgb(2 * read_rgb("a.exr"))).max() < 2 / 65535


def test_a_jpeg_shows_the_png_as_well_as_its_quality_says():
    errors = []
    for quality in ("30", "100"):
        residua("render", *FRAME, "-o", "a.png", "--preview", "a.JPEG", "--jpeg-quality", quality)
        errors.append(abs(read_codes("a.JPEG") - read_codes("a.png")).mean())
    assert Image.open("a.JPEG").format == "JPEG"
    assert errors[1] < 1 < errors[0]


def test_a_configuration_gives_its_default_view_or_the_one_that_is_named(monkeypatch):
    config = write_config()
    residua("render", *FRAME, "-o", "a.exr", "--preview", "root.png", "--ocio", config)
    radiance = read_rgb("a.exr")
    assert abs(read_codes("root.png") - through_root(radiance)).max() < 1.5
    assert "srgb" in Image.open("root.png").info

    residua("render", *FRAME, "-o", "before.png")
    monkeypatch.setenv("OCIO", str(config))
    residua("render", *FRAME, "-o", "after.png")
    assert Path("after.png").read_bytes() == Path("before.png").read_bytes()
    residua("render", *FRAME, "-o", "warm.png", "--look", "Warm", "--display", "Rec.1886")
    assert abs(read_codes("warm.png") - through_root(radiance, warm=True)).max() < 1.5
    assert "srgb" not in Image.open("warm.png").info


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--view", "Film"], 'no view "Film". There are: Root, Flat'),
        (["--look", "Cold"], 'no look "Cold". There are: Root - Warm'),
        (["--display", "CRT"], 'no display "CRT". There are: sRGB, Rec.1886'),
        (["--ocio", SLIDE, "--blender", "/no/blender"], "OpenColorIO"),
    ],
)
def test_what_a_configuration_lacks_is_refused_before_the_render(flags, words):
    refusal = residua("render", *FRAME, "--ocio", write_config(), *flags, status=2)
    (line,) = refusal.stderr.splitlines()
    assert words in line
    assert not Path("out").exists()


def test_a_job_keeps_its_view_for_fetch_python_and_the_dashboard(farm):
    farm.start_worker()
    flags = ("--ocio", write_config(), "--look", "Warm", "--wait")
    job = residua("submit", *FRAME, "-o", "first/a.png", *flags).stdout.strip()
    Path("studio.ocio").unlink()
    residua("fetch", job, "-o", "fetched/a.png")
    Path("page").mkdir()
    Path("page/a.png").write_bytes(farm.page(f"/api/jobs/{job}/frames/1.png"))
    assert len(farm.page(f"/api/jobs/{job}")) < 10_000
    with package.Farm() as client:
        client.job(job).fetch("python/a.png")
        client.job(job).fetch("ours/a.jpg", view="Standard", jpeg_quality=50)
    for folder in ("fetched", "page", "python"):
        assert contents(Path(folder)) == contents(Path("first")), folder
    residua("fetch", job, "-o", "other/a.jpg", "--view", "Standard", "--jpeg-quality", "50")
    assert contents(Path("other")) == contents(Path("ours"))


def test_rerender_shows_the_new_image_through_the_view():
    residua("render", *FRAME, "-o", "old.exr")
    edit = ("--from-frame", "1", "--frame", "9", "--spp", "4", "--base", "old.exr", "-o", "new.exr")
    residua("rerender", SLIDE, *edit, "--preview", "new.png", "--ocio", write_config())
    error = read_codes("new.png")[..., :3] - through_root(read_rgb("new.exr"))
    assert abs(error).max() < 1.5
