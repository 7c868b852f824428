"""Shader networks for the tests. Most are read off a square that emits what they give."""

import numpy as np

from usd.stages import SQUARE, ST, each_in_its_frame, facing_camera, prim

DARK = prim("DomeLight", "Dark", "float inputs:intensity = 0")
WHITE_SKY = prim("DomeLight", "Sky")
MID_GREY = 0.2158  # 128 of 255 in sRGB.
RED, GREEN, BLUE, BLACK, WHITE = (1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 0, 0), (1, 1, 1)
QUARTERS, GREY = "asset file = @quarters.png@", "asset file = @grey.png@"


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
