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
    bits = np.ascontiguousarray(values).view(np.uint32)
    leader = np.arange(len(points))
    first = np.zeros(int(points.max()) + 1, np.intp)
    waiting = leader.copy()
    for _ in range(_QUICK_PASSES):
        own = points[waiting]
        first[own[::-1]] = waiting[::-1]  # Of repeated indices, the last assignment stays.
        leader[waiting] = leaders = first[own]
        waiting = waiting[(bits[waiting] != bits[leaders]).any(axis=1)]
    if len(waiting):
        rows = np.column_stack([points[waiting].astype(np.uint32), bits[waiting]])
        _, index, inverse = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        leader[waiting] = waiting[index][inverse.ravel()]
    leads = leader == np.arange(len(points))
    return np.flatnonzero(leads), (np.cumsum(leads) - 1)[leader]
