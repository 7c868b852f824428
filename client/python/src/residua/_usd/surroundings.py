"""What all the prims of one export share."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from residua._exporters.problems import Losses
from residua._exporters.writer import SceneWriter
from residua._usd.geometry.subdivision import Subdivider
from residua._usd.lighting.links import Links
from residua._usd.shading.images import Images
from residua._usd.shading.materials import Materials


@dataclass
class Surroundings:
    stage: Any
    writer: SceneWriter
    losses: Losses
    images: Images
    materials: Materials
    subdivider: Subdivider
    instancer_numbers: Iterator[int] = field(default_factory=lambda: itertools.count(1))
    meshes: dict[bytes, dict[int, int]] = field(default_factory=dict)
    """The numbers of those that were written of a surface, by its hash."""
    has_dome: bool = False
    """At any time. The world is then black while no dome shines."""

    @cached_property
    def links(self) -> Links:
        return Links(self.stage, self.losses)

    def lose(self, loss: str, thing: Any) -> None:
        """`thing` is a prim or a property."""
        self.losses.add(loss, str(thing.GetPath()))
