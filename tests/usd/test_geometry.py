"""Meshes, subdivision surfaces, shapes, curves and points."""

import math

import numpy as np
import pytest

from residua._exporters.problems import ExportError
from usd.stages import (
    BOX,
    SQUARE,
    Exported,
    each_in_its_frame,
    export,
    facing_camera,
    ops,
    prim,
    write,
)

POLYGONS = 'uniform token subdivisionScheme = "none"'
# Two squares side by side, from x = -1 to 1.
PAIR = """int[] faceVertexCounts = [4, 4]; int[] faceVertexIndices = [0, 1, 4, 3, 1, 2, 5, 4]
point3f[] points = [(-1, -1, 0), (0, -1, 0), (1, -1, 0), (-1, 1, 0), (0, 1, 0), (1, 1, 0)]"""


def only(*prims, **options):
    (shown,) = export(*prims, **options).objects()
    return shown


@pytest.mark.parametrize("scheme", ["none", "catmullClark"])
def test_a_left_handed_mesh_faces_the_other_way_and_holes_are_left_out(scheme):
    lines = (PAIR, f'uniform token subdivisionScheme = "{scheme}"', "int[] holeIndices = [0]")
    left = prim("Mesh", "Left", *lines, 'uniform token orientation = "leftHanded"')
    shown = export(prim("Mesh", "Right", *lines), left).named()
    for name, z in (("/Right", 1), ("/Left", -1)):
        np.testing.assert_allclose(shown[name].face_normals.sum(axis=0), (0, 0, 2 * z), atol=1e-5)
        np.testing.assert_allclose(shown[name].centre, (0.5, 0, 0), atol=1e-5)
        assert (shown[name].normals[:, 2] * z > 0.99).all()


@pytest.mark.parametrize("seed", range(12))
def test_the_triangles_of_any_simple_polygon_cover_it_once(seed):
    random = np.random.default_rng(seed)
    count = 4 + seed // 2
    turns = (np.arange(count) + random.random(count) / 2) * 2 * np.pi / count
    x, y = random.choice([0.1, 1], count) * np.array([np.cos(turns), np.sin(turns)])
    area = (x * np.roll(y, -1) - y * np.roll(x, -1)).sum() / 2
    axes = np.linalg.qr(random.normal(size=(3, 3)))[0]
    points = [tuple(each) for each in (np.column_stack([x, y]) @ axes[:2]).tolist()]
    faces = f"int[] faceVertexCounts = [{count}]; int[] faceVertexIndices = {[*range(count)]}"
    shown = only(prim("Mesh", "M", faces, f"point3f[] points = {points}", POLYGONS))
    assert shown.area == pytest.approx(area, rel=1e-4)
    assert shown.face_normals.sum(axis=0) @ np.cross(*axes[:2]) == pytest.approx(area, rel=1e-4)


@pytest.mark.parametrize("scheme", ["none", "bilinear", "catmullClark"])
def test_each_interpolation_of_a_primvar(scheme):
    def case(interpolation, values, indices=""):
        colors = [(value,) * 3 for value in values]
        line = f'color3f[] primvars:displayColor = {colors} (interpolation = "{interpolation}")'
        indices = indices and f"int[] primvars:displayColor:indices = {indices}"
        return prim(
            "Mesh", "M", PAIR, f'uniform token subdivisionScheme = "{scheme}"', line, indices
        )

    ramp = [0.125, 0.375, 0.625, 0.875]
    cases = [
        (case("constant", [0.3]), [0.3] * 4),
        (case("uniform", [0.2, 0.8]), [0.2, 0.2, 0.8, 0.8]),
        (case("uniform", [0.2, 0.8], [1, 0]), [0.8, 0.8, 0.2, 0.2]),
        (case("vertex", [0, 0.5, 1] * 2), ramp),
        (case("varying", [0, 1, 0] * 2), [0.25, 0.75, 0.75, 0.25]),
        (case("vertex", [1, 0.5, 0], [2, 1, 0] * 2), ramp),
        (case("faceVarying", [0, 1, 1, 0] * 2), [0.25, 0.75] * 2),
        (case("faceVarying", [0, 1], [0, 1, 1, 0] * 2), [0.25, 0.75] * 2),
        (
            prim(
                "Xform",
                "X",
                "color3f[] primvars:displayColor = [(0.6, 0.6, 0.6)]",
                prim("Plane", "P"),
            ),
            [0.6] * 4,
        ),
    ]
    sun = prim("DistantLight", "Sun", f"float inputs:angle = 0; float inputs:intensity = {math.pi}")
    shot = each_in_its_frame([text for text, _ in cases], sun, facing_camera())
    found = shot.pictures("4x4", 64)[:, 1, :, 0]
    np.testing.assert_allclose(found, [row for _, row in cases], atol=0.01)


