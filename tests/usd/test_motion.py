"""Time, instances, skeletons and the shutter; and that what stands still is static."""

import numpy as np
import pytest

from residua._exporters.problems import ExportError
from residua._usd.geometry.meshes import Mesh
from usd.stages import BOX, SQUARE, export, facing_camera, in_frame, ops, prim, write

FRAMES = {"startTimeCode": 0, "endTimeCode": 4}
TRIANGLE = """int[] faceVertexCounts = [3]; int[] faceVertexIndices = [0, 1, 2]
uniform token subdivisionScheme = "none"
"""
IDENTITY = "((1,0,0,0), (0,1,0,0), (0,0,1,0), (0,0,0,1))"
SLIDING = ops(translate={0: (0, 0, 0), 8: (8, 0, 0)})


def triangle_at(x):
    return [(x, 0, 0), (x + 1, 0, 0), (x, 1, 0)]


def instancer(*lines, prototypes=("Cube",), name="I"):
    targets = ", ".join(f"<Prototypes/{kind}>" for kind in prototypes)
    below = prim("Scope", "Prototypes", *(prim(kind, kind) for kind in prototypes))
    return prim("PointInstancer", name, f"rel prototypes = [{targets}]", *lines, below)


def centres(shot, *when):
    return sorted(each.centre.round(5).tolist() for each in shot.objects(*when))


@pytest.mark.parametrize(
    ("metadata", "overrides", "frames", "fps", "last_x"),
    [
        ({}, {}, range(9), 24, 8),
        ({"startTimeCode": 2, "endTimeCode": 3}, {}, [2, 3], 24, 3),
        ({"timeCodesPerSecond": 30}, {}, range(9), 30, 8),
        ({"timeCodesPerSecond": 48, "framesPerSecond": 24}, {}, range(5), 24, 8),
        ({"startTimeCode": 0, "endTimeCode": 1}, {"fps": 48}, range(3), 48, 1),
    ],
)
def test_frames_follow_the_time_codes(metadata, overrides, frames, fps, last_x):
    shot = export(prim("Cube", "C", SLIDING), choices={"overrides": overrides}, **metadata)
    assert (list(shot.scene.defaults.frames), shot.scene.defaults.fps) == (list(frames), fps)
    assert centres(shot, frames[-1]) == [[last_x, 0, 0]]


def test_a_spline_is_followed_and_gives_the_range():
    spline = "double xformOp:translateX.spline = {\n2: 0; post linear,\n6: 8; post held,\n}"
    order = 'uniform token[] xformOpOrder = ["xformOp:translateX"]'
    shot = export(f'def Cube "C" {{\n{spline}\n{order}\n}}')
    assert [centres(shot, f)[0][0] for f in shot.scene.defaults.frames] == [0, 2, 4, 6, 8]


def test_only_what_changes_is_dynamic_even_between_equal_samples():
    odd = (0.1, 1 / 3, 0.7)
    points = [odd, (1.1, 0.3, 0.9), (0.3, 1.7, 0.1)]
    places = f"point3f[] positions.timeSamples = {{0: [{odd}, (0,0,0)], 7: [{odd}, (7,0,0)]}}"
    shot = export(
        prim("Cube", "Held", ops(translate={0: odd, 7: odd}, rotateX={0: 0.1, 7: 0.1})),
        prim(
            "Mesh",
            "Still",
            TRIANGLE,
            f"point3f[] points.timeSamples = {{0: {points}, 7: {points}}}",
        ),
        prim("Xform", "Arm", SLIDING, prim("Cube", "Hand")),
        prim("Cube", "Flash", in_frame(2)),
        instancer("int[] protoIndices = [0, 1]", places, prototypes=("Cube", "Cone")),
        **FRAMES,
    )
    moving = {"/Arm/Hand", "/I/Prototypes/Cone"}
    found = [set(step["dynamic"]) for step in shot.steps()[1:]]
    assert found == [moving, moving | {"/Flash"}, moving, moving]


