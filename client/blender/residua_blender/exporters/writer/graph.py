"""A SceneGraph, a node at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .wire import Fields, encode

_LARGEST = 1e15


@dataclass(frozen=True)
class Link:
    node: int
    output: str


# A link, a number or three of them. None leaves an input at its default.
Input = Link | float | tuple[float, ...] | None


@dataclass(frozen=True)
class Node:
    index: int

    def __getitem__(self, output: str) -> Link:
        return Link(self.index, output)


def _tame(numbers: Any) -> Any:
    return np.nan_to_num(np.asarray(numbers, float)).clip(-_LARGEST, _LARGEST).ravel()


def _input(value: Input) -> Fields | None:
    if isinstance(value, Link):
        return {"node": value.node, "output": value.output}
    return None if value is None else {"value": _tame(value)}


class GraphWriter:
    def __init__(self) -> None:
        self._nodes: list[bytes] = []
        self._known: dict[bytes, Node] = {}

    def __len__(self) -> int:
        return len(self._nodes)

    def add(
        self,
        kind: str,
        inputs: Mapping[str, Input] | None = None,
        name: str = "",
        table: Any = None,
        images: Sequence[int] = (),
        **options: str | bool,
    ) -> Node:
        """A node that is there already, under any name, is not added again."""
        fields = {
            "type": kind,
            "inputs": {
                key: _input(each) for key, each in (inputs or {}).items() if each is not None
            },
            "options": {
                key: str(each).lower() if isinstance(each, bool) else each
                for key, each in options.items()
            },
            "table": None if table is None else _tame(table),
            "images": list(images),
        }
        message = encode("SceneNode", fields)
        if message not in self._known:
            self._known[message] = Node(len(self._nodes))
            self._nodes.append(encode("SceneNode", {"name": name or None}) + message)
        return self._known[message]

    def math(self, operation: str, *arguments: Input) -> Link:
        inputs = dict(zip(("Value", "Value_001", "Value_002"), arguments, strict=False))
        return self.add("Math", inputs, operation=operation)["Value"]

    def vector_math(self, operation: str, *arguments: Input) -> Node:
        inputs = dict(zip(("Vector", "Vector_001", "Vector_002"), arguments, strict=False))
        return self.add("VectorMath", inputs, operation=operation)

    def finish(
        self,
        surface: Input,
        displacement: Input = None,
        method: int | None = None,
        volume: Input = None,
    ) -> Fields:
        return {
            "nodes": self._nodes,
            "surface": _input(surface),
            "displacement": _input(displacement),
            "displacement_method": method,
            "volume": _input(volume),
        }
