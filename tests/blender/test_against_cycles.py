"""Each scene of cases.py, exported and rendered at default flags, beside Cycles' picture."""

import re
from pathlib import Path

import pytest

from support.blenders import run_script
from support.likeness import distance
from support.programs import residua

CASES = Path(__file__).with_name("cases.py")
LISTED = re.findall(r"^@case\((.*)\)\ndef (\w+)", CASES.read_text(), re.M)
QUICK = [name for arguments, name in LISTED if "long" not in arguments]
NAMES = [pytest.param(name, marks=() if name in QUICK else pytest.mark.long) for _, name in LISTED]
LIMIT = 0.02


@pytest.fixture(scope="module")
def folder(blender, tmp_path_factory, pytestconfig):
    made = tmp_path_factory.mktemp("cases")
    run_script(blender, CASES, made, *(() if pytestconfig.getoption("--long") else QUICK))
    return made


@pytest.mark.parametrize("name", NAMES)
def test_the_last_frame_is_as_cycles_has_it(folder, name):
    if not (folder / f"{name}.blend").exists():
        pytest.skip("it needs a later Blender")
    residua("render", folder / f"{name}.rscene", "-o", "#.exr")
    assert distance("4.exr", folder / f"{name}.exr") < LIMIT
    assert distance("4.exr", folder / f"{name}.exr", "A") < LIMIT


def test_the_measure_tells_one_frame_from_the_next(folder):
    residua("render", folder / "shape_key.blend", "--frames", "3", "-o", "#.exr")
    assert distance("3.exr", folder / "shape_key.exr") > LIMIT


def test_blur_is_as_cycles_has_it_and_a_flag_turns_it_off(blender):
    run_script(blender, Path(__file__).with_name("motion.py"), Path.cwd())
    for name in ("spin", "deformation", "zoom_and_opting_out", "instances"):
        residua("export", f"{name}.blend", "--frames", "4", "-o", "shot.rscene")
        residua("render", "shot.rscene", "-o", "ours.exr")
        assert distance("ours.exr", f"{name}.exr") < LIMIT, name
        residua("render", "shot.rscene", "--shutter", "0", "-o", "sharp.exr")
        assert distance("sharp.exr", f"{name}.exr") > LIMIT, name