def test_a_static_mesh_is_read_once_even_if_it_is_moved_and_instanced(monkeypatch):
    reads, read = [], Mesh.surface
    monkeypatch.setattr(Mesh, "surface", lambda *given: reads.append(1) or read(*given))
    asset = write(prim("Xform", "A", prim("Mesh", "M", BOX)), defaultPrim='"A"')
    meta = f"instanceable = true\nreferences = @{asset}@"
    colored = "color3f[] primvars:displayColor = [(1, 0, 0)]"
    copies = (
        prim("", "One", SLIDING, meta=meta),
        prim("", "Two", colored, meta=meta),
        prim("", "Three", meta=meta),
    )
    shot = export(*copies, **FRAMES)
    assert {x.name: x.centre[0].round(4) for x in shot.objects(3)} == {
        "/One/M": 3,
        "/Two/M": 0,
        "/Three/M": 0,
    }
    assert (len(reads), len(shot.scene.stored_meshes), len(shot.scene.materials)) == (1, 1, 2)


def test_a_point_instancer_places_hides_and_nests_its_instances():
    inner = instancer(
        "int[] protoIndices = [0, 0]; point3f[] positions = [(0,0,0), (1,0,0)]",
        ops(translate=(0, 0, 1)),
        name="Inner",
    )
    outer = prim(
        "PointInstancer",
        "Outer",
        "rel prototypes = </Library/Inner>",
        ops(translate=(100, 0, 0)),
        "int[] protoIndices = [0, 0, 0]; int64[] ids = [7, 8, 9]; int64[] invisibleIds = [8]",
        "point3f[] positions = [(0,0,0), (0,5,0), (0,10,0)]",
        "float3[] scales = [(1,1,1), (1,1,1), (2,2,2)]",
        "quatf[] orientationsf = [(1,0,0,0), (1,0,0,0), (0.70710678,0,0,0.70710678)]",
    )
    shot = export(f'over "Library" {{\n{inner}\n}}', outer)
    assert centres(shot) == [[100, 0, 1], [100, 10, 2], [100, 12, 2], [101, 0, 1]]


def test_an_instance_keeps_its_identity_by_its_id():
    shot = export(
        instancer(
            "int[] protoIndices.timeSamples = {0: [0, 0], 1: [0, 0, 0]}",
            "int64[] ids.timeSamples = {0: [5, 6], 1: [4, 6, 5]}",
            "point3f[] positions.timeSamples = {0: [(5,0,0), (6,0,0)],",
            "1: [(4,0,0), (6,0,0), (5,0,0)]}",
        )
    )
    step = shot.steps()[1]
    assert (len(step["dynamic"]), step["ghost"], step["static_count"]) == (1, [], 2)


