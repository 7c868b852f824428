"""Splits a mesh's triangles until their edges are short enough for displacement."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..writer import Fields

_MOST_ROUNDS = 13
# The triangles that one becomes, by which of its edges are split. Its corners are 0 to 2, and
# 3 to 5 are the middles of the edges that start there.
_PIECES = {
    0b000: ((0, 1, 2),),
    0b001: ((0, 3, 2), (3, 1, 2)),
    0b010: ((1, 4, 0), (4, 2, 0)),
    0b100: ((2, 5, 1), (5, 0, 1)),
    0b011: ((3, 1, 4), (0, 3, 4), (0, 4, 2)),
    0b110: ((4, 2, 5), (1, 4, 5), (1, 5, 0)),
    0b101: ((5, 0, 3), (2, 5, 3), (2, 3, 1)),
    0b111: ((0, 3, 5), (3, 1, 4), (5, 4, 2), (3, 4, 5)),
}


def _edge_sizes(
    places: NDArray[Any], limits: NDArray[Any], triangles: NDArray[Any]
) -> NDArray[Any]:
    """[triangle][3], in units of the limit. An edge's depends on its two ends alone, so the
    triangles on both sides of it, or of a seam, agree and leave no crack."""
    corners, at_corners = places[triangles], limits[triangles]
    edges = np.roll(corners, -1, axis=1) - corners
    lengths = np.sqrt(np.einsum("tea,tea->te", edges, edges))
    return np.asarray(2 * lengths / (at_corners + np.roll(at_corners, -1, axis=1)))


def diced(
    mesh: Fields,
    to_world: NDArray[Any],
    limit_at: Callable[[NDArray[Any]], NDArray[Any]],
    most_triangles: int,
) -> tuple[Fields, bool]:
    """A SceneMesh, and whether it is as fine as was asked. `limit_at` gives the longest edge at
    points of the world."""
    fields: dict[str, Any] = dict(mesh)
    singles = [name for name in ("positions", "normals") if name in fields]
    layers = [*(fields[name] for name in singles), *fields["uv_sets"], *fields["attributes"]]
    values, triangles = np.hstack(layers), fields["triangles"].astype(np.int64)
    finished: list[NDArray[Any]] = []
    for turn in range(_MOST_ROUNDS):
        places = (values[:, :3] @ to_world[:3, :3].T + to_world[:3, 3]).astype(np.float32)
        sizes = _edge_sizes(places, limit_at(places).astype(np.float32), triangles)
        # Each turn tells better how many there will be.
        room = max(most_triangles - sum(map(len, finished)) - len(triangles), 1)
        longest = sizes.max(axis=1).astype(np.float64)
        wanted = np.sum(np.median(sizes, axis=1) * longest * (longest > 1))
        splits = sizes > max(np.sqrt(2 * wanted / room), 1)
        if not splits.any() or splits.sum() > room or turn == _MOST_ROUNDS - 1:
            break
        ends = np.roll(triangles, -1, axis=1)
        keys = (np.minimum(triangles, ends) << 32 | np.maximum(triangles, ends))[splits]
        keys, numbers = np.unique(keys, return_inverse=True)
        points = np.hstack([triangles, np.zeros_like(triangles)])
        points[:, 3:][splits] = len(values) + numbers
        values = np.vstack([values, (values[keys >> 32] + values[keys & 0xFFFFFFFF]) / 2])
        kinds = splits @ (1, 2, 4)
        finished.append(triangles[longest <= 1])
        kinds[longest <= 1] = -1
        triangles = np.vstack(
            [points[kinds == kind][:, pieces].reshape(-1, 3) for kind, pieces in _PIECES.items()]
        )

    columns = iter(np.hsplit(values, np.cumsum([each.shape[1] for each in layers])))
    for name in singles:
        fields[name] = np.ascontiguousarray(next(columns), "<f4")
    for several in ("uv_sets", "attributes"):
        fields[several] = [np.ascontiguousarray(next(columns), "<f4") for _ in fields[several]]
    fields["triangles"] = np.vstack([*finished, triangles]).astype("<u4")
    return fields, bool(sizes.max() <= 1)
