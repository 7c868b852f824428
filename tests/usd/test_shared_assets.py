"""The public files in ../shared/usd."""

import json
from pathlib import Path

import numpy as np
import pytest
from pxr import Usd, UsdGeom

from residua.v1 import scene_pb2
from support.blenders import BLENDERS, run_script
from support.images import read_exr
from support.programs import ROOT, residua
from usd.stages import Exported

# Teapot_*.usd are layers of Teapot.usd.
ASSETS = (
    *(f"{x}/{x}.usdz" for x in ("AnimatedTriangle", "BoxAnimated", "InterpolationTest")),
    *(f"{x}/{x}.usdz" for x in ("RiggedFigure", "RiggedSimple", "RoughnessTest")),
    "SubdivisionSurfaces/Creases_SpinningPyramids.usda",
    "Teapot/DrawModes.usd",
    "Teapot/Teapot.usd",
    "TextureCoordinateTest/TextureCoordinateTest.usda",
    "TextureCoordinateTest/TextureCoordinateTestMaterialX.usda",
    "TextureTransformTest/TextureTransformTest.usd",
)


@pytest.mark.parametrize("asset", ASSETS)
def test_an_asset_renders_with_nothing_lost(shared, asset):
    shot = Exported(shared / "usd" / asset, frames=[1])
    assert [x for x in shot.scene.notices if not x.startswith("Draw modes")] == []
    shot.pictures("48x32", 2, "--transparent-background")
    assert 0.02 < read_exr(shot.folder / "1.exr")[0]["A"].mean() < 0.9


def matrix_of(numbers):
    return np.reshape(numbers, (-1, 4))[:3] if numbers else np.eye(3, 4)


def twin_of(shared, name):
    """For each frame of the glTF file, its objects' points in the world, by their names."""
    file = shared / "samples" / name / "glTF-Binary" / f"{name}.glb"
    residua("export", file, "--animation", "all", "-o", "twin.rscene")
    scene = scene_pb2.Scene.FromString(Path("twin.rscene").read_bytes())
    skins, frames = dict(enumerate(scene.skins)), []
    matrices = [matrix_of(each.state.transform) for each in scene.objects]
    for frame in scene.frames:
        skins |= frame.skins
        frames.append({})
        for number, each in enumerate(scene.objects):
            if number in frame.objects and frame.objects[number].transform:
                matrices[number] = matrix_of(frame.objects[number].transform)
            mesh, matrix = scene.meshes[each.mesh], matrices[number]
            points = np.frombuffer(mesh.positions, "<f4").reshape(-1, 3)
            if mesh.joints:
                (skin,) = skins.values()
                joints = np.frombuffer(skin.joint_matrices).reshape(-1, 4, 4)
                weights = np.frombuffer(mesh.weights, "<f4").reshape(len(points), -1, 1, 1)
                own = joints[np.frombuffer(mesh.joints, "<u2").reshape(len(points), -1), :3]
                matrix = (weights * own).sum(axis=1)
            frames[-1][each.name] = (matrix[..., :3] @ points[..., None])[..., 0] + matrix[..., 3]
    return frames


def distance(ours, theirs):
    """Hausdorff's, between two sets of points."""
    all_pairs = np.linalg.norm(ours[:, None] - theirs, axis=2)
    return max(all_pairs.min(axis=0).max(), all_pairs.min(axis=1).max())


@pytest.mark.parametrize("name", ["BoxAnimated", "RiggedFigure"])
def test_an_asset_has_the_points_of_its_gltf_twin_in_each_frame(shared, name):
    shot, twin = Exported(shared / "usd" / name / f"{name}.usdz"), twin_of(shared, name)
    theirs = [np.vstack(list(frame.values())) for frame in twin]
    ours = [np.vstack([x.points for x in shot.objects(f)]) for f in shot.scene.defaults.frames]
    largest = max(distance(*pair) for pair in zip(ours, theirs, strict=True))
    print(f"{name}: {largest:.1e} m at most, in {len(ours)} frames")
    assert largest < 1e-3 < distance(ours[0], ours[1])


def test_interpolation_test_turns_as_its_twin_and_rises_and_shrinks_when_that_does(shared):
    """The USD file is of an earlier edition: its keys are some 10 frames apart and not 12, and its
    cubes rise and shrink by other amounts. In each frame, USD's own transforms are the measure."""
    file = shared / "usd/InterpolationTest/InterpolationTest.usdz"
    shot, twin = Exported(file), twin_of(shared, "InterpolationTest")[::12]
    stage, shown = Usd.Stage.Open(str(file)), [shot.named(frame) for frame in range(42)]
    assert len(shown[0]) == len(twin[0]) == 10
    for path in shown[0]:
        mesh = UsdGeom.Mesh(stage.GetPrimAtPath(path))
        for frame, objects in enumerate(shown):
            matrix = np.array(mesh.ComputeLocalToWorldTransform(frame))
            points = np.array(mesh.GetPointsAttr().Get()) @ matrix[:3, :3] + matrix[3, :3]
            assert distance(objects[path].points, points) < 1e-5
        name = mesh.GetPrim().GetName().replace("_", ".")
        theirs = np.array([frame[name] for frame in twin])
        if name in ("Cube.003", "Cube.004", "Cube.005"):
            ours = np.array([shown[frame][path].points for frame in (0, 10, 21, 30, 41)])
            for a, b in zip(ours, theirs, strict=True):
                assert distance(a - a.mean(axis=0), b - b.mean(axis=0)) < 1e-3
        else:
            ours = np.array([shown[frame][path].points for frame in (0, 11, 21, 31, 41)])
            tops = (np.diff(each[..., 1].max(axis=1)).round(3) for each in (ours, theirs))
            np.testing.assert_array_equal(*map(np.sign, tops), err_msg=name)


@pytest.mark.long
def test_staircase_through_blenders_export_has_the_same_dynamic_sets(shared):
    gltf = shared / "shots/staircase.glb"
    run_script(BLENDERS["5.0"], ROOT / "tests/bench/blender_scenes.py", "usd", "a.usdc", gltf)
    theirs = json.loads(residua("inspect", gltf, "--json").stdout)["frames"]
    for our, their in zip(Exported("a.usdc").steps(), theirs, strict=True):
        # Blender puts a mesh below a prim that is named for its object.
        for names in ("dynamic", "ghost"):
            our[names] = [path.split("/")[-2] for path in our[names]]
        assert our == their
