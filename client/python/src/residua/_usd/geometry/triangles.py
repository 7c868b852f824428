"""Cuts polygons into triangles: a fan for a convex one, and ear clipping for the others."""

import mapbox_earcut
import numpy as np

from residua._usd.geometry.surface import Surface, places_within
from residua._usd.poses import unit
from residua._usd.timing import Array


def _ears(points: Array, normal: Array) -> Array:
    """As many triangles as a fan has, in the polygon's own winding."""
    across = unit(np.cross(normal, np.eye(3)[np.abs(normal).argmin()]))
    flat = (points - points[0]) @ np.column_stack([across, np.cross(unit(normal), across)])
    ends = np.array([len(flat)], np.uint32)
    found = np.array(mapbox_earcut.triangulate_float64(flat, ends), np.intp).reshape(-1, 3)
    ears = np.zeros((len(points) - 2, 3), np.intp)  # Points in a line leave some without area.
    ears[: len(found)] = np.sort(found)[: len(ears)]
    return ears


def _triangulated(surface: Surface) -> tuple[Array, Array]:
    counts = surface.counts
    starts, polygons = np.cumsum(counts) - counts, np.arange(len(counts)).repeat(counts - 2)
    steps = places_within(counts - 2)
    triangles = starts[polygons, None] + np.column_stack([0 * steps, steps + 1, steps + 2])
    if surface.rest is not None and counts.max() > 3:
        points, normals = surface.rest[surface.corners], surface.polygon_normals(surface.rest)
        a, b, c = (points[each].astype(float) for each in triangles.T)
        # A fan will do unless one of its triangles faces the other way.
        facing = np.einsum("ij,ij->i", np.cross(b - a, c - a), normals[polygons])
        least = -1e-6 * np.einsum("ij,ij->i", normals, normals)
        folded = np.unique(polygons[facing < least[polygons]])
        firsts = starts - 2 * np.arange(len(counts))
        quads = folded[counts[folded] == 4]
        triangles[firsts[quads]] = starts[quads, None] + (1, 2, 3)
        triangles[firsts[quads] + 1] = starts[quads, None] + (1, 3, 0)
        for polygon in folded[counts[folded] > 4]:
            start, count, first = starts[polygon], counts[polygon], firsts[polygon]
            own = points[start : start + count].astype(float)
            triangles[first : first + count - 2] = start + _ears(own, normals[polygon])
    return triangles, polygons


class Triangulator:
    def __init__(self) -> None:
        self._last: tuple[list[Array], tuple[Array, Array]] | None = None

    def of(self, surface: Surface, keep: bool = False) -> tuple[Array, Array]:
        """Each triangle's corners, and its polygon. With `keep`, the next frame may reuse them."""
        given = [
            surface.counts,
            surface.corners,
            np.zeros(0) if surface.rest is None else surface.rest,
        ]
        if self._last and all(map(np.array_equal, given, self._last[0])):
            triangles, polygons = self._last[1]
        else:
            triangles, polygons = _triangulated(surface)
        self._last = (given, (triangles, polygons)) if keep and surface.rest is not None else None
        solid = (
            ~np.isin(surface.faces[polygons], surface.holes) if len(surface.holes) else slice(None)
        )
        return triangles[solid], polygons[solid]
