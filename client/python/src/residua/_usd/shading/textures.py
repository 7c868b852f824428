"""Looking up an image: wrap modes for each axis, UDIM tiles, and colour spaces."""

import itertools
from collections.abc import Sequence
from typing import Any

from residua._usd.shading.colors import Space
from residua._usd.shading.images import Picture
from residua._usd.shading.values import Value

# UsdUVTexture's words and MaterialX's. With any other, there is nothing outside the image.
_EXTENSIONS = {"repeat": "REPEAT", "periodic": "REPEAT", "mirror": "MIRROR", "clamp": "EXTEND"}


def decoded(color: Value, space: Space) -> Value:
    """The image node has already undone sRGB's curve."""
    color = color.do("POWER", space.gamma)
    return color.transformed(space.matrix) if space.matrix else color


def _in_a_tile(u: Value, v: Value, tiles: Sequence[int]) -> Value:
    number = u.do("FLOOR") + v.do("FLOOR") * 10 + 1001
    found = u.graph.value(0)
    for _, run in itertools.groupby(enumerate(tiles), lambda each: each[1] - each[0]):
        own = [tile for _, tile in run]
        found += number.do("COMPARE", (own[0] + own[-1]) / 2, len(own) / 2)
    return found * (1 - u.less(0)) * u.less(10)


def texel(
    picture: Picture,
    uv: Value,
    space: Space,
    wraps: Sequence[str] = ("clamp", "clamp"),
    outside: Any = 0,
    interpolation: str = "Linear",
) -> Value:
    """RGBA."""
    graph, coordinates = uv.graph, list(uv.resized(2))
    extensions = [_EXTENSIONS.get(wrap, "EXTEND") for wrap in wraps]
    inside = graph.value(1)
    if picture.tiles:
        extensions, inside = (
            ["EXTEND"] * 2,
            _in_a_tile(coordinates[0], coordinates[1], picture.tiles),
        )
    for axis, size in enumerate(() if picture.tiles else (picture.width, picture.height)):
        if wraps[axis] not in _EXTENSIONS:
            inside *= coordinates[axis].do("COMPARE", 0.5, 0.50001)
        # The node has one mode for both axes, so it repeats, and the others are kept from its edge.
        if extensions[0] != extensions[1] and extensions[axis] != "REPEAT":
            if extensions[axis] == "MIRROR":
                coordinates[axis] = coordinates[axis].do("PINGPONG", 1)
            coordinates[axis] = coordinates[axis].clamped(0.5 / size, 1 - 0.5 / size)
    node = graph.add(
        "TexImage",
        {"Vector": graph.value(coordinates).socket()},
        images=picture.numbers,
        table=[(tile, 0, 0, 0) for tile in picture.tiles] or None,
        extension=extensions[0] if extensions[0] == extensions[1] else "REPEAT",
        interpolation=interpolation,
        color_space="sRGB" if space.is_srgb else "Linear",
    )
    rgba = graph.value([decoded(graph.triple(node["Color"]), space), node["Alpha"]])
    return inside.mixes(graph.value(outside).resized(4), rgba)
