"""What a prim shows at a moment, as arrays, so that a million instances cost no Python loop."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from residua._exporters.writer import Placements, identity_of
from residua._usd.timing import Array, Moment

MOST_OBJECTS = 4_000_000  # The renderer's limit.
RANDOM_STEPS = 1 << 22
"""An instance's number, over this, is its object's random number: exact in single precision."""


class Wear(NamedTuple):
    """One row, but for its place."""

    mesh: int
    material: int
    visibility: int
    instancer: int = 0
    """The one whose primvars the material reads for each instance, or zero."""


class PlacedLight(NamedTuple):
    identity: int
    name: str
    light: Any
    matrix: Array


def _mixed(identities: Array, salts: Any) -> Array:
    mixed = (identities ^ salts) * np.uint64(0x9E3779B97F4A7C15)
    return np.asarray(mixed ^ mixed >> np.uint64(31))


@dataclass(frozen=True)
class Rows:
    """Names, identities and matrices are relative to the prim that gives them."""

    names: list[str]
    name_numbers: Array
    identities: Array
    wear: Array
    matrices: Array
    randoms: Array
    lights: list[PlacedLight] = field(default_factory=list)

    @staticmethod
    def of(parts: dict[str, Wear]) -> "Rows":
        count = len(parts)
        return Rows(
            list(parts),
            np.arange(count),
            np.array([identity_of(name) for name in parts], np.uint64),
            np.array(list(parts.values()), np.uint32).reshape(count, len(Wear._fields)),
            np.eye(4)[None].repeat(count, 0),
            np.zeros(count, np.float32),
        )

    def __len__(self) -> int:
        return len(self.identities)

    def placed(self, name: str, matrix: Array) -> "Rows":
        salt = identity_of(name)
        return Rows(
            [name + each for each in self.names],
            self.name_numbers,
            _mixed(self.identities, np.uint64(salt)),
            self.wear,
            self.matrices @ matrix,
            self.randoms,
            [
                PlacedLight(hash((x.identity, salt)), name + x.name, x.light, x.matrix @ matrix)
                for x in self.lights
            ],
        )

    def instanced(self, instancer: int, numbers: Array, ids: Array, matrices: Array) -> "Rows":
        """A copy for each instance. `numbers` are their places in the instancer's arrays."""
        count, salts = len(ids), _mixed(ids.astype(np.uint64), np.uint64(1 << 62))
        asks = self.wear[:, Wear._fields.index("instancer")] == instancer
        randoms = np.where(asks, numbers[:, None] / RANDOM_STEPS, self.randoms)
        return Rows(
            self.names,
            np.tile(self.name_numbers, count),
            _mixed(self.identities, salts[:, None]).ravel(),
            np.tile(self.wear, (count, 1)),
            (self.matrices @ matrices[:, None]).reshape(-1, 4, 4),
            randoms.astype(np.float32).ravel(),
            [
                x._replace(identity=hash((x.identity, int(salt))), matrix=x.matrix @ matrix)
                for x in self.lights
                for salt, matrix in zip(salts, matrices, strict=True)
            ],
        )

    def with_light(self, light: Any) -> "Rows":
        return replace(self, lights=[PlacedLight(0, "", light, np.eye(4))])

    def placements(self) -> Placements:
        meshes, materials, visibilities, _ = self.wear.T
        names = np.array(self.names, object)[self.name_numbers]
        transforms = self.matrices[:, :, :3].transpose(0, 2, 1) + 0  # Without negative zeros.
        return Placements(
            self.identities, names, meshes, materials, visibilities, transforms, self.randoms
        )


NOTHING = Rows.of({})


def joined(all_rows: Sequence[Rows]) -> Rows:
    some = [rows for rows in all_rows if len(rows) or rows.lights]
    if len(some) <= 1:
        return some[0] if some else NOTHING
    firsts = np.cumsum([0] + [len(rows.names) for rows in some[:-1]])
    name_numbers = np.concatenate([rows.name_numbers for rows in some])
    columns = ("identities", "wear", "matrices", "randoms")
    return Rows(
        [name for rows in some for name in rows.names],
        name_numbers + firsts.repeat([len(rows) for rows in some]),
        **{name: np.concatenate([getattr(rows, name) for rows in some]) for name in columns},
        lights=[light for rows in some for light in rows.lights],
    )


class Source(Protocol):
    """A prim that shows something."""

    varies: bool
    """Known once `at` has been called. If it is false, no other call is needed."""

    def at(self, moment: Moment) -> Rows: ...
