"""Shader nodes and where their inputs come from: UsdShade's, and those of MaterialX's library,
which defines many of its nodes as graphs of others."""

import re
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

import MaterialX
from pxr import UsdShade

from residua._exporters.problems import ExportError

mx: Any = MaterialX
WIDTHS = {"vector2": 2, "vector3": 3, "color3": 3, "vector4": 4, "color4": 4}
# Of MaterialX 1.38.
_RENAMED = {"ND_normalmap": "ND_normalmap_float"}


@cache
def library() -> Any:
    document = mx.createDocument()
    mx.loadLibraries(mx.getDefaultDataLibraryFolders(), mx.getDefaultDataSearchPath(), document)
    return document


class Constant(NamedTuple):
    value: Any
    attribute: Any = None
    """With one, that has the value."""


class Output(NamedTuple):
    node: "Node"
    name: str


class Geometric(NamedTuple):
    """An input that is left to a property of the surface, such as UV0 or Nworld."""

    name: str


class Dangling(NamedTuple):
    path: str
    otherwise: Constant | None


Feed = Constant | Output | Geometric | Dangling | None


def literal_of(element: Any) -> Any:
    """The value of one of MaterialX's inputs, as numbers or a string."""
    text, kind = element.getValueString(), element.getType()
    if kind in ("string", "filename") or not text:
        return text or None
    if kind == "boolean":
        return float(text == "true")
    try:
        return tuple(float(each) for each in text.replace(",", " ").split())
    except ValueError:
        raise ExportError(
            f'MaterialX input {element.getNamePath()}: "{text}" is no {kind}'
        ) from None


class Node:
    """`identifier` is UsdShade's id, which for MaterialX is the name of a definition."""

    identifier: str
    path: str

    def own_feed(self, name: str) -> Feed:
        raise NotImplementedError

    @cached_property
    def definition(self) -> Any:
        name = _RENAMED.get(self.identifier, self.identifier)
        return library().getNodeDef(name) if name.startswith("ND_") else None

    @cached_property
    def kind(self) -> str:
        """Such as "image" or "UsdPrimvarReader", without its types."""
        if self.definition:
            return str(self.definition.getNodeString())
        found = re.match(r"ND_([^_]+)|(Usd[A-Za-z0-9]+)", self.identifier)
        return found[1] or found[2] if found else self.identifier

    @cached_property
    def type(self) -> str:
        """Of its result, in MaterialX's words."""
        return str(self.definition.getType() if self.definition else self.identifier.split("_")[-1])

    def feed(self, name: str) -> Feed:
        own = self.own_feed(name)
        if own is not None or not (
            self.definition and (usual := self.definition.getActiveInput(name))
        ):
            return own
        if geometric := usual.getDefaultGeomPropString():
            return Geometric(geometric)
        return None if (value := literal_of(usual)) is None else Constant(value)

    def inside(self, output: str) -> Feed:
        """What makes that output, if the library has a graph for this node."""
        graphs = (
            library().getMatchingImplementations(self.definition.getName())
            if self.definition
            else ()
        )
        for graph in graphs:
            if graph.isA(mx.NodeGraph):
                end = graph.getOutput(output) or graph.getOutputs()[0]
                return _library_feed(end, self)
        return None


def feed_of(attribute: Any) -> Feed:
    """Follows connections through the interfaces of materials and node graphs.

    A shader's output need not be declared, which files that were written by hand often forget.
    """
    value, seen = None, set()
    while attribute and attribute not in seen:
        seen.add(attribute)
        if attribute.HasAuthoredValue():
            value = Constant(None, attribute)
        if not (targets := attribute.GetConnections()):
            return value
        prim = attribute.GetStage().GetPrimAtPath(targets[0].GetPrimPath())
        if prim and prim.IsA(UsdShade.Shader) and targets[0].name.startswith("outputs:"):
            return Output(ShaderNode(prim), targets[0].name.removeprefix("outputs:"))
        source = (
            prim.GetAttribute(targets[0].name) if prim and targets[0].IsPropertyPath() else None
        )
        if not source or source in seen:
            return Dangling(str(attribute.GetPath()), value)
        attribute = source
    return None


@dataclass(frozen=True)
class ShaderNode(Node):
    prim: Any

    @cached_property
    def identifier(self) -> str:  # type: ignore[override]
        shader = UsdShade.Shader(self.prim)
        source = "sourceAsset" if shader.GetImplementationSource() != "id" else ""
        return str(shader.GetShaderId() or source or "untyped")

    @cached_property
    def path(self) -> str:  # type: ignore[override]
        return str(self.prim.GetPath())

    def own_feed(self, name: str) -> Feed:
        return feed_of(self.prim.GetAttribute(f"inputs:{name}"))


@dataclass(frozen=True)
class LibraryNode(Node):
    """One of the graph that stands for `outer`."""

    graph: str
    name: str
    outer: Node

    @cached_property
    def element(self) -> Any:
        return library().getNodeGraph(self.graph).getNode(self.name)

    @cached_property
    def identifier(self) -> str:  # type: ignore[override]
        definition = self.element.getNodeDef()
        return str(definition.getName() if definition else self.element.getCategory())

    @cached_property
    def path(self) -> str:  # type: ignore[override]
        return self.outer.path

    def own_feed(self, name: str) -> Feed:
        port = self.element.getInput(name)
        return _library_feed(port, self.outer) if port else None


def _library_feed(port: Any, outer: Node) -> Feed:
    if name := port.getAttribute("interfacename"):
        return outer.feed(name)
    if name := port.getNodeName():
        graph = port.getParent() if port.isA(mx.Output) else port.getParent().getParent()
        return Output(LibraryNode(graph.getName(), name, outer), port.getOutputString() or "out")
    return None if (value := literal_of(port)) is None else Constant(value)
