"""From a tree of Blender's shader nodes to a SceneGraph. The rules for each kind are in rules/."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

import bpy
import numpy as np

from ..problems import ExportError, Losses
from ..writer.graph import GraphWriter, Input, Link, Node
from .grids import has_grid
from .images import Images
from .meshes import Needs
from .nodes import Links, Socket
from .view import View

_MOST_NODES = 16384  # The renderer's limits.
_MOST_LAYERS = 16
_LUMINANCE = (0.2126729, 0.7151522, 0.072175)
# The node that turns any value into one of this type of socket, and its own sockets' name.
_CONVERTERS = {"RGBA": ("RGB", "Color"), "VECTOR": ("Vector", "Vector")}


@dataclass
class Surroundings:
    """What all the graphs of a shot share."""

    images: Images
    losses: Losses
    view: View


# Gives what an output of a node carries.
Rule = Callable[["Translation", Socket], Input]


def _kind_of(rna: Any) -> str:
    return str(rna.type) if rna.type in ("SHADER", "RGBA", "VECTOR", "INT", "BOOLEAN") else "VALUE"


def constant_of(rna: Any) -> Input:
    value = getattr(rna, "default_value", None)
    if value is None or isinstance(value, str):
        return None
    return (*map(float, value), 0.0)[:3] if hasattr(value, "__len__") else float(value)


class Translation:
    """Losses are put down to `name`. `thing` is the object that wears a material, if one does."""

    def __init__(
        self,
        rules: Mapping[str, Rule],
        surroundings: Surroundings,
        subject: Literal["material", "world", "lamp"],
        name: str,
        thing: Any = None,
        instancer: Any = None,
    ) -> None:
        self.graph, self.links = GraphWriter(), Links()
        self.images, self.view = surroundings.images, surroundings.view
        self.subject, self.name = subject, name
        self.thing, self.instancer = thing, instancer
        self.asks_object = False
        """Whether it holds for `thing` alone."""
        self.asks_random = False
        self.asks_frame = False
        """Whether it may change though its own nodes do not."""
        self.displaces = False
        self.in_volume = False
        """Whether the nodes that are being read feed the Volume output."""
        self.material_index = 0
        self._tangent_map: str | None = None
        self._rules, self._losses = rules, surroundings.losses
        self._uv_maps: list[str] = []
        self._attributes: list[str] = []
        self._grids: list[str] = []
        self._known: dict[Socket, Input] = {}

    @property
    def needs(self) -> Needs:
        return Needs(
            tuple(self._uv_maps), tuple(self._attributes), self.displaces, tuple(self._grids)
        )

    def lose(self, loss: str) -> None:
        self._losses.add(loss, self.name)

    def lose_node(self, output: Socket, instead: str = "") -> None:
        self.lose(f"The {output.node.bl_label} node is not carried{instead}")

    def miss(self, what: str, path: str) -> None:
        self._losses.add_missing(what, path)

    def uv_set(self, name: str) -> int:
        return self._place_in(self._uv_maps, name)

    def tangent_set(self, name: str) -> int:
        if self._tangent_map not in (None, name):
            self.lose("All the tangents of a material follow one of its UV maps")
        self._tangent_map = name
        return self.uv_set(name)

    def attribute(self, name: str, output: str) -> Link:
        return self.graph.add("Attribute", {"Number": self._place_in(self._attributes, name)})[
            output
        ]

    def grid(self, name: str) -> Node | None:
        """None unless it is asked for in the volume of an object that has it."""
        if not self.in_volume or not has_grid(self.thing, name):
            return None
        return self.graph.add("Grid", {"Number": self._place_in(self._grids, name)})

    def volume(self, tree: Any) -> Input:
        """What feeds the Volume output. A node may mean something else there."""
        self.in_volume, on_surface, self._known = True, self._known, {}
        volume = self.end(tree, "Volume")
        self.in_volume, self._known = False, on_surface
        return volume

    def end(self, tree: Any, identifier: str) -> Input:
        """What feeds this input of the tree's output node."""
        node = tree.get_output_node("CYCLES")
        socket = Socket(node.inputs[identifier]) if node and identifier in node.inputs else None
        limit = sys.getrecursionlimit()
        sys.setrecursionlimit(limit + 4000)  # The renderer refuses chains that need more.
        try:
            return self.linked(socket)
        except RecursionError:
            raise ExportError(f'the nodes of "{self.name}" form too long a chain') from None
        finally:
            sys.setrecursionlimit(limit)

    def linked(self, socket: Socket | None) -> Input:
        """As `value`, but None unless a node feeds it."""
        return self.value(socket) if self.links.is_fed(socket) else None

    def value(self, socket: Socket | None) -> Input:
        """What arrives at an input, in that input's type."""
        if socket is None:
            return None
        way = self.links.way_back(socket)
        value = self._output(way[-1]) if way[-1].rna.is_output else constant_of(way[-1].rna)
        kinds = [_kind_of(each.rna) for each in reversed(way)]
        if isinstance(value, Link) and bpy.app.version[:2] == (5, 0):
            kinds = [kinds[0], kinds[-1]]  # That version converts no link at a group's sockets.
        for before, after in pairwise(kinds):
            if before != after and value is not None:
                value = self._converted(value, before, after)
        return value

    def _output(self, output: Socket) -> Input:
        if output not in self._known:
            self._known[output] = None  # Should it feed itself.
            kind = output.node.bl_idname.removeprefix("ShaderNode")
            self._known[output] = self._rules.get(kind, self._rules[""])(self, output)
            if len(self._known) > _MOST_NODES:
                raise ExportError(
                    f'"{self.name}" is past {_MOST_NODES} nodes at "{output.node.name}"'
                )
        return self._known[output]

    def _converted(self, value: Input, before: str, after: str) -> Input:
        if before == "SHADER":
            return None
        if after == "SHADER":
            color = value if before == "RGBA" else self._converted(value, before, "RGBA")
            return self.graph.add("Emission", {"Color": color})["Emission"]
        if isinstance(value, Link):
            kind, name = _CONVERTERS.get(after, ("Value", "Value"))
            value = self.graph.add(kind, {name: value})[name]
        elif after in _CONVERTERS:
            value = tuple(np.broadcast_to(np.array(value), 3).tolist())
        elif isinstance(value, tuple):
            value = float(np.dot(value, _LUMINANCE) if before == "RGBA" else np.mean(value))
        if after == "BOOLEAN":
            return self.graph.math("GREATER_THAN", value, 0)
        return self.graph.math("TRUNC", value) if after == "INT" else value

    def _place_in(self, layers: list[str], name: str) -> int:
        if name not in layers and len(layers) == _MOST_LAYERS:
            raise ExportError(
                f'"{self.name}" reads over {_MOST_LAYERS} UV maps, attributes or grids'
            )
        if name not in layers:
            layers.append(name)
        return layers.index(name)
