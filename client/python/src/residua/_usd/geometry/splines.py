"""Samples along curves, each a weighted sum of a few control points."""

from typing import NamedTuple

import numpy as np

from residua._usd.geometry.surface import places_within
from residua._usd.timing import Array

# A point is (t^3, t^2, t, 1) times the matrix times four control points.
_BASES = {
    "bezier": np.array([[-1, 3, -3, 1], [3, -6, 3, 0], [-3, 3, 0, 0], [1, 0, 0, 0]]),
    "bspline": np.array([[-1, 3, -3, 1], [3, -6, 3, 0], [-3, 0, 3, 0], [1, 4, 1, 0]]) / 6,
    "catmullRom": np.array([[-1, 3, -3, 1], [2, -5, 4, -1], [-1, 0, 1, 0], [0, 2, 0, 0]]) / 2,
}
CUBIC_BASES = tuple(_BASES)


class Blend(NamedTuple):
    """Each [samples][terms]."""

    indices: Array
    weights: Array

    def of(self, rows: Array) -> Array:
        return np.asarray(np.einsum("ij,ijk->ik", self.weights, rows[self.indices]))


class Samples(NamedTuple):
    counts: Array
    """For each curve: two or more, or none. A closed curve's last is its first again."""
    vertex: Blend
    varying: Blend
    varying_count: int


def _starts(counts: Array) -> Array:
    return np.asarray(np.cumsum(counts) - counts)


def segment_counts(counts: Array, basis: str, wrap: str) -> Array:
    """`basis` may be "linear". A curve with too few points has none."""
    stride = 3 if basis == "bezier" else 1
    if wrap == "periodic":
        return np.where(counts >= 3, counts // stride, 0)
    if basis == "linear" or (wrap == "pinned" and basis != "bezier"):
        return np.asarray(np.maximum(counts - 1, 0))
    return np.asarray(np.maximum((counts - 4) // stride + 1, 0))


def _along(segments: Array, steps: int) -> tuple[Array, Array, Array, Array]:
    """Each curve's count of samples; and each sample's curve, segment and place in that."""
    counts = np.where(segments > 0, segments * steps + 1, 0)
    curves, places = np.arange(len(counts)).repeat(counts), places_within(counts)
    segment = np.minimum(places // steps, segments[curves] - 1)
    return counts, curves, segment, places / steps - segment


def _linear(sizes: Array, curves: Array, segment: Array, t: Array) -> Blend:
    ends = (segment[:, None] + (0, 1)) % sizes[curves, None]
    return Blend(_starts(sizes)[curves, None] + ends, np.column_stack([1 - t, t]))


def basis_samples(counts: Array, basis: str, wrap: str, steps: int) -> Samples:
    segments = segment_counts(counts, basis, wrap)
    samples, curves, segment, t = _along(segments, 1 if basis == "linear" else steps)
    sizes = counts if basis == "linear" else segments + (wrap != "periodic")
    varying = _linear(sizes, curves, segment, t)
    if basis == "linear":
        return Samples(samples, varying, varying, int(sizes.sum()))

    weights, own = t[:, None] ** (3, 2, 1, 0) @ _BASES[basis], counts[curves, None]
    places = segment[:, None] * (3 if basis == "bezier" else 1) + np.arange(4)
    if wrap == "pinned" and basis != "bezier":
        # Beyond each end lies a phantom point: P[-1] = 2 P[0] - P[1].
        places -= 1
        for end, beyond, toward in ((0, places[:, 0] < 0, 1), (3, places[:, 3] >= own[:, 0], -1)):
            phantom = weights[:, end] * beyond
            weights[:, end] -= phantom
            weights[:, end + toward] += 2 * phantom
            weights[:, end + 2 * toward] -= phantom
    vertex = Blend(_starts(counts)[curves, None] + places % own, weights)
    return Samples(samples, vertex, varying, int(sizes.sum()))


def nurbs_blend(knots: Array, order: int, at: Array) -> Blend:
    """The B-splines that are not zero at each parameter, by the recurrence of Cox and de Boor:

    N[i, k] = a N[i, k - 1] + (1 - a') N[i + 1, k - 1], with a = (t - u[i]) / (u[i + k - 1] - u[i])
    """
    last = np.searchsorted(knots, knots[-order], "left") - 1
    span = (np.searchsorted(knots, at, "right") - 1).clip(order - 1, max(last, order - 1))
    weights = np.ones((len(at), 1))
    for k in range(2, order + 1):
        first = span[:, None] - (k - 2) + np.arange(k - 1)
        width = knots[first + k - 1] - knots[first]
        rising = weights * (at[:, None] - knots[first]) / np.where(width > 0, width, np.inf)
        weights = np.pad(rising, ((0, 0), (1, 0))) + np.pad(weights - rising, ((0, 0), (0, 1)))
    return Blend(span[:, None] - (order - 1) + np.arange(order), weights)


def nurbs_parameters(knots: Array, order: int, limits: Array, steps: int) -> Array:
    """`steps` of them in each span between the limits, which may be empty for the whole range."""
    low, high = knots[order - 1], knots[-order]
    if len(limits) and max(low, limits[0]) < min(high, limits[1]):
        low, high = max(low, limits[0]), min(high, limits[1])
    breaks = np.unique(np.concatenate([knots, [low, high]]).clip(low, high))
    count = (len(breaks) - 1) * (1 if order == 2 else steps) + 1
    spans = np.linspace(0, len(breaks) - 1, max(count, 2))
    return np.asarray(np.interp(spans, np.arange(len(breaks)), breaks))


def are_knots(knots: Array, order: int, count: int) -> bool:
    return 2 <= order <= count == len(knots) - order and bool((np.diff(knots) >= 0).all())


def rational(blend: Blend, point_weights: Array) -> Blend:
    weights = blend.weights * point_weights[blend.indices]
    return Blend(blend.indices, weights / weights.sum(axis=1, keepdims=True))


def nurbs_samples(counts: Array, orders: Array, knots: Array, ranges: Array, steps: int) -> Samples:
    """Varying values, one for each end of a segment, are spread evenly along the curve."""
    blends, shares = [], []
    all_knots = np.split(knots, np.cumsum(counts + orders)[:-1])
    for curve, (first, order, own) in enumerate(
        zip(_starts(counts), orders, all_knots, strict=True)
    ):
        limits = ranges[curve] if len(ranges) == len(counts) else np.zeros(0)
        at = nurbs_parameters(own, order, limits, steps)
        blend, spare = nurbs_blend(own, order, at), ((0, 0), (0, orders.max() - order))
        blends.append(Blend(np.pad(first + blend.indices, spare), np.pad(blend.weights, spare)))
        shares.append(np.linspace(0, 1, len(at)))
    samples, sizes = np.array([len(each) for each in shares]), counts - orders + 2
    curves = np.arange(len(counts)).repeat(samples)
    places = np.concatenate(shares) * (sizes[curves] - 1)
    segment = np.minimum(places.astype(np.intp), sizes[curves] - 2)
    vertex = Blend(*(np.concatenate(each) for each in zip(*blends, strict=True)))
    return Samples(samples, vertex, _linear(sizes, curves, segment, places - segment), sizes.sum())
