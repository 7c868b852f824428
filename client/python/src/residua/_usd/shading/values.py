"""Arithmetic that writes a graph. A vector is held as its numbers, as the renderer runs it."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from residua._exporters.writer.graph import GraphWriter, Input, Link

Scalar = float | Link

_FOLDED: dict[str, Callable[..., float]] = {
    "ADD": operator.add,
    "SUBTRACT": operator.sub,
    "MULTIPLY": operator.mul,
    "DIVIDE": lambda a, b: a / b if b else 0.0,
    "MINIMUM": min,
    "MAXIMUM": max,
    "LESS_THAN": lambda a, b: float(a < b),
}


@dataclass(frozen=True)
class Value:
    """One number stands for as many as the other operand has."""

    graph: "Graph"
    parts: tuple[Scalar, ...]

    def __len__(self) -> int:
        return len(self.parts)

    def __iter__(self) -> Iterator["Value"]:
        return (Value(self.graph, (part,)) for part in self.parts)

    def __getitem__(self, index: int | slice) -> "Value":
        part = self.parts[index]
        return Value(self.graph, part if isinstance(part, tuple) else (part,))

    def __add__(self, other: Any) -> "Value":
        return self.do("ADD", other)

    def __sub__(self, other: Any) -> "Value":
        return self.do("SUBTRACT", other)

    def __rsub__(self, other: Any) -> "Value":
        return self.graph.value(other) - self

    def __mul__(self, other: Any) -> "Value":
        return self.do("MULTIPLY", other)

    def __truediv__(self, other: Any) -> "Value":
        return self.do("DIVIDE", other)

    def __neg__(self) -> "Value":
        return self * -1

    def do(self, operation: str, *others: Any) -> "Value":
        """One of the Math node's, on each number."""
        operands = [self, *map(self.graph.value, others)]
        size = max(map(len, operands))
        columns = zip(*(each.resized(size).parts for each in operands), strict=True)
        return Value(self.graph, tuple(self.graph.scalar(operation, *each) for each in columns))

    @property
    def is_constant(self) -> bool:
        return not any(isinstance(part, Link) for part in self.parts)

    def is_all(self, number: float) -> bool:
        return all(part == number for part in self.parts)

    def resized(self, size: int) -> "Value":
        """What is added is 0, or 1 for an alpha."""
        padded = (
            self.parts * size
            if len(self) == 1
            else (*self.parts, *(0.0, 0.0, 0.0, 1.0)[len(self) :])
        )
        return Value(self.graph, padded[:size])

    def less(self, other: Any) -> "Value":
        return self.do("LESS_THAN", other)

    def clamped(self, low: Any = 0, high: Any = 1) -> "Value":
        return self.do("MAXIMUM", low).do("MINIMUM", high)

    def mixes(self, at_zero: Any, at_one: Any) -> "Value":
        return (1 - self).do("MULTIPLY", at_zero) + self.do("MULTIPLY", at_one)

    def smoothstep(self, low: Any, high: Any) -> "Value":
        t: Value = ((self - low) / (self.graph.value(high) - low)).clamped()
        return t * t * (3 - t * 2)

    def dot(self, other: Any) -> "Value":
        first, *rest = self.do("MULTIPLY", other)
        return sum(rest, first)

    def transformed(self, rows: Any) -> "Value":
        """By a matrix, as a column."""
        return self.graph.value([self.dot(list(row)) for row in rows])

    def turned(self, degrees: "Value") -> "Value":
        """Two numbers, counter-clockwise."""
        if degrees.is_all(0):
            return self
        (x, y), angle = self.resized(2), degrees.do("RADIANS")
        cos, sin = angle.do("COSINE"), angle.do("SINE")
        return self.graph.value([x * cos - y * sin, x * sin + y * cos])

    def socket(self) -> Input:
        """As an input of a node."""
        if len(self) == 1:
            return self.parts[0]
        three: Any = self.resized(3).parts
        if self.is_constant:
            return tuple(three)
        return self.graph.add("CombineXYZ", dict(zip("XYZ", three, strict=True)))["Vector"]


class Graph(GraphWriter):
    def value(self, given: Any) -> Value:
        """Of a number, a link to one, a Value, or a sequence of those."""
        if isinstance(given, Value):
            return given
        if isinstance(given, Link):
            return Value(self, (given,))
        if isinstance(given, int | float):
            return Value(self, (float(given),))
        return Value(self, tuple(part for each in given for part in self.value(each).parts))

    def triple(self, link: Link) -> Value:
        """Of an output that is a vector or a colour."""
        parts = self.add("SeparateXYZ", {"Vector": link})
        return Value(self, tuple(parts[axis] for axis in "XYZ"))

    def scalar(self, operation: str, *operands: Scalar) -> Scalar:
        if operation in _FOLDED and not any(isinstance(each, Link) for each in operands):
            return _FOLDED[operation](*operands)
        if operation == "MULTIPLY" and 0 in operands:
            return 0.0
        neutral = {"ADD": 0, "SUBTRACT": 0, "MULTIPLY": 1, "DIVIDE": 1, "POWER": 1}.get(operation)
        if operands[1:] == (neutral,):
            return operands[0]
        if operands[0] == neutral and operation in ("ADD", "MULTIPLY"):
            return operands[1]
        return self.math(operation, *operands)

    def shader(self, kind: str, inputs: dict[str, Any] | None = None) -> Link:
        given = {x: y.socket() if isinstance(y, Value) else y for x, y in (inputs or {}).items()}
        output = {"Emission": "Emission", "MixShader": "Shader", "AddShader": "Shader"}
        return self.add(kind, given)[output.get(kind, "BSDF")]

    def mix(self, share: Value, at_zero: Link, at_one: Link) -> Link:
        if share.is_all(0) or share.is_all(1):
            return at_one if share.is_all(1) else at_zero
        return self.shader("MixShader", {"Fac": share, "Shader": at_zero, "Shader_001": at_one})

    def glowing(self, surface: Link, emission: Value) -> Link:
        if emission.is_all(0):
            return surface
        glow = self.shader("Emission", {"Color": emission.resized(3)})
        return self.shader("AddShader", {"Shader": surface, "Shader_001": glow})


def z_up(vector: Any) -> tuple[Any, Any, Any]:
    """From the scene's world to the one that nodes see."""
    x, y, z = vector
    return x, -z, y


def y_up(vector: Any) -> tuple[Any, Any, Any]:
    x, y, z = vector
    return x, z, -y
