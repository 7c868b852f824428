"""One network, at one time and for one set of primvars, as a graph."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from pxr import Sdf

from residua._exporters.problems import ExportError, Losses
from residua._exporters.writer.graph import Link
from residua._usd.geometry.surface import Needs, widened
from residua._usd.poses import stage_to_scene, unit
from residua._usd.primvars import Found, Primvar, Scope, constant_of, find
from residua._usd.rows import RANDOM_STEPS
from residua._usd.shading.colors import LINEAR, to_working_space
from residua._usd.shading.images import Images
from residua._usd.shading.network import Constant, Dangling, Feed, Geometric, Node, Output
from residua._usd.shading.textures import texel
from residua._usd.shading.values import Graph, Value, y_up, z_up
from residua._usd.timing import value_at, varies

Rule = Callable[["Translation", Node, str], Value]
_TABLE_WIDTH = 2048


class UnknownNodeError(Exception):
    """Its argument is the node."""


class Translation:
    def __init__(
        self,
        rules: Mapping[str, Rule],
        stage: Any,
        images: Images,
        losses: Losses,
        scope: Scope,
        time: float,
    ) -> None:
        self.graph, self.stage, self.images, self.losses, self.time = (
            Graph(),
            stage,
            images,
            losses,
            time,
        )
        self.asked: dict[str, Found | None] = {}
        self.varies = False
        self.is_whole = True
        """No node was unknown."""
        self.instancer = 0
        self.uv_set = 0
        """The one that was read last, whose tangents a normal map wants."""
        self.needs = Needs()
        self._rules, self._scope = rules, scope
        self._known: dict[Output, tuple[Value, int] | None] = {}

    def lose(self, loss: str, node: Node) -> None:
        self.losses.add(loss, node.path)

    def input(self, node: Node, name: str, default: Any = 0) -> Value:
        value = self.value_of(node.feed(name))
        return self.graph.value(default) if value is None else value

    def tried(self, node: Node, name: str, default: Any = 0) -> Value:
        """A surface's input. If an unknown node feeds it, it has its default."""
        try:
            return self.input(node, name, default)
        except UnknownNodeError as error:
            unknown = error.args[0]
            self.lose(f"What the node {unknown.identifier} feeds has its default", unknown)
            self.is_whole = False
            return self.graph.value(default)

    def setting(self, node: Node, name: str, default: Any = "") -> Any:
        """An input that is no signal, such as a name or a mode."""
        feed = self._plain(node.feed(name))
        if isinstance(feed, Output):  # A primvar may give it.
            reader = feed.node
            found = self._find(
                self.setting(reader, "varname") or self.setting(reader, "geomprop", "?")
            )
            if found and found.kind == "value":
                return found.what
            return self.setting(reader, "fallback", self.setting(reader, "default", default))
        value = self._read(feed) if isinstance(feed, Constant) else None
        return default if value is None else value[0] if isinstance(value, tuple) else value

    def attribute(self, node: Node, name: str) -> Any:
        """The one that holds an input's value, if any does."""
        feed = self._plain(node.feed(name))
        return feed.attribute if isinstance(feed, Constant) else None

    def value_of(self, feed: Feed) -> Value | None:
        feed = self._plain(feed)
        if isinstance(feed, Output):
            return self._output(feed)
        if isinstance(feed, Geometric):
            return self.geometric(feed.name)
        value = self._read(feed) if isinstance(feed, Constant) else None
        if value is None or isinstance(value, str | Sdf.AssetPath):
            return None
        numbers = np.nan_to_num(np.array(value, float)).reshape(1, -1)
        if isinstance(feed, Constant) and feed.attribute and numbers.size in (3, 4):
            numbers = to_working_space(numbers, feed.attribute)
        return self.graph.value(numbers[0].tolist()) if numbers.size else None

    def primvar(self, name: str) -> Value | None:
        """An empty name stands for the usual texture coordinates."""
        if (found := self._find(name)) is None:
            return None
        if found.kind in ("uv", "attribute"):
            return self._layer(found.kind == "uv", *found.what)
        value = found.what
        if found.kind == "read":
            self.varies |= found.what.varies
            if found.what.instancer:
                return self._of_instance(found.what)
            value = constant_of(found.what, self.time)
        return self.graph.value(value) if isinstance(value, tuple) else None

    def geometric(self, name: str) -> Value:
        """By MaterialX's names. Its world is the stage's."""
        graph = self.graph
        if name.startswith("UV"):
            return (self.primvar("") or graph.value(0)).resized(2)
        if name[0] in "TB":
            self.primvar("")
            tangent = graph.add("Tangent", {"Set": self.uv_set}, direction_type="UV_MAP")["Tangent"]
            across = graph.vector_math("CROSS_PRODUCT", graph.add("Geometry")["Normal"], tangent)
            link = tangent if name[0] == "T" else across["Vector"]
        elif name in ("Pobject", "Nobject"):
            return graph.triple(graph.add("TexCoord")["Object" if name[0] == "P" else "Normal"])
        else:
            link = graph.add("Geometry")[{"P": "Position", "V": "Incoming"}.get(name[0], "Normal")]
        value = self.to_stage(link, is_point=name[0] == "P")
        return -value if name[0] == "V" else value

    def to_stage(self, link: Link, is_point: bool = False) -> Value:
        """From the world that nodes see."""
        matrix = np.linalg.inv(stage_to_scene(self.stage))[:3, :3].T
        scene = self.graph.value(y_up(self.graph.triple(link)))
        return scene.transformed((matrix if is_point else unit(matrix)).tolist())

    def from_stage(self, direction: Value) -> Value:
        matrix = unit(stage_to_scene(self.stage)[:3, :3].T)
        return self.graph.value(z_up(direction.resized(3).transformed(matrix.tolist())))

    def _find(self, name: str) -> Found | None:
        found = self.asked[name] = find(self._scope, name, self.time)
        return found

    def _plain(self, feed: Feed) -> Feed:
        if not isinstance(feed, Dangling):
            return feed
        self.losses.add("Connections that lead nowhere are ignored", feed.path)
        return feed.otherwise

    def _read(self, constant: Constant) -> Any:
        if not constant.attribute:
            return constant.value
        self.varies |= varies(constant.attribute)
        return value_at(constant.attribute, self.time)

    def _output(self, output: Output) -> Value:
        node, name = output
        if output in self._known:
            if (known := self._known[output]) is None:
                raise ExportError(f"the shader {node.path} feeds itself")
            self.uv_set = known[1]
            return known[0]
        self._known[output] = None
        try:
            rule = self._rules.get(node.kind)
            value = rule(self, node, name) if rule else self.value_of(node.inside(name))
        finally:
            del self._known[output]
        if value is None:
            raise UnknownNodeError(node)
        self._known[output] = value, self.uv_set
        return value

    def _layer(self, is_uv: bool, name: str, width: int) -> Value:
        graph, field = self.graph, "uv_sets" if is_uv else "attributes"
        names = tuple(dict.fromkeys((*getattr(self.needs, field), name)))
        if is_uv:
            self.needs, self.uv_set = self.needs._replace(uv_sets=names), names.index(name)
            return graph.triple(graph.add("UVMap", {"Set": self.uv_set})["UV"])[:width]
        self.needs = self.needs._replace(attributes=names)
        node = graph.add("Attribute", {"Number": names.index(name)})
        return graph.value([graph.triple(node["Vector"]), node["Alpha"]])[:width]

    def _of_instance(self, primvar: Primvar) -> Value | None:
        """The values are an image, in which an instance finds its own by its random number."""
        if self.instancer not in (0, primvar.instancer):
            loss = "A material reads the primvars of only one of nested instancers"
            self.losses.add(loss, str(primvar.attribute.GetPath()))
            return None
        if not primvar.is_numeric or (values := primvar.values(self.time)) is None:
            return None
        rows = widened(values.flattened())
        if (rows == rows[0]).all():
            return self.graph.value(rows[0].tolist())[: primvar.width]
        self.instancer, width = primvar.instancer, min(len(rows), _TABLE_WIDTH)
        pixels = np.pad(rows, ((0, -len(rows) % width), (0, 0))).reshape(-1, width, 4)
        number = self.graph.value(self.graph.add("ObjectInfo")["Random"]) * RANDOM_STEPS
        row = ((number + 0.5) / width).do("FLOOR")
        place = [(number - row * width + 0.5) / width, 1 - (row + 0.5) / len(pixels)]
        picture, uv = self.images.of_pixels(pixels), self.graph.value(place)
        return texel(picture, uv, LINEAR, interpolation="Closest")[: primvar.width]