def test_a_subset_is_an_object_of_its_own():
    subset = prim(
        "GeomSubset", "Right", 'uniform token familyName = "materialBind"; int[] indices = [1]'
    )
    shown = export(prim("Mesh", "M", PAIR, subset)).named()
    assert {name: round(each.centre[0], 3) for name, each in shown.items()} == {
        "/M": -0.5,
        "/M/Right": 0.5,
    }


def test_a_cube_is_subdivided_onto_its_limit():
    """The limit of a corner of valence n is (n^2 v + 4 sum(e) + sum(f)) / (n (n + 5)), which here
    is v / 2."""
    shown = only(prim("Mesh", "M", BOX))
    corner = shown.points.sum(axis=1).argmax()
    np.testing.assert_allclose(shown.points[corner], [0.5] * 3, atol=1e-5)
    np.testing.assert_allclose(shown.normals[corner], [3**-0.5] * 3, atol=1e-5)
    assert len(shown.triangles) == 2 * 6 * 4**4
    assert len(only(prim("Mesh", "M", BOX), choices={"subdivision_level": 1}).triangles) == 48


def test_creases_and_corners_are_sharp_and_split_their_normals():
    chains = "int[] creaseIndices = [0,1,3,2,0, 4,5,7,6,4, 0,4, 1,5, 2,6, 3,7]"
    lengths = "int[] creaseLengths = [5, 5, 2, 2, 2, 2]"
    sharpness = "float[] creaseSharpnesses = {}".format
    shown = export(
        prim("Mesh", "Chains", BOX, chains, lengths, sharpness([10] * 6)),
        prim("Mesh", "Edges", BOX, chains, lengths, sharpness([10] * 12)),
        prim("Mesh", "Soft", BOX, chains, lengths, sharpness([1.5] * 6)),
        prim("Mesh", "Smooth", BOX),
        prim("Mesh", "Corner", BOX, "int[] cornerIndices = [7]; float[] cornerSharpnesses = [10]"),
    ).named()
    for name in ("/Chains", "/Edges"):
        assert shown[name].volume == pytest.approx(8)
        np.testing.assert_allclose(np.abs(shown[name].normals).max(axis=1), 1, atol=1e-5)
    assert 1.5 * shown["/Smooth"].volume < shown["/Soft"].volume < 7.9
    sums = shown["/Corner"].points.sum(axis=1)
    assert (sums.min(), sums.max()) == pytest.approx((-1.5, 3), abs=0.01)


def test_the_rules_for_boundaries_and_loops_scheme():
    triangle = "int[] faceVertexCounts = [3]; int[] faceVertexIndices = [0, 1, 2]"
    points = "point3f[] points = [(0, 0, 0), (1, 0, 0), (0, 1, 0)]"
    shown = export(
        prim("Mesh", "Corners", PAIR),
        prim("Mesh", "Round", PAIR, 'token interpolateBoundary = "edgeOnly"'),
        prim("Mesh", "None", PAIR, 'token interpolateBoundary = "none"'),
        prim("Mesh", "Loop", triangle, points, 'uniform token subdivisionScheme = "loop"'),
    ).named()
    assert "/None" not in shown
    assert shown["/Round"].area < 3.6 < shown["/Corners"].area == pytest.approx(4)
    assert (len(shown["/Loop"].triangles), shown["/Loop"].area) == (4**4, pytest.approx(0.5))


