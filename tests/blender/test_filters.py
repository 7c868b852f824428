"""A file's pixel filter and render region, beside Cycles' picture."""

from pathlib import Path

from support.blenders import run_script
from support.images import read_rgb
from support.programs import residua

KINDS = ("BOX", "GAUSSIAN", "BLACKMAN_HARRIS")


def test_edges_are_as_soft_as_in_cycles_and_the_region_has_the_same_pixels(blender):
    run_script(blender, Path(__file__).with_name("filters.py"), Path.cwd())
    for kind in KINDS:
        residua("render", f"{kind}.blend", "-o", "ours.exr")
        errors = {
            other: abs(read_rgb("ours.exr") - read_rgb(f"{other}.exr")).max() for other in KINDS
        }
        assert [other for other in KINDS if errors[other] < 0.01] == [kind], errors
    residua(
        "render", "BOX.blend", "--filter", "gaussian", "--filter-width", "2.5", "-o", "ours.exr"
    )
    assert abs(read_rgb("ours.exr") - read_rgb("GAUSSIAN.exr")).max() < 0.01
