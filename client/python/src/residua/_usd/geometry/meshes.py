"""A Mesh's faces, primvars and subdivision tags, and the outside of a TetMesh."""

from typing import Any

import numpy as np
from pxr import UsdGeom

from residua._exporters.problems import ExportError, Losses
from residua._usd.geometry.points import MovingPoints
from residua._usd.geometry.skinning import Skin
from residua._usd.geometry.surface import Layer, Surface, Tags
from residua._usd.primvars import Primvar, Scope, built_in
from residua._usd.timing import Array, Moment, array_at, value_at, varies

# In the order of OpenSubdiv's enums.
_RULES = {
    "subdivisionScheme": ("bilinear", "catmullClark", "loop"),
    "interpolateBoundary": ("none", "edgeOnly", "edgeAndCorner"),
    "faceVaryingLinearInterpolation": (
        *("none", "cornersOnly", "cornersPlus1", "cornersPlus2", "boundaries", "all"),
    ),
    "triangleSubdivisionRule": ("catmullClark", "smooth"),
}
_TOPOLOGY = ("faceVertexCounts", "faceVertexIndices", "tetVertexIndices")
_SHARPNESS = ("creaseIndices", "creaseLengths", "creaseSharpnesses")
_SHARPNESS_OF_POINTS = ("cornerIndices", "cornerSharpnesses")


