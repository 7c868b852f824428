"""Curves as meshes: tubes, or ribbons where they have normals."""

import math
from typing import Any

import numpy as np

from residua._exporters.problems import ExportError, Losses
from residua._usd.geometry import splines
from residua._usd.geometry.points import MovingPoints, widths_of
from residua._usd.geometry.skinning import Skin
from residua._usd.geometry.surface import Layer, Surface
from residua._usd.poses import unit
from residua._usd.primvars import Scope, Values, built_in
from residua._usd.timing import Array, Moment, array_at, value_at, varies

# The steps along a segment and the sides around it: the first that keeps a prim within the budget.
_FINENESS = ((16, 16), (8, 8), (4, 6), (4, 3), (2, 3), (1, 3))
_QUADS = 500_000


def _tangents(centres: Array, counts: Array, is_closed: bool) -> Array:
    """Halfway between the directions to a sample and from it."""
    firsts, lasts = np.cumsum(counts) - counts, np.cumsum(counts) - 1
    onward = unit(np.diff(centres, axis=0, append=centres[-1:]))
    onward[lasts] = onward[firsts] if is_closed else 0
    hither = np.roll(onward, 1, axis=0)
    hither[firsts] = hither[lasts] if is_closed else 0
    tangents = unit(hither + onward)
    tangents[~tangents.any(axis=1)] = (0, 0, 1)
    return tangents


def _frames(tangents: Array, counts: Array, is_closed: bool) -> Array:
    """A vector across each tangent, which twists as little as it can along its curve.

    Each sample gets any such vector. The one before is carried over to it by the least rotation,
    u - (u . t') (t + t') / (1 + t . t'), and the angles between the two add up to the twist.
    """
    across = unit(np.cross(tangents, np.eye(3)[np.abs(tangents).argmin(axis=1)]))
    beside = np.cross(tangents, across)
    before, carried = np.roll(tangents, 1, axis=0), np.roll(across, 1, axis=0)
    lean = (carried * tangents).sum(axis=1) / np.maximum(1 + (before * tangents).sum(axis=1), 1e-9)
    carried -= lean[:, None] * (before + tangents)
    twists = np.nan_to_num(
        np.arctan2((carried * beside).sum(axis=1), (carried * across).sum(axis=1))
    )
    angles, firsts = np.cumsum(twists), np.cumsum(counts) - counts
    angles -= angles[firsts].repeat(counts)
    if is_closed:  # What is left at the end is spread along the curve.
        left = (angles[firsts + counts - 1] + math.pi) % (2 * math.pi) - math.pi
        angles -= (left / (counts - 1)).repeat(counts) * (
            np.arange(len(angles)) - firsts.repeat(counts)
        )
    return np.asarray(np.cos(angles)[:, None] * across + np.sin(angles)[:, None] * beside)


def _strips(counts: Array, around: int, sides: int) -> tuple[Array, Array]:
    """The counts and corners between rings of `around` points."""
    rings = np.delete(np.arange(counts.sum()), np.cumsum(counts) - 1)[:, None, None] * around
    here, there = np.arange(sides), (np.arange(sides) + 1) % around
    corners = rings + np.column_stack([here, there, there + around, here + around])
    return np.full(len(rings) * sides, 4), corners.ravel()


