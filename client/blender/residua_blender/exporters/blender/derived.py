"""The outputs of nodes that Cycles works out from a whole mesh or object."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .rna import read

# Points that are closer than about this count as one.
_SAME_PLACE = 1e-6


def _edges(mesh: Any) -> NDArray[Any]:
    return read(mesh.edges, "vertices", np.int32, 2)


def _sums(indices: NDArray[Any], vectors: NDArray[Any], count: int) -> NDArray[Any]:
    return np.column_stack([np.bincount(indices, each, count) for each in vectors.T])


def _units(vectors: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-30))


def pointiness(mesh: Any) -> NDArray[Any]:
    """For each point: the angle between its normal and the mean of its edges, over pi, and then
    averaged with its neighbours'. It is a half on a plane."""
    positions = np.nan_to_num(read(mesh.vertices, "co", np.float32, 3)).astype(np.float64)
    places = np.round(positions / _SAME_PLACE) + 0
    _, firsts, welded = np.unique(places, axis=0, return_index=True, return_inverse=True)
    welded, count = welded.ravel().astype(np.int64), len(firsts)
    normals = _units(_sums(welded, read(mesh.vertex_normals, "vector", np.float32, 3), count))

    ends = np.sort(welded[_edges(mesh)], axis=1)
    low, high = np.divmod(np.unique(ends[:, 0] * count + ends[:, 1]), max(count, 1))
    here, there = np.concatenate([low, high]), np.concatenate([high, low])
    valence = np.bincount(here, minlength=count)
    outward = _sums(here, _units(positions[firsts[there]] - positions[firsts[here]]), count)
    cosines = (normals * outward).sum(axis=1) / np.maximum(valence, 1)
    own = np.where(valence > 0, np.arccos(cosines.clip(-1, 1)) / np.pi, 0)
    blurred = (own + np.bincount(here, own[there], count)) / (valence + 1)
    return np.asarray(blurred[welded], np.float32)


def _hashed(keys: NDArray[Any], words: int = 1) -> NDArray[Any]:
    """Jenkins' lookup3 of a word and any zeros after it, as a number from zero to one."""
    start = np.full(len(keys), 0xDEADBEEF + 4 * words + 13, np.uint32)
    changed, next_changed, mixed_in = start, start + keys.astype(np.uint32), start
    for bits in (14, 11, 25, 16, 4, 14, 24):
        turned = mixed_in << np.uint32(bits) | mixed_in >> np.uint32(32 - bits)
        changed, next_changed, mixed_in = next_changed, mixed_in, (changed ^ mixed_in) - turned
    return np.asarray(mixed_in / 0xFFFFFFFF, np.float32)


def random_of_name(name: str) -> float:
    """Object Info's number for an object that is no instance."""
    key = 0
    for letter in np.frombuffer(name.encode(errors="replace"), np.int8).tolist():
        key = (37 * key + letter) & 0xFFFFFFFF
    return float(_hashed(np.array([key]), words=2)[0])


def random_of_strands(numbers: NDArray[Any]) -> NDArray[Any]:
    return _hashed(numbers, words=2)


def random_per_island(mesh: Any) -> NDArray[Any]:
    """For each point. It is a hash of the root that union by rank gives the island, when the edges
    are taken in their order, so no faster way of finding islands would do."""
    parents, ranks = list(range(len(mesh.vertices))), bytearray(len(mesh.vertices))
    for a, b in _edges(mesh).tolist():
        while (above := parents[a]) != a:
            a = above
        while (above := parents[b]) != b:
            b = above
        if a == b:
            continue
        if ranks[a] < ranks[b]:
            parents[a] = b
        else:
            parents[b] = a
            ranks[a] += ranks[a] == ranks[b]
    roots = np.array(parents, np.intp)
    while not np.array_equal(higher := roots[roots], roots):
        roots = higher
    return _hashed(roots)
