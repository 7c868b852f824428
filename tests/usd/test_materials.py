"""Shader networks. Most are read off a square that emits what they give."""

import math
from pathlib import Path

import numpy as np
import OpenImageIO
import pytest
from PIL import Image

from residua._exporters.problems import ExportError
from support.images import read_exr
from usd.stages import SQUARE, ST, each_in_its_frame, export, facing_camera, ops, prim

DARK = prim("DomeLight", "Dark", "float inputs:intensity = 0")
WHITE_SKY = prim("DomeLight", "Sky")
MID_GREY = 0.2158  # 128 of 255 in sRGB.
RED, GREEN, BLUE, BLACK, WHITE = (1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 0, 0), (1, 1, 1)


def shader(name, identifier, *lines):
    """A line of "TYPE NAME <- NODE.OUTPUT" is a connection."""
    lines = [each for line in lines for each in line.split("; ")]
    for i, line in enumerate(lines):
        kind, rest = line.split(" ", 1)
        if " <- " in rest:
            socket, source = rest.split(" <- ")
            rest = f"{socket}.connect = </Case/Look/{source.replace('.', '.outputs:')}>"
        lines[i] = f"{kind} inputs:{rest}"
    return prim("Shader", name, f'uniform token info:id = "{identifier}"', *lines)


def square(*shaders, contexts=(("", "Surface"),), primvars=ST):
    ends = [f"token outputs:{x}surface.connect = </Case/Look/{y}.outputs:out>" for x, y in contexts]
    mesh = prim("Mesh", "Square", SQUARE, primvars, "rel material:binding = </Case/Look>")
    return prim("Material", "Look", *ends, *shaders) + mesh


def preview(*lines):
    return shader("Surface", "UsdPreviewSurface", *lines)


def textured(*lines, output="rgb", transform="float rotation = 0", primvars=ST):
    return square(
        preview(f"color3f emissiveColor <- Texture.{output}"),
        shader("Texture", "UsdUVTexture", "float2 st <- Transform.result", *lines),
        shader("Transform", "UsdTransform2d", "float2 in <- Reader.result", transform),
        shader("Reader", "UsdPrimvarReader_float2", 'string varname = "st"'),
        primvars=primvars,
    )


def standard(*nodes, lines="float emission = 1; color3f emission_color <- Node.out"):
    surface = shader("Surface", "ND_standard_surface_surfaceshader", lines)
    return square(surface, *nodes, contexts=[("mtlx:", "Surface")])


def check(cases, light=DARK, atol=0.003, spp=4, **choices):
    """Each expects a colour, or the colours near the top left, top right, bottom left and bottom
    right corners."""
    shot = each_in_its_frame([text for text, _ in cases], light, facing_camera(), choices=choices)
    for i, (picture, (_, expected)) in enumerate(
        zip(shot.pictures("8x8", spp), cases, strict=True)
    ):
        found = (
            picture[1::5, 1::5].reshape(4, 3) if np.ndim(expected) == 2 else picture.mean((0, 1))
        )
        np.testing.assert_allclose(
            found, np.broadcast_to(expected, found.shape), atol=atol, err_msg=f"case {i}"
        )
    return shot


@pytest.fixture(autouse=True)
def images(in_a_folder_of_its_own):
    quarters = np.uint8([[RED, GREEN], [BLUE, WHITE]]).repeat(16, 0).repeat(16, 1) * 255
    Image.fromarray(quarters).save("quarters.png")
    Image.new("RGB", (1, 1), (128, 128, 128)).save("grey.png")


QUARTERS, GREY = "asset file = @quarters.png@", "asset file = @grey.png@"


def test_a_texture_stands_upright_and_is_transformed_and_wrapped():
    def wrapped(s, t):
        modes = f'token wrapS = "{s}"; token wrapT = "{t}"'
        return textured(QUARTERS, modes, transform="float2 translation = (1, 1)")

    turned = "float rotation = 90; float2 scale = (1, 0.5); float2 translation = (0.5, 0)"
    check(
        [
            (textured(QUARTERS), [RED, GREEN, BLUE, WHITE]),
            (textured(QUARTERS, transform=turned), [BLUE, RED, BLUE, RED]),
            (wrapped("repeat", "repeat"), [RED, GREEN, BLUE, WHITE]),
            (wrapped("mirror", "repeat"), [GREEN, RED, WHITE, BLUE]),
            (wrapped("repeat", "clamp"), [RED, GREEN, RED, GREEN]),
            (wrapped("clamp", "mirror"), [WHITE, WHITE, GREEN, GREEN]),
            (wrapped("repeat", "black"), 0),
            (wrapped("useMetadata", "useMetadata"), 0),
        ]
    )


