"""UsdGeom's simple shapes. The round ones are outlines that are turned about their axis."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from residua._exporters.problems import Losses
from residua._usd.geometry.skinning import Skin
from residua._usd.geometry.surface import Layer, Surface, grid
from residua._usd.primvars import Scope
from residua._usd.timing import Array, Moment, value_at, varies

# In a half circle. A chord then strays from its arc by 0.12% of the radius.
_RINGS = 32
_SIZES = ("size", "radius", "radiusTop", "radiusBottom", "height", "width", "length")
Getter = Callable[[str], float]


def _turned(outlines: Sequence[Any], rings: int = _RINGS) -> Surface:
    """About Z. An outline rises, in rows of a radius, a height, and the same two of its normal."""
    turns = np.arange(2 * rings + 1) % (2 * rings) * (math.pi / rings)
    circle = np.column_stack([np.cos(turns), np.sin(turns)])

    def swept(pairs: Array) -> Array:
        heights = pairs[:, None, 1:].repeat(len(circle), 1)
        return np.concatenate([pairs[:, :1, None] * circle, heights], axis=2).reshape(-1, 3)

    rows = np.concatenate(outlines).round(12)  # So that a pole is one point.
    counts, corners = grid(len(circle), len(rows))
    seams = np.cumsum([len(each) for each in outlines]) - 1
    kept = ~np.isin(np.arange(len(rows) - 1), seams).repeat(2 * rings)
    corners = corners.reshape(-1, 4)[kept].ravel()
    return Surface(swept(rows[:, :2]), counts[kept], corners, Layer(swept(rows[:, 2:])))


def _arc(radius: float, height: float, start: float, end: float, rings: int) -> Array:
    latitudes = np.linspace(start, end, rings + 1)
    normals = np.column_stack([np.cos(latitudes), np.sin(latitudes)]).round(12)
    return np.hstack([radius * normals + (0, height), normals])


def sphere(radius: float, rings: int = _RINGS) -> Surface:
    return _turned([_arc(radius, 0, -math.pi / 2, math.pi / 2, rings)], rings)


def _frustum(bottom: float, top: float, height: float) -> Surface:
    low, high, side = -height / 2, height / 2, (height, bottom - top)
    outlines = [
        [(0, low, 0, -1), (bottom, low, 0, -1)],
        [(bottom, low, *side), (top, high, *side)],
        [(top, high, 0, 1), (0, high, 0, 1)],
    ]
    return _turned(outlines if top else outlines[:2])


def _capsule(bottom: float, top: float, height: float) -> Surface:
    """Two spheres, and the cone that touches both, at latitude asin((bottom - top) / height)."""
    touch = math.asin(min(max((bottom - top) / height, -1), 1)) if height else 0
    lower = _arc(bottom, -height / 2, -math.pi / 2, touch, _RINGS // 2)
    upper = _arc(top, height / 2, touch, math.pi / 2, _RINGS // 2)
    return _turned([np.vstack([lower, upper])])


def _cube(size: float) -> Surface:
    points = (np.arange(8)[:, None] >> np.arange(3) & 1) * size - size / 2
    faces = [(4, 5, 7, 6), (0, 2, 3, 1), (2, 6, 7, 3), (0, 1, 5, 4), (1, 3, 7, 5), (0, 4, 6, 2)]
    return Surface(points, np.full(6, 4), np.ravel(faces))


def _plane(get: Getter, axis: str) -> Surface:
    """The width lies along X, or along Z if the axis is X."""
    sides = (get("width"), get("length")) if axis == "Z" else (get("length"), get("width"))
    points = np.array([(-1, -1, 0), (1, -1, 0), (-1, 1, 0), (1, 1, 0)]) * (*sides, 0) / 2
    return Surface(points, *grid(2, 2))


BUILDERS: dict[str, Callable[[Getter, str], Surface]] = {
    "Cube": lambda get, _: _cube(get("size")),
    "Sphere": lambda get, _: sphere(get("radius")),
    "Cone": lambda get, _: _frustum(get("radius"), 0, get("height")),
    "Cylinder": lambda get, _: _frustum(get("radius"), get("radius"), get("height")),
    "Cylinder_1": lambda get, _: _frustum(get("radiusBottom"), get("radiusTop"), get("height")),
    "Capsule": lambda get, _: _capsule(get("radius"), get("radius"), get("height")),
    "Capsule_1": lambda get, _: _capsule(get("radiusBottom"), get("radiusTop"), get("height")),
    "Plane": _plane,
}


class Shape:
    is_subdivided = False

    def __init__(self, prim: Any, skin: Skin | None, losses: Losses) -> None:
        self._prim, self._skin, self._losses = prim, skin, losses
        self.varies = varies(*map(prim.GetAttribute, _SIZES)) or bool(skin and skin.varies)

    def face_count(self, time: float) -> int:
        return 0

    def surface(self, moment: Moment, primvars: Scope) -> Surface:
        prim, axis = self._prim, value_at(self._prim.GetAttribute("axis"), moment.frame, "Z")
        build = BUILDERS[prim.GetTypeName()]
        surface = build(lambda x: abs(value_at(prim.GetAttribute(x), moment.time, 0)), axis)
        shift = {"X": 1, "Y": 2}.get(axis, 0)
        surface.points = np.roll(surface.points, shift, axis=1)
        if surface.normals:
            surface.normals = Layer(np.roll(surface.normals.rows, shift, axis=1))
        for name, primvar in primvars.items():
            if values := primvar.values(moment.frame):
                if (values.rows != values.rows[0]).any():
                    loss = "A simple shape takes the mean of a primvar that varies over it"
                    self._losses.add(loss, str(primvar.attribute.GetPath()))
                mean = values.flattened().mean(axis=0, keepdims=True)
                surface.layers[name] = Layer(mean.repeat(len(surface.points), 0))
        if self._skin:
            self._skin.deform(surface, moment.time)
        return surface