class Mesh:
    def __init__(self, prim: Any, skin: Skin | None, losses: Losses) -> None:
        self._prim, self._skin, self._losses = prim, skin, losses
        self._path = str(prim.GetPath())
        self._points, self._normals = MovingPoints(prim, _TOPOLOGY), built_in(prim, "normals")
        scheme = prim.GetAttribute("subdivisionScheme")
        self.is_subdivided = value_at(scheme, 0, "none") != "none"
        if self.is_subdivided and self._normals and not scheme.HasAuthoredValue():
            losses.add("Meshes with normals and no subdivisionScheme are polygons", self._path)
            self.is_subdivided = False
        if self.is_subdivided:
            self._normals = None
        others = map(prim.GetAttribute, ("holeIndices", *_SHARPNESS, *_SHARPNESS_OF_POINTS))
        parts = (self._points, self._normals, skin)
        self.varies = varies(*others) or any(part and part.varies for part in parts)

    def face_count(self, time: float) -> int:
        return len(value_at(self._prim.GetAttribute("faceVertexCounts"), time, ()))

    def surface(self, moment: Moment, primvars: Scope) -> Surface | None:
        points, (counts, corners) = self._points.at(moment), self._topology(moment.frame)
        if not len(points) or not len(counts):
            if len(points) or len(counts):
                self._losses.add("Meshes without points or without faces are left out", self._path)
            return None
        self._check(len(points), counts, corners, moment.frame)
        sizes = {"vertex": len(points), "varying": len(points)}
        sizes |= {"faceVarying": len(corners), "uniform": len(counts)}
        is_polygon = counts >= 3
        if not is_polygon.all():
            self._losses.add("Faces with fewer than three corners are left out", self._path)
        if not is_polygon.any():
            return None
        kept, faces = np.flatnonzero(is_polygon.repeat(counts)), np.flatnonzero(is_polygon)

        def layer_of(primvar: Primvar | None, time: float = moment.frame) -> Layer | None:
            if not (values := primvar and primvar.fitted(time, sizes, self._losses)):
                return None
            if values.interpolation in ("vertex", "varying"):
                return Layer(values.flattened(), None, values.interpolation)
            if values.interpolation == "constant":
                return Layer(values.rows[:1].repeat(len(points), 0), None, "varying")
            places = faces.repeat(counts[faces]) if values.interpolation == "uniform" else kept
            if values.indices is None:
                return Layer(values.rows, places, f"{values.interpolation} unindexed")
            return Layer(values.rows, values.indices[places], values.interpolation)

        holds = self._points.keeps_topology(*moment)
        normals = layer_of(self._normals, moment.time if holds else moment.frame)
        surface = Surface(
            points,
            counts[faces],
            corners[kept],
            normals if normals and normals.rows.shape[1] == 3 else None,
            {name: layer for name, each in primvars.items() if (layer := layer_of(each))},
            faces,
            self._array("holeIndices", moment.frame),
            value_at(self._prim.GetAttribute("orientation"), moment.frame) == "leftHanded",
            self._points.at_rest(points),
        )
        if self.is_subdivided:
            surface.tags = self._tags(surface, moment.frame)
        if self._skin:
            self._skin.deform(surface, moment.time)
        return surface

    def _array(self, name: str, time: float) -> Array:
        dtype = np.float32 if name.endswith("Sharpnesses") else np.intp
        return array_at(self._prim.GetAttribute(name), time, dtype).ravel()

    def _topology(self, time: float) -> tuple[Array, Array]:
        if not (solid := UsdGeom.TetMesh(self._prim)):
            return self._array("faceVertexCounts", time), self._array("faceVertexIndices", time)
        corners = self._array("surfaceFaceVertexIndices", time)
        if not len(corners):
            corners = np.array(UsdGeom.TetMesh.ComputeSurfaceFaces(solid, time), np.intp).ravel()
        return np.full(len(corners) // 3, 3), corners

    def _check(self, points: int, counts: Array, corners: Array, time: float) -> None:
        flaw = ""
        if counts.min() < 0:
            flaw = f"a face with {counts.min()} corners"
        elif counts.sum() != len(corners):
            flaw = f"{len(corners)} faceVertexIndices, where its counts add up to {counts.sum()}"
        elif (wrong := corners[(corners < 0) | (corners >= points)]).size:
            flaw = f"the index {wrong[0]} among its faces, but {points} points"
        if flaw:
            when = f", at time code {time:g}" if self.varies else ""
            raise ExportError(f"the mesh {self._path} has {flaw}{when}")

    def _tags(self, surface: Surface, time: float) -> Tags:
        rules = []
        for name, words in _RULES.items():
            word = value_at(attribute := self._prim.GetAttribute(name), time)
            if word not in words:
                self._losses.add(f'The unknown {name} "{word}" is taken as the usual', self._path)
                word = attribute.GetFallbackValue()
            rules.append(words.index(word))
        if rules[0] == 2 and (surface.counts != 3).any():
            self._losses.add("Loop's scheme is for triangles, so Catmull-Clark is used", self._path)
            rules[0] = 1
        count = len(surface.points)
        sharp_points, sharpnesses = (self._array(name, time) for name in _SHARPNESS_OF_POINTS)
        if len(sharp_points) != len(sharpnesses) or not _are_points(sharp_points, count):
            self._losses.add("Sharp corners that do not fit their mesh are left out", self._path)
            sharp_points, sharpnesses = sharp_points[:0], sharpnesses[:0]
        return Tags(np.array(rules), *self._creases(count, time), sharp_points, sharpnesses)

    def _creases(self, points: int, time: float) -> tuple[Array, Array]:
        """Each edge's ends and sharpness. The file has a sharpness for each chain or each edge."""
        chains, lengths, sharpnesses = (self._array(name, time) for name in _SHARPNESS)
        if lengths.sum() == len(chains) and (lengths >= 2).all() and _are_points(chains, points):
            starts = np.delete(np.arange(len(chains)), np.cumsum(lengths) - 1)
            if len(sharpnesses) == len(lengths):
                sharpnesses = sharpnesses.repeat(lengths - 1)
            if len(sharpnesses) == len(starts):
                return np.column_stack([chains[starts], chains[starts + 1]]), sharpnesses
        self._losses.add("Creases that do not fit their mesh are left out", self._path)
        return chains[:0], sharpnesses[:0]


def _are_points(indices: Array, count: int) -> bool:
    return bool(((indices >= 0) & (indices < count)).all())
