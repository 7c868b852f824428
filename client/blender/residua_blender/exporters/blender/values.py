"""What a shader's input comes to: a constant, which may multiply an image and a colour attribute."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..writer import schema
from .images import LUMINANCE, Channel, is_missing
from .nodes import Graph, Socket

_WRAPS = {"REPEAT": schema.REPEAT, "MIRROR": schema.MIRROR}
_MISSING = (1, 0, 1)  # As Blender shows it.
_MATH: dict[str, Callable[[float, float], float]] = {
    "ADD": operator.add,
    "SUBTRACT": operator.sub,
    "DIVIDE": lambda a, b: a / b if b else 0,
    "MINIMUM": min,
    "MAXIMUM": max,
}
# Left out, these are nearest to their effect if the colour goes through unchanged.
_ADJUSTMENTS = {"HUE_SAT", "CURVE_RGB", "GAMMA", "BRIGHTCONTRAST", "AMBIENT_OCCLUSION"}


@dataclass(frozen=True)
class Lookup:
    """Where an image is read. The rest of a SceneTexture."""

    uv_map: str = ""
    wrap: int = schema.REPEAT
    nearest: bool = False
    offset: tuple[float, float] = (0, 0)
    rotation: float = 0
    scale: tuple[float, float] = (1, 1)


@dataclass(frozen=True, eq=False)
class Value:
    factor: NDArray[Any]
    """RGB. A number has three equal ones."""
    channels: tuple[Channel, ...] = ()
    """Three of one image, or none."""
    lookup: Lookup | None = None
    attribute: str | None = None

    @property
    def is_constant(self) -> bool:
        return not self.channels and self.attribute is None

    @property
    def number(self) -> float:
        red, green, blue = self.factor
        return float(red if red == green == blue else self.factor @ LUMINANCE)

    def scaled(self, factor: Any) -> "Value":
        return replace(self, factor=self.factor * factor)

    def as_number(self) -> "Value":
        channels = self.channels
        if len(set(channels)) > 1:
            channels = (replace(channels[0], index=None),) * 3
        return replace(self, factor=np.full(3, self.number), channels=channels)


def constant(value: Any) -> Value:
    return Value(np.nan_to_num(np.resize(np.array(value, float), 3)))


def product(graph: Graph, a: Value, b: Value) -> Value:
    if (a.channels and b.channels) or None not in (a.attribute, b.attribute):
        graph.lose("Of two textures that multiply, one is left out")
    textured = a if a.channels else b
    attribute = b.attribute if a.attribute is None else a.attribute
    return Value(a.factor * b.factor, textured.channels, textured.lookup, attribute)


def inverse(graph: Graph, value: Value) -> Value:
    """1 - value."""
    if value.is_constant:
        return constant(1 - value.factor)
    if value.attribute is not None or (value.factor != 1).any():
        graph.lose("An inverted texture is only approximated")
    channels = tuple(replace(each, inverted=not each.inverted) for each in value.channels)
    return Value(np.ones(3), channels, value.lookup)


def _blackbody(kelvin: float) -> Value:
    """Planck's law under a fit of the CIE 1931 observer, at a luminance of 1."""
    nm = np.arange(380.0, 781, 5)
    radiance = nm**-5 / np.expm1(1.4388e7 / (nm * min(max(kelvin, 800), 12000)))

    def lobe(mean: float, below: float, above: float) -> NDArray[Any]:
        return np.asarray(np.exp(-0.5 * ((nm - mean) / np.where(nm < mean, below, above)) ** 2))

    # Wyman, Sloan and Shirley 2013, "Simple analytic approximations to the CIE XYZ color matching
    # functions", equation 4.
    x = 1.056 * lobe(599.8, 37.9, 31) + 0.362 * lobe(442, 16, 26.7)
    x -= 0.065 * lobe(501.1, 20.4, 26.2)
    y = 0.821 * lobe(568.8, 46.9, 40.5) + 0.286 * lobe(530.9, 16.3, 31.1)
    z = 1.217 * lobe(437, 11.8, 36) + 0.681 * lobe(459, 26, 13.8)
    to_rgb = [[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]]
    return constant(np.maximum(to_rgb @ (np.array([x, y, z]) @ radiance) / (y @ radiance), 0))


def _mapped(graph: Graph, mapping: Socket, lookup: Lookup) -> Lookup:
    inputs = [mapping.optional_input(name) for name in ("Location", "Rotation", "Scale")]
    move, turn, scale = (value_of(graph, x).factor if x else np.zeros(3) for x in inputs)
    kind = mapping.node.vector_type
    if kind == "TEXTURE" and turn[2] == 0 and scale[:2].all():
        kind, move, scale = "POINT", -move[:2] / scale[:2], 1 / scale[:2]
    if kind not in ("POINT", "VECTOR") or turn[:2].any():
        graph.lose_node(mapping)
        return lookup
    # Blender's v runs up, and ours down, both before the mapping and after it.
    offset = move[0] - math.sin(turn[2]) * scale[1], 1 - math.cos(turn[2]) * scale[1] - move[1]
    return replace(lookup, offset=offset, rotation=turn[2], scale=(scale[0], scale[1]))


