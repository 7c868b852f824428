"""The scenes of bodies.py beside Cycles' pictures, and volumes that cannot be read."""

import shutil
from pathlib import Path

import pytest

from support.blenders import BLENDERS, run_script
from support.likeness import distance
from support.programs import residua

QUICK = ["wax_and_skin", "particles_with_children", "fire_from_files"]
LONG = ["burley", "curves", "tubes", "blurred_curves", "cloud_and_drink", "phase_functions"]
LONG += ["sunlit_haze_around_the_camera", "ground_fog_in_the_world", "volume_from_nodes"]
LONG += ["phase_functions_scattered_once"]
LIMIT = 0.02


@pytest.fixture(scope="module")
def folder(blender, tmp_path_factory, pytestconfig):
    if blender != BLENDERS["5.0"]:
        pytest.skip("the scenes use the nodes of Blender 5")
    made = tmp_path_factory.mktemp("bodies")
    names = QUICK + LONG if pytestconfig.getoption("--long") else QUICK
    run_script(blender, Path(__file__).with_name("bodies.py"), made, *names)
    return made


@pytest.mark.parametrize("name", QUICK + [pytest.param(x, marks=pytest.mark.long) for x in LONG])
def test_the_picture_is_as_cycles_has_it(folder, name):
    residua("render", folder / f"{name}.rscene", "--frames", 4, "-o", "#.exr")
    assert distance("4.exr", folder / f"{name}.exr") < LIMIT
    assert distance("4.exr", folder / f"{name}.exr", "A") < LIMIT


def test_each_frame_of_a_sequence_has_its_own_file(folder):
    residua("render", folder / "fire_from_files.blend", "--frames", "1", "--spp", 16, "-o", "#.exr")
    assert distance("1.exr", folder / "fire_from_files.exr") > LIMIT


def test_a_cut_off_or_missing_volume_is_refused_with_its_name(folder):
    scene = shutil.copy(folder / "fire_from_files.blend", ".")
    Path("fire_4.vdb").write_bytes((folder / "fire_4.vdb").read_bytes()[:-20])
    for frame in (3, 4):
        said = residua("render", scene, "--frames", frame, "-o", "#.exr", status=2).stderr
        assert 'the volume "Fire"' in said
        assert f"fire_{frame}.vdb" in said
    assert not list(Path().glob("*.exr"))
    Path("fire_4.vdb").write_bytes(Path("fire_4.vdb").read_bytes()[:40])
    said = residua("export", scene, "--frames", 4, "-o", "shot.rscene").stderr
    assert "has no grids, and may be cut off (Fire)" in said
