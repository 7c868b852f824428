"""From values at the corners of faces, as applications hold them, to shared vertices."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# Each pass settles one more distinct corner of every point. Few points have more than four.
_QUICK_PASSES = 4


def weld(points: NDArray[Any], values: NDArray[np.float32]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Joins the corners that have the same point and the same row of `values`.

    Gives one corner for each vertex, and each corner's vertex. Vertices come in the order of their
    first corners, so that a mesh that only deforms keeps its triangles.
    """
    columns = np.ascontiguousarray(values.T).view(np.uint32)  # Narrow rows are slow to compare.
    leader = np.arange(len(points))
    first = np.zeros(int(points.max()) + 1, np.intp)
    waiting = leader.copy()
    for _ in range(_QUICK_PASSES):
        own = points.take(waiting).astype(np.intp)
        first[own[::-1]] = waiting[::-1]  # Of repeated indices, the last assignment stays.
        leader[waiting] = leaders = first.take(own)
        differs = np.zeros(len(waiting), bool)
        for column in columns:
            differs |= column.take(waiting) != column.take(leaders)
        waiting = waiting.compress(differs)
    if len(waiting):
        rows = np.column_stack([points[waiting].astype(np.uint32), columns[:, waiting].T])
        _, index, inverse = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        leader[waiting] = waiting[index][inverse.ravel()]
    leads = leader == np.arange(len(points))
    return np.flatnonzero(leads), (np.cumsum(leads) - 1).take(leader)
