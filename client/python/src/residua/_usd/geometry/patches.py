"""A NurbsPatch as a grid."""

from typing import Any

import numpy as np

from residua._exporters.problems import ExportError, Losses
from residua._usd.geometry import splines
from residua._usd.geometry.points import MovingPoints
from residua._usd.geometry.skinning import Skin
from residua._usd.geometry.surface import Layer, Surface, grid
from residua._usd.primvars import Scope
from residua._usd.timing import Array, Moment, array_at, value_at

_MOST_STEPS, _MOST_ROWS = 12, 256


class Patch:
    is_subdivided = False

    def __init__(self, prim: Any, skin: Skin | None, losses: Losses) -> None:
        self._prim, self._skin, self._losses = prim, skin, losses
        self._points = MovingPoints(prim, ("uVertexCount", "vVertexCount"))
        self.varies = self._points.varies or bool(skin and skin.varies)
        if len(array_at(prim.GetAttribute("trimCurve:counts"), 0, int)):
            losses.add("NURBS patches are rendered without their trim curves", str(prim.GetPath()))

    def face_count(self, time: float) -> int:
        return 0

    def surface(self, moment: Moment, primvars: Scope) -> Surface | None:
        prim, time, points = self._prim, moment.frame, self._points.at(moment)
        if not len(points):
            return None
        (columns, along_u), (rows, along_v) = (self._blend(way, time) for way in "uv")
        if columns * rows != len(points):
            raise ExportError(f"{prim.GetPath()} has {len(points)} points for {columns}x{rows}")
        if self._skin:
            none = np.zeros(0, np.intp)
            self._skin.deform(cage := Surface(points, none, none), moment.time)
            points = cage.points
        count = len(along_u.indices) * len(along_v.indices)
        indices = along_v.indices[:, None, :, None] * columns + along_u.indices[:, None]
        weights = along_v.weights[:, None, :, None] * along_u.weights[:, None]
        blend = splines.Blend(indices.reshape(count, -1), weights.reshape(count, -1))
        if len(own := array_at(prim.GetAttribute("pointWeights"), time, float)) == len(points):
            blend = splines.rational(blend, own)

        surface = Surface(blend.of(points), *grid(len(along_u.indices), len(along_v.indices)))
        surface.is_left_handed = value_at(prim.GetAttribute("orientation"), time) == "leftHanded"
        surface.normals = Layer(surface.smooth_normals(surface.points))
        for name, primvar in primvars.items():
            if values := primvar.fitted(time, {"vertex": len(points)}, self._losses):
                every = np.broadcast_to(values.flattened(), (len(points), values.rows.shape[1]))
                surface.layers[name] = Layer(blend.of(every))
        return surface

    def _blend(self, way: str, time: float) -> tuple[int, splines.Blend]:
        def get(name: str) -> Array:
            return array_at(self._prim.GetAttribute(way + name), time, float)

        count, order, knots = int(get("VertexCount").sum()), int(get("Order").sum()), get("Knots")
        if not splines.are_knots(knots, order, count):
            raise ExportError(f"the {way}Knots of {self._prim.GetPath()} do not fit its order")
        steps = min(max(_MOST_ROWS // count, 1), _MOST_STEPS)
        at = splines.nurbs_parameters(knots, order, get("Range"), steps)
        return count, splines.nurbs_blend(knots, order, at)