def test_without_the_subdivider_the_cage_is_smooth_and_named():
    shot = Exported(write(prim("Mesh", "M", BOX)), subdivider=None)
    assert "rendered as their cages (/M)" in shot.notices
    np.testing.assert_allclose(shot.objects()[0].normals, shot.objects()[0].points / 3**0.5)


def test_the_simple_shapes_have_their_sizes_and_face_outward():
    sizes = "double radius = 2; double height = 3"
    ends = "double radiusBottom = 2; double radiusTop = 1; double height = 3"
    along = 'uniform token axis = "{}"'.format
    cases = {
        "Cube": ("double size = 3", 27, (3, 3, 3)),
        "Sphere": ("double radius = 2", 32 * math.pi / 3, (4, 4, 4)),
        "Cylinder": (f"{sizes}; {along('X')}", 12 * math.pi, (3, 4, 4)),
        "Cone": (f"{sizes}; {along('Y')}", 4 * math.pi, (4, 3, 4)),
        "Capsule": (sizes, 12 * math.pi + 32 * math.pi / 3, (4, 4, 7)),
        "Cylinder_1": (ends, 7 * math.pi, (4, 4, 3)),
        "Capsule_1": (ends, None, (4, 4, 6)),
        "Plane": (f"double width = 3; double length = 5; {along('X')}", 0, (0, 5, 3)),
    }
    shown = export(*(prim(kind, kind, case[0]) for kind, case in cases.items())).named()
    for kind, (_, volume, size) in cases.items():
        shape = shown[f"/{kind}"]
        np.testing.assert_allclose(shape.size, size, rtol=2e-3, err_msg=kind)
        assert volume is None or shape.volume == pytest.approx(volume, rel=0.01), kind
        if len(shape.normals):
            assert ((shape.normals[shape.triangles[:, 0]] * shape.face_normals).sum(1) >= 0).all()
    cone = shown["/Cone"].points
    np.testing.assert_allclose(cone[cone[:, 1].argmax()], (0, 1.5, 0))


ARCH = "int[] curveVertexCounts = [4]; point3f[] points = [(0,0,0), (1,3,0), (2,3,0), (3,0,0)]"
HAIR = 'float[] widths = [1e-5] (interpolation = "constant")'


@pytest.mark.parametrize(
    ("basis", "wrap", "left", "bottom", "top"),
    [
        ("linear", "nonperiodic", 0, 0, 3),
        ("bezier", "nonperiodic", 0, 0, 2.25),
        ("bspline", "nonperiodic", 1, 2.5, 2.875),
        ("bspline", "pinned", 0, 0, 2.875),
        ("bspline", "periodic", None, 0.125, 2.875),
        ("catmullRom", "nonperiodic", 1, 3, 3.375),
        ("catmullRom", "pinned", 0, 0, 3.375),
    ],
)
def test_a_curve_follows_its_basis(basis, wrap, left, bottom, top):
    kind = 'token type = "linear"' if basis == "linear" else f'token basis = "{basis}"'
    points = only(
        prim("BasisCurves", "C", ARCH, HAIR, f'uniform {kind}; uniform token wrap = "{wrap}"')
    ).points
    assert (points[:, 1].min(), points[:, 1].max()) == pytest.approx((bottom, top), abs=1e-4)
    assert left is None or points[:, 0].min() == pytest.approx(left, abs=1e-4)


def test_curves_are_tubes_or_ribbons_of_their_widths():
    lines = """uniform token type = "linear"; int[] curveVertexCounts = [2, 3]
    point3f[] points = [(0,0,0), (1,0,0), (0,5,0), (1,6,1), (2,7,2)]"""
    widths = 'float[] widths = [0.5, 0.25] (interpolation = "uniform")'
    normals = 'normal3f[] normals = [(0, 0, 1), (1, -1, 0)] (interpolation = "uniform")'
    tube, ribbon = (only(prim("BasisCurves", "C", lines, widths, each)) for each in ("", normals))
    flat = 0.5 + 0.25 * math.sqrt(12)
    assert (tube.area, ribbon.area) == pytest.approx((math.pi * flat, flat), rel=1e-4)
    for shown in (tube, ribbon):
        assert ((shown.normals[shown.triangles[:, 0]] * shown.face_normals).sum(axis=1) > 0).all()
    np.testing.assert_allclose(ribbon.normals[0], (0, 0, 1))


