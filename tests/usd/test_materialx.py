"""MaterialX's surfaces and nodes, in USD and in files of their own."""

from pathlib import Path

import numpy as np
import pytest

from residua._exporters.problems import ExportError
from usd.networks import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    MID_GREY,
    QUARTERS,
    RED,
    WHITE,
    WHITE_SKY,
    check,
    preview,
    shader,
    square,
    standard,
)
from usd.stages import SQUARE, ST, each_in_its_frame, ops, prim

pytestmark = pytest.mark.usefixtures("images")


def test_standard_surface_and_openpbr_take_their_constants():
    def open_pbr(lines):
        surface = shader("Surface", "ND_open_pbr_surface_surfaceshader", lines)
        return square(surface, contexts=[("mtlx:", "Surface")])

    gold = "color3f base_color = (0.9, 0.6, 0.2); float specular_roughness = 0"
    check(
        [
            (standard(lines="float base = 0.5; float specular = 0"), 0.4),
            (standard(lines=f"{gold}; float metalness = 1"), (0.9, 0.6, 0.2)),
            (
                standard(
                    lines="float base = 0; float specular_roughness = 0; float specular_IOR = 3"
                ),
                0.25,
            ),
            (
                standard(
                    lines="float base = 0; float specular = 0; color3f opacity = (0.3, 0.3, 0.3)"
                ),
                0.7,
            ),
            (
                standard(lines=f"{gold}; float transmission = 1; bool thin_walled = 1"),
                1,
            ),
            (open_pbr("float base_weight = 0.5; float specular_weight = 0"), 0.4),
            (open_pbr(f"{gold}; float base_metalness = 1"), (0.9, 0.6, 0.2)),
            (
                open_pbr(
                    "float base_weight = 0; float specular_weight = 0; float emission_luminance = 3"
                ),
                3,
            ),
        ],
        WHITE_SKY,
        atol=0.015,
        spp=128,
    )


def test_materialx_images_and_the_nodes_around_them():
    image = shader("Image", "ND_image_color3", QUARTERS)
    placed = shader(
        "Place", "ND_place2d_vector2", "float2 texcoord <- UV.out; float2 offset = (0.5, 0)"
    )
    check(
        [
            (standard(shader("Node", "ND_image_color3", QUARTERS)), [RED, GREEN, BLUE, WHITE]),
            (standard(shader("Node", "ND_image_color3", GREY)), MID_GREY),
            (
                standard(shader("Node", "ND_image_color3", f'{GREY} (colorSpace = "lin_rec709")')),
                128 / 255,
            ),
            (standard(shader("Node", "ND_image_float", GREY)), 128 / 255),
            (
                standard(
                    shader("Node", "ND_tiledimage_color3", QUARTERS, "float2 uvtiling = (1, 0.5)")
                ),
                [BLUE, WHITE] * 2,
            ),
            (
                standard(
                    shader("Node", "ND_image_color3", QUARTERS, "float2 texcoord <- Place.out"),
                    placed,
                    shader("UV", "ND_texcoord_vector2"),
                ),
                [GREEN, RED, WHITE, BLUE],
            ),
            (
                standard(
                    shader(
                        "Node", "ND_multiply_color3FA", "color3f in1 <- Image.out; float in2 = 2"
                    ),
                    image,
                ),
                2 * np.array([RED, GREEN, BLUE, WHITE]),
            ),
            (
                standard(
                    shader("Node", "ND_convert_float_color3", "float in <- Parts.outg"),
                    shader("Parts", "ND_separate3_color3", "color3f in <- Image.out"),
                    image,
                ),
                [BLACK, WHITE] * 2,
            ),
            (
                standard(
                    shader(
                        "Node",
                        "ND_colorcorrect_color3",
                        "color3f in = (0.2, 0.3, 0.4); float exposure = 1",
                    )
                ),
                (0.4, 0.6, 0.8),
            ),
        ]
    )


def test_vectors_turn_and_change_their_space():
    def moved(spaces):
        node = shader("Node", "ND_transformpoint_vector3", "float3 in = (1, 2, 3)", spaces)
        return ops(translate=(0, 0, -1)) + "\n" + standard(node)

    turned = "float3 in = (0, 1, 0); float amount = 90; float3 axis = (0, 0, 2)"
    check(
        [
            (standard(shader("Node", "ND_rotate3d_vector3", turned)), RED),
            (moved('string fromspace = "object"; string tospace = "world"'), (1, 2, 2)),
            (moved('string fromspace = "world"; string tospace = "object"'), (1, 2, 4)),
        ]
    )


def test_a_materialx_file_is_referenced_and_its_values_overridden():
    Path("looks").mkdir()
    Path("looks/a.mtlx").write_text("""<?xml version="1.0"?>
<materialx version="1.38" colorspace="lin_rec709">
  <nodegraph name="Graph">
    <image name="Image" type="color3">
      <input name="file" type="filename" value="../grey.png" colorspace="srgb_texture"/>
    </image>
    <output name="color" type="color3" nodename="Image"/>
  </nodegraph>
  <standard_surface name="Surface" type="surfaceshader">
    <input name="emission" type="float" value="1"/>
    <input name="emission_color" type="color3" nodegraph="Graph" output="color"/>
  </standard_surface>
  <surfacematerial name="Glow" type="material">
    <input name="surfaceshader" type="surfaceshader" nodename="Surface"/>
  </surfacematerial>
</materialx>""")
    mesh = prim("Mesh", "Square", SQUARE, ST, "rel material:binding = </Case/Look>")
    reference = "references = @looks/a.mtlx@</MaterialX/Materials/Glow>"
    looks = (prim("", "Look", line, meta=reference) for line in ("", "float inputs:emission = 2"))
    check([(look + mesh, MID_GREY * times) for times, look in enumerate(looks, 1)])


def test_what_is_unknown_gives_way_and_is_named():
    unknown = shader("Node", "ND_worleynoise3d_vector3")
    materialx = shader(
        "Rich", "ND_standard_surface_surfaceshader", "color3f base_color <- Node.out"
    )
    both = [("", "Surface"), ("mtlx:", "Rich")]
    shot = check(
        [
            (
                square(
                    preview("color3f emissiveColor = (1, 0, 0)"), materialx, unknown, contexts=both
                ),
                RED,
            ),
            (standard(unknown), WHITE),
            (square(shader("Surface", "PxrSurface"), contexts=[("ri:", "Surface")]), 0),
        ]
    )
    assert "give way to their preview surfaces (/Case0/Look/Rich)" in shot.notices
    assert (
        "ND_worleynoise3d_vector3 feeds has its default (/Case0/Look/Node, /Case1/" in shot.notices
    )
    assert "Materials with PxrSurface give way to the display colour (/Case2/Look)" in shot.notices


def test_a_cycle_of_shaders_is_refused():
    loop = shader("Node", "ND_add_color3", "color3f in1 <- Node.out")
    with pytest.raises(ExportError, match="/Case0/Look/Node feeds itself"):
        each_in_its_frame([standard(loop)])
