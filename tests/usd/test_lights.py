"""Each light's irradiance at the origin, against what UsdLux's definitions give for it."""

import math

import numpy as np
import OpenEXR
import pytest
from PIL import Image

from usd.stages import SQUARE, each_in_its_frame, export, facing_camera, ops, prim

HEIGHT = 2
ABOVE = ops(translate=(0, 0, HEIGHT))
WHITE_FLOOR = prim("Mesh", "Floor", SQUARE, "color3f[] primvars:displayColor = [(1, 1, 1)]")
NORMALIZE = "bool inputs:normalize = 1"
SHAPING = 'prepend apiSchemas = ["ShapingAPI"]'


def light(kind, *lines, meta="", **inputs):
    values = (f"float inputs:{name.replace('_', ':')} = {value}" for name, value in inputs.items())
    return prim(f"{kind}Light", "Light", *lines, *values, meta=meta)


def irradiances(lights, spp=256, **metadata):
    """A white floor shows E / pi."""
    shot = each_in_its_frame(lights, WHITE_FLOOR, facing_camera(0.001), **metadata)
    return math.pi * shot.pictures("4x4", spp).mean(axis=(1, 2))


def check(cases, spp=256, rtol=0.01, **metadata):
    found = irradiances([text for text, _ in cases], spp, **metadata)
    expected = [np.broadcast_to(value, 3) for _, value in cases]
    np.testing.assert_allclose(found, expected, rtol=rtol, atol=1e-6)


def summed(places, normals, area, shaping=lambda cosine: 1):
    """The integral of cos cos' / d^2 over evenly spread places of a light whose axis is -Z."""
    distances = np.linalg.norm(places, axis=-1)
    arriving = places[..., 2] / distances
    leaving = (-(places * normals).sum(axis=-1) / distances).clip(0)
    return area * np.mean(arriving * leaving / distances**2 * shaping(arriving))


def grid():
    return np.meshgrid(*[(np.arange(400) + 0.5) / 400] * 2)


def of_rectangle(width, height, shaping=lambda cosine: 1):
    u, v = grid()
    places = np.dstack([(u - 0.5) * width, (v - 0.5) * height, np.full_like(u, HEIGHT)])
    return summed(places, (0, 0, -1), width * height, shaping)


def of_cylinder(length, radius):
    u, v = grid()
    normals = np.dstack([0 * u, np.cos(2 * np.pi * v), np.sin(2 * np.pi * v)])
    places = radius * normals + np.dstack([(u - 0.5) * length, 0 * u, 0 * u + HEIGHT])
    return summed(places, normals, 2 * np.pi * radius * length)


def test_a_rect_light_has_its_intensity_as_radiance():
    doubled = ops(translate=(0, 0, HEIGHT), scale=(2, -1, 3))
    check(
        [
            (light("Rect", ABOVE), of_rectangle(1, 1)),
            (light("Rect", ABOVE, width=3, intensity=5, exposure=2), 20 * of_rectangle(3, 1)),
            (light("Rect", doubled, NORMALIZE, width=1.5, height=2), of_rectangle(3, 2) / 6),
            (light("Rect", ops(translate=(0, 0, HEIGHT), rotateX=180)), 0),
        ]
    )


def test_a_disk_light():
    # E = pi L r^2 / (r^2 + h^2)
    check(
        [
            (light("Disk", ABOVE, radius=1, intensity=3), 3 * math.pi / 5),
            (light("Disk", ABOVE, NORMALIZE, radius=2), 1 / 8),
        ]
    )


def test_a_sphere_light():
    # E = pi L r^2 / h^2, and its area is 4 pi r^2.
    check(
        [
            (light("Sphere", ABOVE), math.pi / 16),
            (light("Sphere", ops(translate=(0, 0, HEIGHT), scale=(2, 2, 2))), math.pi / 4),
            (light("Sphere", ABOVE, NORMALIZE, intensity=32), 2),
            (light("Sphere", ABOVE, NORMALIZE, intensity=32, radius=0), 2),
            (light("Sphere", ABOVE, "bool treatAsPoint = 1"), math.pi / 16),
        ]
    )


