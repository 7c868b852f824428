"""Keeps each object's number through a shot, and finds where a frame differs from the first."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .wire import Fields

_HIDDEN = 0xFFFFFFFF
_STATE = np.dtype(
    [("meshes", "<u4"), ("materials", "<u4"), ("visibilities", "<u4"), ("transforms", "<f8", 12)]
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


def _made_distinct(identities: NDArray[np.uint64]) -> NDArray[np.uint64]:
    while True:
        order = np.argsort(identities, kind="stable")
        ordered = identities[order]
        ranks = np.arange(len(order)) - np.searchsorted(ordered, ordered)
        if not ranks.any():
            return identities
        identities = identities.copy()
        identities[order] += ranks.astype(np.uint64) * np.uint64(0xD6E8FEB86659FD93)


class ObjectTracker:
    def __init__(self) -> None:
        self._identities = np.zeros(0, np.uint64)  # By the object's number.
        self._first: NDArray[Any] | None = None
        self._last_asked = np.zeros(0, np.uint64)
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
        if self._first is None:
            self._first = after

        changed = np.flatnonzero(before != after)
        table = {name: after[name][changed] for name in _STATE.names or ()}
        table["objects"] = changed.astype("<u4")
        if np.array_equal(singles := table["transforms"].astype("<f4"), table["transforms"]):
            table["transforms"] = singles
        return np.flatnonzero(numbers >= known), table if len(changed) else {}

    def _numbers_of(self, asked: NDArray[np.uint64]) -> NDArray[np.int64]:
        if np.array_equal(asked, self._last_asked):
            return self._last_numbers
        identities = _made_distinct(asked)
        numbers = np.zeros(len(identities), np.int64)
        new = np.ones(len(identities), bool)
        if len(self._identities):
            order = np.argsort(self._identities)
            places = np.searchsorted(self._identities[order], identities)
            numbers = order[np.minimum(places, len(order) - 1)]
            new = self._identities[numbers] != identities
        numbers[new] = len(self._identities) + np.arange(new.sum())
        self._identities = np.concatenate([self._identities, identities[new]])
        self._last_asked, self._last_numbers = asked, numbers
        return numbers