def test_instances_and_points_have_their_own_colours():
    count = 2500  # More than a row of the table.
    places = [(-1 + (i % 50 + 0.5) / 25, 1 - (i // 50 + 0.5) / 25, 0) for i in range(count)]
    colors = np.random.default_rng(0).random((count, 3)).round(3)
    rows = list(map(tuple, colors.tolist()))
    primvar = f'color3f[] primvars:displayColor = {rows} (interpolation = "vertex")'
    lines = f"int[] protoIndices = {[0] * count}", f"float3[] scales = {[(0.02,) * 3] * count}"
    crowd = instancer(*lines, f"point3f[] positions = {places}", primvar, in_frame(0))
    widths = 'float[] widths = [0.1] (interpolation = "constant")'
    cloud = prim("Points", "P", f"point3f[] points = {places}", widths, primvar, in_frame(1))
    sun = prim("DistantLight", "Sun", f"float inputs:angle = 0; float inputs:intensity = {np.pi}")
    shot = export(crowd, cloud, sun, facing_camera(), startTimeCode=0, endTimeCode=1)
    cubes, spheres = shot.pictures("50x50", 4).reshape(2, count, 3)
    np.testing.assert_allclose(cubes, colors, atol=2e-3)
    np.testing.assert_allclose(spheres, colors, atol=0.15)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("int[] protoIndices = [1]; point3f[] positions = [(0,0,0)]", "/I uses prototype 1 of 1"),
        (
            "int[] protoIndices = [0, 0]; point3f[] positions = [(0,0,0)]",
            "/I has 1 positions for 2",
        ),
    ],
)
def test_a_broken_instancer_is_refused(lines, cause):
    with pytest.raises(ExportError, match=cause):
        export(instancer(lines))
    with pytest.raises(ExportError, match="/I is within its own prototypes"):
        export(prim("PointInstancer", "I", "rel prototypes = </I>"))


def rig(animation, *mesh):
    return prim(
        "SkelRoot",
        "Root",
        prim(
            "Skeleton",
            "Skeleton",
            'uniform token[] joints = ["A", "A/B"]',
            ops(translate=(0, 0, 5)),
            f"uniform matrix4d[] bindTransforms = [{IDENTITY}, {IDENTITY}]",
            f"uniform matrix4d[] restTransforms = [{IDENTITY}, {IDENTITY}]",
            "rel skel:animationSource = </Root/Animation>",
            meta='apiSchemas = ["SkelBindingAPI"]',
        ),
        prim("SkelAnimation", "Animation", animation),
        prim(
            "Mesh",
            "M",
            TRIANGLE,
            f"point3f[] points = {triangle_at(0)}",
            ops(translate=(9, 0, 0)),
            'normal3f[] normals = [(0,0,1), (0,0,1), (0,0,1)] (interpolation = "faceVarying")',
            "rel skel:skeleton = </Root/Skeleton>",
            *mesh,
            meta='apiSchemas = ["SkelBindingAPI"]',
        ),
    )


def test_joints_move_points_and_normals_in_the_skeletons_space():
    animation = """uniform token[] joints = ["A/B"]; half3[] scales = [(1, 1, 1)]
    float3[] translations = [(0, 0, 0)]
    quatf[] rotations.timeSamples = {0: [(1,0,0,0)], 4: [(0,1,0,0)]}"""
    weights = """int[] primvars:skel:jointIndices = [0, 0, 1] (interpolation = "vertex")
    float[] primvars:skel:jointWeights = [1, 1, 1] (interpolation = "vertex")"""
    (shown,) = export(rig(animation, weights), **FRAMES).objects(2)
    np.testing.assert_allclose(shown.points, [(0, 0, 5), (1, 0, 5), (0, 0, 6)], atol=1e-6)
    np.testing.assert_allclose(shown.normals, [(0, 0, 1), (0, 0, 1), (0, -1, 0)], atol=1e-6)


def test_blend_shapes_go_through_their_inbetweens():
    animation = """uniform token[] blendShapes = ["other", "lift"]
    float[] blendShapeWeights.timeSamples = {0: [1, 0], 4: [1, 1]}"""
    shape = prim(
        "BlendShape",
        "Lift",
        "uniform vector3f[] offsets = [(0, 0, 1)]",
        "uniform int[] pointIndices = [2]",
        "uniform point3f[] inbetweens:half = [(0, 0, 4)] (weight = 0.5)",
    )
    binding = 'uniform token[] skel:blendShapes = ["lift"]; rel skel:blendShapeTargets = <Lift>'
    shot = export(rig(animation, binding, shape), **FRAMES)
    tips = [shot.objects(frame)[0].points[2] for frame in range(5)]
    np.testing.assert_allclose(tips, [(9, 1, z) for z in (0, 2, 4, 2.5, 1)])
    np.testing.assert_allclose(shot.objects(4)[0].normals[0], (0, -(0.5**0.5), 0.5**0.5), atol=1e-6)


def shutter(opens, closes):
    return prim(
        "Camera", "Camera", f"double shutter:open = {opens}; double shutter:close = {closes}"
    )


@pytest.mark.parametrize(
    ("opens", "closes"), [(-0.25, 0.25), (0, 0.5), (-0.5, 0), (0.1, 0.4), (-0.1, 0.3)]
)
def test_things_move_from_the_shutters_opening_to_its_close(opens, closes):
    shot = export(prim("Cube", "C", SLIDING), shutter(opens, closes), choices={"frames": [3]})
    offsets = sorted([0, *(key.offset for key in shot.scene.frames[0].motion)])
    ends = [centres(shot, 3, offset or None)[0][0] for offset in (offsets[0], offsets[-1])]
    assert ends == pytest.approx([3 + opens, 3 + closes])
    assert shot.scene.defaults.shutter == pytest.approx(closes - opens)


def test_a_streak_is_as_long_as_the_shutter_is_open():
    glowing = 'prepend apiSchemas = ["MeshLightAPI"]'
    fast = ops(translate={0: (-8, 0, 0), 2: (8, 0, 0)}, scale=(1, 9, 1))
    camera = facing_camera(8).replace(
        "{\n", "{\ndouble shutter:open = -0.25\ndouble shutter:close = 0.25\n"
    )
    shot = export(prim("Mesh", "M", SQUARE, fast, meta=glowing), camera, choices={"frames": [1]})
    row = shot.pictures("8x8", 256)[0, :, :, 0].mean(axis=0)
    # The seed shifts its eight slices by up to half of one.
    np.testing.assert_allclose(row, [0, 0.125, 0.375, 0.5, 0.5, 0.375, 0.125, 0], atol=1 / 16)


def test_velocities_carry_points_whose_number_changes():
    def both(name, one, two):
        return f"{name}.timeSamples = {{0: {one}, 1: {two}}}"

    places = ([(0, 0, 0)], [(5, 0, 0), (6, 0, 0)])
    velocities = both("vector3f[] velocities", [(0, 24, 0)], [(0, 0, 0)] * 2)
    snapshot = f"point3f[] points = {triangle_at(0)}; vector3f[] velocities = {[(0, 24, 0)] * 3}"
    shot = export(
        prim("Points", "P", both("point3f[] points", *places), velocities, "float[] widths = [1]"),
        instancer(
            both("point3f[] positions", *places),
            both("int[] protoIndices", [0], [0, 0]),
            velocities,
        ),
        prim("Mesh", "Snapshot", TRIANGLE, snapshot),
        prim("Mesh", "Blended", TRIANGLE, both("point3f[] points", triangle_at(0), triangle_at(2))),
        prim("Cube", "Crisp", SLIDING, "float motion:blurScale = 0"),
        shutter(0, 0.5),
    )
    before, after = shot.named(0), shot.named(0, 0.5)
    moved = {
        name: (after[name].centre - each.centre).round(5).tolist() for name, each in before.items()
    }
    up = [0, 0.5, 0]
    assert moved == {
        "/P": up,
        "/I/Prototypes/Cube": up,
        "/Snapshot": up,
        "/Blended": [1, 0, 0],
        "/Crisp": [0] * 3,
    }


def test_instances_accelerate_and_spin():
    crowd = instancer(
        "int[] protoIndices = [0]; point3f[] positions.timeSamples = {0: [(0,0,0)]}",
        "vector3f[] velocities.timeSamples = {0: [(0,0,0)]}",
        "vector3f[] accelerations.timeSamples = {0: [(0,8,0)]}",
        "quath[] orientations.timeSamples = {0: [(1,0,0,0)]}",
        "vector3f[] angularVelocities.timeSamples = {0: [(0,0,90)]}",
    )
    times = {"timeCodesPerSecond": 1, "framesPerSecond": 1, "choices": {"frames": [0]}}
    (shown,) = export(crowd, shutter(0, 0.5), **times).objects(0, 0.5)
    np.testing.assert_allclose(
        [shown.centre, shown.size], [(0, 1, 0), (8**0.5, 8**0.5, 2)], atol=1e-3
    )


def test_samples_within_the_shutter_and_fast_turns_get_keys():
    def keys(motion):
        shot = export(prim("Cube", "C", ops(**motion)), shutter(0, 0.5), choices={"frames": [0]})
        return len(shot.scene.frames[0].motion)

    assert keys({"translate": {0: (0, 0, 0), 1: (1, 0, 0)}}) == 2
    assert keys({"translate": {0: (0, 0, 0), 0.125: (1, 0, 0), 1: (0, 0, 0)}}) == 4
    assert keys({"rotateZ": {0: 0, 1: 720}}) == 12


def test_the_render_settings_or_a_flag_turn_the_blur_off():
    still = prim("RenderSettings", "S", "uniform bool disableMotionBlur = 1")
    for prims, overrides in (([still], {}), ([], {"shutter": 0})):
        shot = export(
            prim("Cube", "C", SLIDING), shutter(0.1, 0.5), *prims, choices={"overrides": overrides}
        )
        assert (shot.scene.defaults.shutter, len(shot.scene.frames[3].motion)) == (0, 0)
        assert centres(shot, 3) == [[3, 0, 0]]
