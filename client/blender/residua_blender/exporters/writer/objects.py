"""Keeps each object's number through a shot, and finds where a frame differs from the first."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .wire import Fields

_HIDDEN = 0xFFFFFFFF
SAME_MESH = 0xFFFFFFFE
"""In a motion key: the object keeps the frame's mesh."""
_STATE = np.dtype(
    [
        ("meshes", "<u4"),
        ("materials", "<u4"),
        ("visibilities", "<u4"),
        ("transforms", "<f8", 12),
        ("randoms", "<f4"),
    ]
)


def identity_of(*names: str) -> int:
    """A number of 64 bits for Placements.identities."""
    text = "\0".join(names).encode(errors="replace")
    return int.from_bytes(hashlib.blake2b(text, digest_size=8).digest(), "little")


@dataclass
class Placements:
    """All the objects that a frame shows, each a row of these arrays."""

    identities: NDArray[np.uint64]
    """The same in each frame for the same thing. Equal ones are told apart by their order."""
    names: NDArray[Any]
    """Of str. An object keeps its first."""
    meshes: NDArray[np.uint32]
    materials: NDArray[np.uint32]
    visibilities: NDArray[np.uint32]
    transforms: NDArray[np.floating[Any]]
    """[objects][3][4]."""
    randoms: NDArray[np.floating[Any]] | None = None


def _made_distinct(identities: NDArray[np.uint64]) -> NDArray[np.uint64]:
    while True:
        order = np.argsort(identities, kind="stable")
        ordered = identities[order]
        ranks = np.arange(len(order)) - np.searchsorted(ordered, ordered)
        if not ranks.any():
            return identities
        identities = identities.copy()
        identities[order] += ranks.astype(np.uint64) * np.uint64(0xD6E8FEB86659FD93)


def _hashes_of(states: NDArray[Any], groups: NDArray[np.uint64]) -> NDArray[np.uint64]:
    hashes = groups.copy()
    for word in states.view("<u4").reshape(len(states), _STATE.itemsize // 4).T:
        hashes = (hashes ^ word ^ hashes >> np.uint64(29)) * np.uint64(0x9E3779B97F4A7C15)
    return _made_distinct(hashes)


def _keeping_still(
    last: NDArray[Any], now: NDArray[Any], names: NDArray[Any]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Instances that are known only by their place in a list all shift when one comes or goes.

    Gives some objects, and for each the one of the same name whose new state it had better take,
    so that what has not moved keeps its number.
    """
    changed = np.flatnonzero(last != now)
    groups = np.fromiter(map(hash, names[changed]), np.int64, len(changed)).view(np.uint64)
    toggled = (last["meshes"][changed] == _HIDDEN) != (now["meshes"][changed] == _HIDDEN)
    shifted = np.isin(groups, groups[toggled])
    changed, groups = changed[shifted], groups[shifted]
    was, is_now = (np.flatnonzero(each["meshes"][changed] != _HIDDEN) for each in (last, now))
    old = _hashes_of(last[changed[was]], groups[was])
    new = _hashes_of(now[changed[is_now]], groups[is_now])
    _, takers, givers = np.intersect1d(old, new, assume_unique=True, return_indices=True)
    takers, givers = was[takers], is_now[givers]
    # The states that this displaces go to the objects that it leaves without one.
    displaced, bereft = (
        rest[np.argsort(groups[rest], kind="stable")]
        for rest in (np.setdiff1d(takers, givers), np.setdiff1d(givers, takers))
    )
    return changed[np.append(takers, bereft)], changed[np.append(givers, displaced)]


def _table_of_changes(before: NDArray[Any], after: NDArray[Any]) -> Fields:
    changed = np.flatnonzero(before != after)
    table = {name: after[name][changed] for name in _STATE.names or ()}
    table["objects"] = changed.astype("<u4")
    if not table["randoms"].any():
        del table["randoms"]
    if np.array_equal(singles := table["transforms"].astype("<f4"), table["transforms"]):
        table["transforms"] = singles
    return table if len(changed) else {}


class ObjectTracker:
    def __init__(self) -> None:
        self._identities = np.zeros(0, np.uint64)  # By the object's number.
        self._names = np.zeros(0, object)
        self._first: NDArray[Any] | None = None
        self._last = np.zeros(0, _STATE)
        self._last_asked: NDArray[np.uint64] | None = None
        self._last_numbers = np.zeros(0, np.int64)

    def advance(self, shown: Placements) -> tuple[NDArray[np.intp], Fields]:
        """Gives the rows that are new objects, in their order, and a SceneObjectTable: at first of
        all objects, and later of those that differ from that."""
        known = len(self._identities)
        numbers = self._numbers_of(shown.identities)
        before = np.zeros(len(self._identities), _STATE)
        before["meshes"] = _HIDDEN
        after = before.copy()
        if self._first is not None:
            before[: len(self._first)] = self._first
        for name in ("meshes", "materials", "visibilities"):
            after[name][numbers] = getattr(shown, name)
        after["transforms"][numbers] = shown.transforms.reshape(-1, 12)
        if shown.randoms is not None:
            after["randoms"][numbers] = shown.randoms
        if self._first is None:
            self._first = after
        self._names = np.append(self._names, shown.names[numbers >= known])
        if known:
            self._keep_still(np.append(self._last, before[known:]), after)
        self._last = after

        return np.flatnonzero(numbers >= known), _table_of_changes(before, after)

    def moved(self, shown: Placements) -> Fields:
        """A SceneObjectTable of the last frame's objects that have another transform or mesh."""
        numbers, new = self._find(_made_distinct(shown.identities))
        rows = np.flatnonzero(~new)
        rows = rows[self._last["meshes"][numbers[rows]] != _HIDDEN]
        after = self._last.copy()
        after["transforms"][numbers[rows]] = shown.transforms.reshape(-1, 12)[rows]
        rows = rows[shown.meshes[rows] != SAME_MESH]
        after["meshes"][numbers[rows]] = shown.meshes[rows]
        return _table_of_changes(self._last, after)

    def _keep_still(self, last: NDArray[Any], now: NDArray[Any]) -> None:
        if np.array_equal(last["meshes"] == _HIDDEN, now["meshes"] == _HIDDEN):
            return
        takers, givers = _keeping_still(last, now, self._names)
        now[takers] = now[givers]
        self._identities[takers] = self._identities[givers]
        self._last_asked = None

    def _find(self, identities: NDArray[np.uint64]) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """Their numbers, and which of them have none."""
        numbers = np.zeros(len(identities), np.int64)
        new = np.ones(len(identities), bool)
        if len(self._identities):
            order = np.argsort(self._identities)
            places = np.searchsorted(self._identities[order], identities)
            numbers = order[np.minimum(places, len(order) - 1)]
            new = self._identities[numbers] != identities
        return numbers, new

    def _numbers_of(self, asked: NDArray[np.uint64]) -> NDArray[np.int64]:
        if self._last_asked is not None and np.array_equal(asked, self._last_asked):
            return self._last_numbers
        identities = _made_distinct(asked)
        numbers, new = self._find(identities)
        numbers[new] = len(self._identities) + np.arange(new.sum())
        self._identities = np.concatenate([self._identities, identities[new]])
        self._last_asked, self._last_numbers = asked, numbers
        return numbers