def test_channels_scale_bias_and_colour_spaces():
    Image.new("L", (1, 1), 128).save("one.png")
    Image.new("LA", (1, 1), (255, 51)).save("two.tif")
    floats = OpenImageIO.ImageBuf(np.full((1, 1, 3), (2, 3, 4), np.float32))
    assert floats.write("floats.exr")
    scaled = (
        'token sourceColorSpace = "raw"; float4 scale = (2, 0, 0, 0); float4 bias = (0, 1, 0, 0)'
    )
    check(
        [
            (textured(GREY), MID_GREY),
            (textured(GREY, scaled), (256 / 255, 1, 0)),
            (textured("asset file = @one.png@"), 128 / 255),
            (
                textured('asset file = @one.png@; token sourceColorSpace = "sRGB"', output="g"),
                MID_GREY,
            ),
            (textured("asset file = @two.tif@", output="a"), 0.2),
            (textured("asset file = @two.tif@"), 1),
            (textured("asset file = @floats.exr@"), (2, 3, 4)),
            (textured("float4 fallback = (0.1, 0.2, 0.3, 1)"), (0.1, 0.2, 0.3)),
            (textured(r"asset file = @.\GREY.png@"), MID_GREY),
            # The second column of the matrix from ACEScg is (-0.622, 1.141, -0.129).
            (
                square(preview('color3f emissiveColor = (1, 2, 1) (colorSpace = "acescg")')),
                (0.378, 2.141, 0.871),
            ),
        ]
    )


def test_udim_tiles_lie_in_rows_of_ten_and_the_rest_is_black():
    for tile, color in {1001: "red", 1002: "lime", 1011: "blue"}.items():
        Image.new("RGB", (2, 2), color).save(f"tile.{tile}.png")
    tiles = textured("asset file = @tile.<UDIM>.png@", transform="float2 scale = (2, 2)")
    check([(tiles, [BLUE, BLACK, RED, GREEN])])


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("gone.png", r"gone\.png \(no such file\)"),
        ("cut.png", r"cut\.png \(.*end of file"),
        ("cut.jpg", r"cut\.jpg \(.*Premature end"),
        ("gone.<UDIM>.png", r"gone\.<UDIM>\.png"),
    ],
)
def test_a_texture_that_cannot_be_read_is_refused_or_has_its_fallback(file, cause):
    noise = Image.fromarray(np.random.default_rng(0).integers(0, 255, (64, 64, 3), np.uint8))
    for name in ("cut.png", "cut.jpg"):
        noise.save(name)
        Path(name).write_bytes(Path(name).read_bytes()[:1500])
    case = textured(f"asset file = @{file}@; float4 fallback = (0, 1, 0, 1)")
    with pytest.raises(ExportError, match=f"texture of /Case0/Look/Texture at /.*{cause}"):
        each_in_its_frame([case])
    assert "Going on without" in check([(case, GREEN)], allow_missing=True).notices


def test_a_primvar_is_read_from_the_prim_or_else_is_its_fallback():
    reader = shader(
        "Reader", "UsdPrimvarReader_float3", 'token varname = "tint"; float3 fallback = (0, 0, 1)'
    )
    look = preview("color3f emissiveColor <- Reader.result"), reader
    keyed = "float3 primvars:tint.timeSamples = {0: (0, 0, 0), 4: (1, 0, 0)}"
    check(
        [
            (square(*look, primvars="float3 primvars:tint = (0, 1, 0)"), GREEN),
            (square(*look), BLUE),
            (square(*look, primvars=keyed), (0.5, 0, 0)),
        ]
    )


def test_both_workflows_reflect_as_specified_straight_on():
    mirror = "float roughness = 0; color3f diffuseColor = (0, 0, 0)"
    check(
        [
            (square(preview("float ior = 1")), 0.18),
            (square(preview(mirror)), 0.04),
            (square(preview(mirror, "float ior = 3")), 0.25),
            (square(preview(mirror, "float clearcoat = 1")), 0.04 + 0.96 * 0.04),
            (square(preview("float roughness = 0; float metallic = 1")), 0.18),
            (
                square(
                    preview(
                        mirror,
                        "int useSpecularWorkflow = 1; color3f specularColor = (0.1, 0.5, 0.9)",
                    )
                ),
                (0.1, 0.5, 0.9),
            ),
        ],
        WHITE_SKY,
        atol=0.005,
        spp=128,
    )