def _lookup(graph: Graph, texture: Socket) -> Lookup:
    node = texture.node
    if node.projection != "FLAT" or node.extension == "CLIP":
        graph.lose("An image's Box, Sphere, Tube and Clip settings are ignored")
    wrap = _WRAPS.get(node.extension, schema.CLAMP)
    lookup = Lookup(wrap=wrap, nearest=node.interpolation == "Closest")
    source = texture.input("Vector").source()
    if source.rna.is_output and source.node.type == "MAPPING":
        lookup, source = _mapped(graph, source, lookup), source.input("Vector").source()
    if not source.rna.is_output or (source.node.type, source.rna.name) == ("TEX_COORD", "UV"):
        return lookup
    if source.node.type == "UVMAP":
        return replace(lookup, uv_map=source.node.uv_map)
    if source.node.type == "ATTRIBUTE" and source.node.attribute_type == "GEOMETRY":
        return replace(lookup, uv_map=source.node.attribute_name)
    graph.lose("Images are placed by the UV map, and not by other coordinates")
    return lookup


def _image(graph: Graph, output: Socket) -> Value:
    image, is_alpha = output.node.image, output.rna.name == "Alpha"
    if image is None or is_missing(image):
        return constant(1 if is_alpha else _MISSING)
    if image.source not in ("FILE", "GENERATED"):
        graph.lose("Of image sequences, movies and UDIM tiles, only the first image is used")
    channels = tuple(Channel(image.original, 3 if is_alpha else i) for i in range(3))
    return Value(np.ones(3), channels, _lookup(graph, output))


def _mix(graph: Graph, output: Socket) -> Value | None:
    node = output.node
    share, a, b = (value_of(graph, output.input(i)) for i in range(3))
    blend = node.blend_type if getattr(node, "data_type", "RGBA") == "RGBA" else "MIX"
    t = min(max(share.number, 0), 1)
    if not share.is_constant or blend not in ("MIX", "MULTIPLY"):
        graph.lose_node(output)
        return a
    if t == 0:
        return a
    if t < 1 and not (b.is_constant and (a.is_constant or blend == "MULTIPLY")):
        graph.lose_node(output)
        t = round(t)
    if blend == "MULTIPLY":
        return product(graph, a, b) if t == 1 else a.scaled(1 - t + t * b.factor)
    return b if t == 1 else a if t == 0 else constant((1 - t) * a.factor + t * b.factor)


def _math(graph: Graph, output: Socket) -> Value | None:
    operation = output.node.operation
    if operation != "MULTIPLY" and operation not in _MATH:
        return None
    a, b = (value_of(graph, output.input(i)) for i in range(2))
    if operation == "MULTIPLY":
        result = product(graph, a, b)
    elif a.is_constant and b.is_constant:
        result = constant(_MATH[operation](a.number, b.number))
    else:
        return inverse(graph, b) if operation == "SUBTRACT" and (a.factor == 1).all() else None
    return replace(result, factor=result.factor.clip(0, 1)) if output.node.use_clamp else result


def _separate(graph: Graph, output: Socket) -> Value | None:
    whole, i = value_of(graph, output.input(0)), list(output.node.outputs).index(output.rna)
    if getattr(output.node, "mode", "RGB") != "RGB" or whole.attribute is not None:
        return None
    return Value(np.full(3, whole.factor[i]), whole.channels[i : i + 1] * 3, whole.lookup)


def _attribute(graph: Graph, output: Socket) -> Value | None:
    node = output.node
    if output.rna.name != "Color" or getattr(node, "attribute_type", "GEOMETRY") != "GEOMETRY":
        return None
    name = node.layer_name if node.type == "VERTEX_COLOR" else node.attribute_name
    return Value(np.ones(3), attribute=name)


def _invert(graph: Graph, output: Socket) -> Value | None:
    share = value_of(graph, output.input(0))
    whole = share.is_constant and share.number == 1
    return inverse(graph, value_of(graph, output.input(1))) if whole else None


_NODES: dict[str, Callable[[Graph, Socket], Value | None]] = {
    **dict.fromkeys(("RGB", "VALUE"), lambda _, output: constant(output.rna.default_value)),
    **dict.fromkeys(("MIX", "MIX_RGB"), _mix),
    **dict.fromkeys(("SEPARATE_COLOR", "SEPRGB"), _separate),
    **dict.fromkeys(("VERTEX_COLOR", "ATTRIBUTE"), _attribute),
    "TEX_IMAGE": _image,
    "MATH": _math,
    "INVERT": _invert,
    "BLACKBODY": lambda graph, output: _blackbody(value_of(graph, output.input(0)).number),
}


def value_of(graph: Graph, socket: Socket) -> Value:
    """Behind a node that is not carried, the input has the value that it had before it was linked."""
    source, value = socket if socket.rna.is_output else socket.source(), None
    if source.rna.is_output:
        kind = source.node.type
        value = _NODES[kind](graph, source) if kind in _NODES else None
        if value is None:
            graph.lose_node(source)
            if kind in _ADJUSTMENTS:
                value = value_of(graph, source.input("Color"))
            source = socket
    if value is None:
        value = constant(getattr(source.rna, "default_value", 0))
    return value.as_number() if "VALUE" in (socket.rna.type, source.rna.type) else value
