"""Polygons with their primvars, which every kind of geometry is turned into."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from residua._exporters.writer import Fields
from residua._exporters.writer.weld import weld
from residua._usd.poses import FARTHEST, unit
from residua._usd.primvars import Scope
from residua._usd.timing import Array, Moment


class Needs(NamedTuple):
    """The primvars that a material reads from the mesh, in the order of their numbers."""

    uv_sets: tuple[str, ...] = ()
    attributes: tuple[str, ...] = ()
    displaces: bool = False


class Layer(NamedTuple):
    rows: Array
    indices: Array | None = None
    """For each corner. Without them there is a row for each point."""
    interpolation: str = "vertex"


class Tags(NamedTuple):
    """How a surface is subdivided."""

    rules: Array
    """The scheme, and the rules for boundaries, face-varying values and triangles."""
    crease_pairs: Array
    crease_sharpnesses: Array
    sharp_points: Array
    point_sharpnesses: Array


@dataclass
class Surface:
    points: Array
    counts: Array
    """Of each polygon's corners: three or more."""
    corners: Array
    normals: Layer | None = None
    layers: dict[str, Layer] = field(default_factory=dict)
    """One that is not there is read as zero."""
    faces: Array = field(default_factory=lambda: np.zeros(0, np.intp))
    """For each polygon, the prim's own face that it is or lies in. Only meshes say."""
    holes: Array = field(default_factory=lambda: np.zeros(0, np.intp))
    is_left_handed: bool = False
    rest: Array | None = None
    """The points by which concave polygons are cut up, the same in each frame. None if convex."""
    tags: Tags | None = None

    def arrays(self) -> Iterator[Array]:
        yield from (self.points, self.counts, self.corners, self.holes, *(self.tags or ()))
        for layer in filter(None, (self.normals, *self.layers.values())):
            yield from (np.array(each) for each in layer if each is not None)

    def wild_points(self) -> Array:
        return np.asarray(~(np.abs(self.points) <= FARTHEST).all(axis=1))

    def next_corners(self) -> Array:
        following, ends = np.arange(1, len(self.corners) + 1), np.cumsum(self.counts)
        following[ends - 1] = ends - self.counts
        return following

    def polygon_normals(self, points: Array) -> Array:
        """Twice the area long, by the right hand: the sum of (p_i - p_0) x (p_i+1 - p_0)."""
        starts = np.cumsum(self.counts) - self.counts
        spokes = points[self.corners].astype(float)
        spokes -= spokes[starts].repeat(self.counts, 0)
        return np.asarray(np.add.reduceat(np.cross(spokes, spokes[self.next_corners()]), starts))

    def smooth_normals(self, points: Array) -> Array:
        weighted = self.polygon_normals(points).repeat(self.counts, 0)
        sums = [np.bincount(self.corners, each, len(points)) for each in weighted.T]
        return unit(np.column_stack(sums)) * (-1 if self.is_left_handed else 1)


class Geometry(Protocol):
    varies: bool
    is_subdivided: bool

    def face_count(self, time: float) -> int: ...

    def surface(self, moment: Moment, primvars: Scope) -> Surface | None:
        """With a layer for each of the primvars. None if there is nothing to show."""


def grid(columns: int, rows: int) -> tuple[Array, Array]:
    """The counts and corners of the quadrilaterals between points that are listed row by row."""
    first = (np.arange(rows - 1)[:, None] * columns + np.arange(columns - 1)).ravel()
    corners = first[:, None] + [0, 1, columns + 1, columns]
    return np.full(len(first), 4), corners.ravel()


def places_within(counts: Array) -> Array:
    """0 to n - 1 for each count n, one after another."""
    return np.asarray(np.arange(counts.sum()) - (np.cumsum(counts) - counts).repeat(counts))


def widened(rows: Array) -> Array:
    """To four numbers, as an Attribute node gives them."""
    wide = np.tile(np.array([0, 0, 0, 1], "<f4"), (len(rows), 1))
    wide[:, : 3 if rows.shape[1] == 1 else rows.shape[1]] = rows
    return wide


def _tame(values: Array) -> Array:
    return np.where(np.abs(values) <= FARTHEST, values, 0).astype("<f4")


def mesh_of(surface: Surface, triangles: Array, needs: Needs) -> Fields:
    """A SceneMesh of some triangles, which are given by the numbers of their corners."""
    absent = Layer(np.zeros((len(surface.points), 2), np.float32))
    uv_sets = [surface.layers.get(name, absent) for name in needs.uv_sets]
    attributes = [surface.layers.get(name, absent) for name in needs.attributes]
    used = np.zeros(len(surface.corners), bool)
    used[triangles] = True
    corners = np.flatnonzero(used)

    def at(layer: Layer, corners: Array) -> Array:
        indices = surface.corners if layer.indices is None else layer.indices
        return layer.rows.take(indices.take(corners), 0)

    split = [x for x in (surface.normals, *uv_sets, *attributes) if x and x.indices is not None]
    columns = [np.zeros((len(corners), 0)), *(at(layer, corners) for layer in split)]
    leaders, vertices = weld(surface.corners[corners], np.hstack(columns).astype(np.float32))
    vertex_of = np.zeros(len(used), "<u4")
    vertex_of[corners] = vertices
    corners = corners[leaders]
    fields: dict[str, Any] = {
        "positions": _tame(surface.points[surface.corners[corners]]),
        "triangles": vertex_of[triangles[:, ::-1] if surface.is_left_handed else triangles],
        "uv_sets": [_tame(widened(at(x, corners))[:, :2] * (1, -1) + (0, 1)) for x in uv_sets],
        "attributes": [_tame(widened(at(layer, corners))) for layer in attributes],
    }
    if surface.normals:
        fields["normals"] = _tame(unit(at(surface.normals, corners).astype(float)))
    return fields