def test_nurbs_make_an_exact_circle_and_hermite_curves_take_their_tangents():
    arc, half = "(1, 0, {0}), (1, 1, {0}), (0, 1, {0})".format, math.sqrt(0.5)
    knots = "Knots = [0, 0, 0, 1, 1, 1]"
    shown = export(
        prim(
            "NurbsCurves",
            "Arc",
            HAIR,
            "int[] curveVertexCounts = [3]; int[] order = [3]",
            f"point3f[] points = [{arc(0)}]; double[] {knots.lower()}",
            f"double[] pointWeights = [1, {half}, 1]",
        ),
        prim(
            "NurbsPatch",
            "Wall",
            "int uVertexCount = 3; int vVertexCount = 2",
            f"int uOrder = 3; int vOrder = 2; double[] u{knots}; double[] vKnots = [0, 0, 1, 1]",
            f"point3f[] points = [{arc(0)}, {arc(2)}]; double[] pointWeights = {[1, half, 1] * 2}",
        ),
        prim(
            "HermiteCurves",
            "Hump",
            HAIR,
            "int[] curveVertexCounts = [2]",
            "point3f[] points = [(0,0,0), (1,0,0)]; vector3f[] tangents = [(1,4,0), (1,-4,0)]",
        ),
    ).named()
    for name in ("/Arc", "/Wall"):
        np.testing.assert_allclose(np.linalg.norm(shown[name].points[:, :2], axis=1), 1, atol=1e-4)
    assert shown["/Wall"].area == pytest.approx(math.pi, rel=0.01)
    np.testing.assert_allclose(shown["/Hump"].size, (1, 1, 0), atol=1e-4)


def test_points_are_spheres_of_their_widths():
    lines = "point3f[] points = [(0, 0, 0), (5, 0, 0)]; float[] widths = [1, 3]"
    shown = export(prim("Points", "P", lines, ops(translate=(0, 1, 0)))).objects()
    np.testing.assert_allclose(
        [(*x.centre, x.size[2]) for x in shown], [(0, 1, 0, 1), (5, 1, 0, 3)]
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[0, 1, 2, 3]", "[0, 1, 2, 4]", "/M has the index 4 among its faces, but 4 points"),
        ("[0, 1, 2, 3]", "[0, 1, 2]", "/M has 3 faceVertexIndices, where its counts add up to 4"),
        ("[4]", "[-1, 5]", "/M has a face with -1 corners"),
        (
            "int[] faceVertexCounts = [4]",
            'string faceVertexCounts = "four"',
            "/M has the wrong type",
        ),
    ],
)
def test_a_broken_mesh_is_refused_by_its_path(old, new, cause):
    with pytest.raises(ExportError, match=cause):
        export(prim("Mesh", "M", SQUARE.replace(old, new)))


def test_what_is_left_out_is_named():
    short = 'color3f[] primvars:displayColor = [(1, 0, 0), (0, 1, 0)] (interpolation = "vertex")'
    notices = export(
        prim("Volume", "Smoke"),
        prim("SomeonesOwn", "Odd", prim("Cube", "Below")),
        prim("Mesh", "Short", SQUARE, short),
        prim("Mesh", "Wild", SQUARE.replace("(1, 1, 0)", "(nan, 1, 0)")),
        prim("Mesh", "Creased", BOX, "int[] creaseIndices = [0, 9]; int[] creaseLengths = [2]"),
    ).notices
    for path in ("/Smoke", "/Odd", "/Short.primvars:displayColor", "/Wild", "/Creased"):
        assert f"({path})" in notices