class Curves:
    is_subdivided = False

    def __init__(self, prim: Any, skin: Skin | None, losses: Losses) -> None:
        self._prim, self._skin, self._losses = prim, skin, losses
        self._points = MovingPoints(prim, ("curveVertexCounts",))
        self._widths, self._normals = built_in(prim, "widths"), built_in(prim, "normals")
        others = map(prim.GetAttribute, ("tangents", "order", "knots", "ranges", "pointWeights"))
        parts = (self._points, self._widths, self._normals, skin)
        self.varies = varies(*others) or any(part and part.varies for part in parts)

    def face_count(self, time: float) -> int:
        return 0

    def surface(self, moment: Moment, primvars: Scope) -> Surface | None:
        prim, time, points = self._prim, moment.frame, self._points.at(moment)
        counts = self._array("curveVertexCounts", time, np.intp)
        if not len(points) or not len(counts):
            return None
        if counts.min() < 0 or counts.sum() != len(points):
            self._refuse(f"{len(points)} points, where their counts add up to {counts.sum()}")
        if self._skin:
            self._skin.deform(cage := Surface(points, counts[:0], counts[:0]), moment.time)
            points = cage.points
        fitting = (each for each in _FINENESS if len(points) * each[0] * each[1] <= _QUADS)
        steps, sides = next(fitting, _FINENESS[-1])
        samples, centres = self._sampled(counts, points.astype(float), steps, moment)
        if not samples.counts.all():
            self._losses.add("Curves with too few points are left out", str(prim.GetPath()))
        if not len(centres):
            return None
        sizes = {"vertex": len(points), "varying": samples.varying_count, "uniform": len(counts)}
        sizes["faceVarying"] = samples.varying_count

        def along(values: Values) -> Array:
            rows = values.flattened()
            if values.interpolation in ("constant", "uniform"):
                return rows.repeat(samples.counts if len(rows) > 1 else len(centres), 0)
            return (samples.vertex if values.interpolation == "vertex" else samples.varying).of(
                rows
            )

        radii = along(widths_of(prim, self._widths, time, sizes, self._losses))[:, :1].clip(0) / 2
        normals = self._normals and self._normals.fitted(time, sizes, self._losses)
        facing = along(normals) if normals and normals.rows.shape[1] == 3 else None
        surface = self._swept(centres, radii, facing, samples.counts[samples.counts > 0], sides)
        for name, primvar in primvars.items():
            if values := primvar.fitted(time, sizes, self._losses):
                rows = along(values).repeat(len(surface.points) // len(centres), 0)
                surface.layers[name] = Layer(rows)
        return surface

    def _array(self, name: str, time: float, dtype: Any = float) -> Array:
        return array_at(self._prim.GetAttribute(name), time, dtype)

    def _word(self, name: str) -> str:
        return str(value_at(self._prim.GetAttribute(name), 0, ""))

    def _refuse(self, flaw: str) -> None:
        raise ExportError(f"the curves {self._prim.GetPath()} have {flaw}")

    def _sampled(
        self, counts: Array, points: Array, steps: int, moment: Moment
    ) -> tuple[splines.Samples, Array]:
        if self._prim.GetTypeName() == "NurbsCurves":
            samples = self._nurbs(counts, steps, moment.frame)
        elif self._prim.GetTypeName() == "HermiteCurves":
            return self._hermite(counts, points, steps, moment.time)
        else:
            basis = "linear" if self._word("type") == "linear" else self._word("basis")
            if basis not in ("linear", *splines.CUBIC_BASES):
                self._refuse(f'the unknown basis "{basis}"')
            samples = splines.basis_samples(counts, basis, self._word("wrap"), steps)
        return samples, samples.vertex.of(points)

    def _nurbs(self, counts: Array, steps: int, time: float) -> splines.Samples:
        orders, knots = self._array("order", time, np.intp), self._array("knots", time)
        orders = orders.repeat(len(counts)) if len(orders) == 1 else orders
        if len(orders) != len(counts) or not all(
            map(splines.are_knots, np.split(knots, np.cumsum(counts + orders)[:-1]), orders, counts)
        ):
            # Hydra shows no more of any NURBS curve, so such files are about.
            loss = "NURBS curves whose knots or orders do not fit are their control polygons"
            self._losses.add(loss, str(self._prim.GetPath()))
            return splines.basis_samples(counts, "linear", "nonperiodic", steps)
        samples = splines.nurbs_samples(counts, orders, knots, self._array("ranges", time), steps)
        if len(weights := self._array("pointWeights", time)) == counts.sum():
            return samples._replace(vertex=splines.rational(samples.vertex, weights))
        return samples

    def _hermite(
        self, counts: Array, points: Array, steps: int, time: float
    ) -> tuple[splines.Samples, Array]:
        tangents = self._array("tangents", time)
        if tangents.shape != points.shape:
            self._refuse(f"{len(tangents)} tangents for {len(points)} points")
        samples = splines.basis_samples(counts, "bspline", "pinned", steps)
        ends, (s, t) = samples.varying.indices, samples.varying.weights.T
        places = splines.Blend(ends, np.column_stack([s * s * (1 + 2 * t), t * t * (1 + 2 * s)]))
        slopes = splines.Blend(ends, np.column_stack([s * s * t, -t * t * s]))
        return samples._replace(vertex=samples.varying), places.of(points) + slopes.of(tangents)

    def _swept(
        self, centres: Array, radii: Array, facing: Array | None, counts: Array, sides: int
    ) -> Surface:
        is_closed = self._word("wrap") == "periodic"
        tangents = _tangents(centres, counts, is_closed)
        if facing is not None:
            across = unit(np.cross(tangents, facing))
            spokes = np.stack([-across, across], axis=1)
            normals, polygons = np.cross(across, tangents).repeat(2, 0), _strips(counts, 2, 1)
        else:
            across = _frames(tangents, counts, is_closed)
            turns = np.arange(sides)[:, None] * (2 * math.pi / sides)
            beside = np.cross(tangents, across)
            normals = np.cos(turns) * across[:, None] + np.sin(turns) * beside[:, None]
            # The polygon has the circle's perimeter, and so its mean width from all sides.
            spokes = normals * (math.pi / sides / math.sin(math.pi / sides))
            polygons = _strips(counts, sides, sides)
        points = (centres[:, None] + radii[:, None] * spokes).reshape(-1, 3)
        return Surface(points, *polygons, Layer(normals.reshape(-1, 3)))