def test_a_cylinder_light():
    check(
        [
            (light("Cylinder", ABOVE, length=3, radius=0.25), of_cylinder(3, 0.25)),
            (light("Cylinder", ABOVE, NORMALIZE, length=2), of_cylinder(2, 0.5) / (2 * math.pi)),
            (light("Cylinder", ABOVE, NORMALIZE, radius=0), of_cylinder(1, 1e-6) / 2e-6 / math.pi),
        ],
        spp=1024,
        rtol=0.015,
    )


def test_a_distant_light():
    # E = pi L sin^2(angle / 2), which `normalize` makes the intensity.
    check(
        [
            (light("Distant"), 50000 * math.pi * math.sin(math.radians(0.265)) ** 2),
            (light("Distant", angle=60, intensity=2), math.pi / 2),
            (light("Distant", NORMALIZE, angle=60, intensity=2), 2),
            (light("Distant", ops(rotateX=60), angle=0, intensity=2), 1),
        ]
    )


def test_domes_add_up_and_ignore_normalize():
    second = prim("DomeLight_1", "Second", "color3f inputs:color = (1, 0, 0)")
    check(
        [
            (light("Dome", NORMALIZE, intensity=2, exposure=-2), math.pi / 2),
            (light("Dome") + second, (2 * math.pi, math.pi, math.pi)),
            ("", 0),
        ],
        spp=1024,
    )


def test_colour_and_temperature_multiply_and_6500_kelvins_is_white():
    sun = {"angle": 0, "intensity": 1}
    enabled = "bool inputs:enableColorTemperature = 1"
    tinted, off, white, warm = irradiances(
        [
            light("Distant", "color3f inputs:color = (0.25, 0.5, 2)", **sun),
            light("Distant", colorTemperature=3000, **sun),
            light("Distant", enabled, **sun),
            light("Distant", enabled, colorTemperature=3000, **sun),
        ],
        spp=4,
    )
    np.testing.assert_allclose([tinted, off, white], [(0.25, 0.5, 2), [1] * 3, [1] * 3], rtol=1e-3)
    # A black body at 3000 K has the chromaticity (0.4369, 0.4041), and here a luminance of 1.
    np.testing.assert_allclose(warm, (1.77, 0.845, 0.272), rtol=0.05)


def test_cones_and_focus_shape_a_light():
    def falloff(theta, cone, softness):
        t = np.clip((theta - cone * (1 - softness)) / (cone * softness), 0, 1)
        return 1 - t * t * (3 - 2 * t)

    def spot(degrees, **shaping):
        place = ops(translate=(0, 0, HEIGHT), rotateX=degrees)
        inputs = {f"shaping_{name}": value for name, value in shaping.items()}
        return light("Sphere", place, NORMALIZE, meta=SHAPING, intensity=16, radius=0.001, **inputs)

    def soft(cosine):
        return falloff(np.arccos(cosine), math.radians(30), 0.5)

    wide = {"width": 4, "height": 4, "meta": SHAPING, "shaping_cone_angle": 30}
    check(
        [
            (spot(35, cone_angle=40), 1),
            (spot(45, cone_angle=40), 0),
            (spot(95), 0),
            (spot(115, cone_angle=120), 1),
            (spot(125, cone_angle=120), 0),
            (spot(25, cone_angle=40, cone_softness=0.5), falloff(25, 40, 0.5)),
            (spot(60, focus=3), 0.125),
            (light("Rect", ABOVE, **wide), math.pi / 4),
            (light("Rect", ABOVE, shaping_cone_softness=0.5, **wide), of_rectangle(4, 4, soft)),
        ],
        spp=1024,
        rtol=0.015,
    )