def test_opacity_blends_cuts_out_or_keeps_the_reflection():
    black = "color3f diffuseColor = (0, 0, 0); float roughness = 0"
    backdrop = prim(
        "Plane", "Back", ops(translate=(0, 0, -1)), "color3f[] primvars:displayColor = [(0, 0, 0)]"
    )
    check(
        [
            (square(preview(black, "float ior = 1; float opacity = 0.25")), 0.75),
            (square(preview(black, "float opacity = 0.25; float opacityThreshold = 0.25")), 0.04),
            (square(preview(black, "float opacity = 0.2; float opacityThreshold = 0.25")), 1),
            (square(preview(black, "float ior = 3; float opacity = 0")) + backdrop, 0.25),
            (
                square(preview(black, 'float opacity = 0; token opacityMode = "presence"'))
                + backdrop,
                0,
            ),
        ],
        WHITE_SKY,
        atol=0.015,
        spp=128,
    )


def test_a_normal_map_leans_toward_s_and_t():
    Image.new("RGB", (1, 1), (128, 204, 230)).save("normal.png")  # (0, 0.6, 0.8)
    sun = prim(
        "DistantLight",
        "Sun",
        ops(rotateX=-30),
        f"float inputs:angle = 0; float inputs:intensity = {math.pi}",
    )
    unpacked = (
        'token sourceColorSpace = "raw"; float4 scale = (2, 2, 2, 1); float4 bias = (-1, -1, -1, 0)'
    )
    usd = square(
        preview("float ior = 1; color3f diffuseColor = (1, 1, 1); normal3f normal <- Map.rgb"),
        shader("Map", "UsdUVTexture", "asset file = @normal.png@", unpacked),
    )
    materialx = standard(
        shader("Node", "ND_normalmap", "float3 in <- Map.out"),
        shader("Map", "ND_image_vector3", "asset file = @normal.png@"),
        lines="color3f base_color = (1, 1, 1); float specular = 0; float3 normal <- Node.out",
    )
    lit = 0.6 * math.sin(math.pi / 6) + 0.8 * math.cos(math.pi / 6)
    check([(usd, lit), (materialx, lit)], sun, atol=0.02)


def test_displacement_moves_a_subdivided_mesh_and_is_named_on_another():
    ends = "token outputs:displacement.connect = </Case/Look/Surface.outputs:displacement>"
    raised = shader("Map", "UsdUVTexture", GREY, 'token sourceColorSpace = "raw"')
    case = square(preview("float displacement <- Map.r"), raised, ends)
    cases = [case.replace('"none"', '"bilinear"'), case]
    shot = each_in_its_frame(cases, facing_camera(), choices={"subdivision_level": 2})
    shot.pictures("4x4", 1, "--aov", "depth")
    depths = [read_exr(shot.folder / f"{frame}.exr")[0]["Z"][1, 1] for frame in (0, 1)]
    assert depths == pytest.approx([10 - 128 / 255, 10], abs=1e-3)
    assert "displacement is a bump (/Case1/Look/Surface)" in shot.notices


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


def test_bindings_by_subset_collection_and_strength():
    def look(name, color):
        surface = preview(f"color3f emissiveColor = {color}")
        return prim(
            "Material", name, "token outputs:surface.connect = <Surface.outputs:surface>", surface
        )

    def mesh(*lines):
        return prim("Mesh", "M", SQUARE, "rel material:binding = </Red>", *lines)

    stronger = 'rel material:binding = </Green> (bindMaterialAs = "strongerThanDescendants")'
    collection = """rel collection:all:includes = </Case/X/M>
    rel material:binding:collection:all = [</Case/X.collection:all>, </Green>]"""
    api = 'apiSchemas = ["MaterialBindingAPI", "CollectionAPI:all"]'
    subset = prim("GeomSubset", "S", "int[] indices = [0]; rel material:binding = </Green>")
    check(
        [
            (prim("Xform", "X", "rel material:binding = </Green>", mesh()), RED),
            (prim("Xform", "X", stronger, mesh()), GREEN),
            (prim("Xform", "X", collection, prim("Mesh", "M", SQUARE), meta=api), GREEN),
            (mesh("rel material:binding:full = </Green>"), GREEN),
            (mesh("rel material:binding:preview = </Green>"), RED),
            (mesh(subset), GREEN),
        ],
        DARK + look("Red", RED) + look("Green", GREEN),
    )


def test_only_the_wearers_of_a_keyed_material_are_dynamic():
    keyed = square(preview("float roughness.timeSamples = {0: 0, 1: 1}"))
    steps = export(prim("Xform", "Case", keyed), prim("Cube", "Other")).steps()
    assert (steps[1]["dynamic"], steps[1]["static_count"]) == (["/Case/Square"], 1)