def test_normalizing_is_by_the_area_in_the_stages_own_units():
    cases = [
        (light("Disk", ABOVE, NORMALIZE, radius=2), 1 / 8),
        (light("Rect", ABOVE), of_rectangle(1, 1)),
    ]
    check(cases, metersPerUnit=0.01)


def test_the_names_from_before_inputs_are_read_and_a_mesh_may_be_a_light():
    glowing = 'prepend apiSchemas = ["MeshLightAPI"]'
    above = ops(translate=(0, 0, HEIGHT), rotateX=180)
    unseen = "int primvars:ri:attributes:visibility:camera = 0"
    mesh = prim("Mesh", "Light", SQUARE, above, unseen, NORMALIZE, meta=glowing)
    old = light("Disk", ABOVE, "float intensity = 3; float radius = 1")
    check([(old, 3 * math.pi / 5), (mesh, of_rectangle(2, 2) / 4)])


def test_lights_are_instanced():
    places = "int[] protoIndices = [0, 0]; point3f[] positions = [(0, 0, 2), (0, 0, 4)]"
    crowd = prim("PointInstancer", "I", places, "rel prototypes = <Light>", light("Sphere"))
    check([(crowd, math.pi / 16 + math.pi / 64)])


def test_linking_and_shadows():
    shade = prim("Mesh", "Shade", SQUARE, ops(translate=(0, 0, 20)))
    sun = {"angle": 0, "intensity": 1}
    check(
        [
            (light("Distant", "rel collection:lightLink:excludes = </Floor>", **sun), 0),
            (light("Distant", **sun) + shade, 0),
            (
                light("Distant", "rel collection:shadowLink:excludes = </Case/Shade>", **sun)
                + shade,
                1,
            ),
            (light("Distant", "bool inputs:shadow:enable = 0", **sun) + shade, 1),
        ],
        spp=4,
    )


def test_a_rect_lights_image_stands_upright_from_its_front():
    Image.fromarray(np.uint8([[(255, 0, 0), (0, 255, 0)], [(0, 0, 255), (0, 0, 0)]])).save("a.png")
    shown = "asset inputs:texture:file = @a.png@; bool inputs:visibility:camera = 1"
    lamp = light("Rect", shown, ops(rotateY=180), width=2.1, height=2.1, intensity=3)
    corners = export(lamp, facing_camera()).pictures("4x4")[0, ::3, ::3]
    np.testing.assert_allclose(corners, [[(3, 0, 0), (0, 3, 0)], [(0, 0, 3), (0, 0, 0)]], atol=0.05)


@pytest.mark.parametrize(
    ("kind", "up", "turn", "column", "row"),
    [
        ("DomeLight", "Y", {"rotateY": 180}, 4, 2),  # It looks along +Z.
        ("DomeLight", "Y", {"rotateY": -90}, 2, 2),  # +X.
        ("DomeLight", "Y", {"rotateY": 180, "rotateX": 80}, 4, 0),  # Nearly +Y.
        ("DomeLight", "Z", {"rotateY": 180}, 4, 2),
        ("DomeLight_1", "Z", {"rotateX": 90, "rotateY": 180}, 4, 2),  # -Y.
    ],
)
def test_a_domes_map_lies_as_openexr_says(kind, up, turn, column, row):
    """Each pixel of the map holds the place of its centre, in eighths and quarters."""
    columns, rows = np.meshgrid((np.arange(64) + 0.5) / 8, (np.arange(32) + 0.5) / 8)
    OpenEXR.File({}, {"RGB": np.dstack([columns, rows, rows]).astype("f4")}).write("sky.exr")
    dome = prim(kind, "Dome", "asset inputs:texture:file = @sky.exr@")
    camera = prim("Camera", "Camera", "float focalLength = 5000", ops(**turn))
    seen = export(dome, camera, upAxis=f'"{up}"').pictures("2x2").mean(axis=(0, 1, 2))
    np.testing.assert_allclose(seen[:2], (column, row or 4 * 10 / 180), atol=0.02)
