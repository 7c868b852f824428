"""Which material a prim wears, written once for all the prims to which it is the same."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol

from pxr import UsdShade

from residua._exporters.problems import Losses
from residua._exporters.writer import Fields, SceneWriter, schema
from residua._exporters.writer.wire import encode
from residua._usd.geometry.surface import Needs
from residua._usd.primvars import Scope, find
from residua._usd.shading import patterns, preview
from residua._usd.shading.images import Images
from residua._usd.shading.network import Node, Output, feed_of
from residua._usd.shading.surfaces import SURFACES
from residua._usd.shading.translation import Translation

_RULES = patterns.RULES | preview.RULES


class Glow(Protocol):
    """What a prim wears in place of a material, if it is a light."""

    varies: bool

    def material(self, time: float) -> Fields: ...


@dataclass(eq=False)
class Look:
    write: Callable[["Look", float], None]
    number: int = 0
    needs: Needs = field(default_factory=Needs)
    instancer: int = 0
    varies: bool = False
    time: float | None = None

    def update(self, time: float) -> None:
        if self.time is None or (self.varies and self.time != time):
            self.write(self, time)
            self.time = time


@dataclass
class _Family:
    """The looks of one material, by what their prims have of the primvars that it asks for."""

    asked: dict[str, None] = field(default_factory=dict)
    looks: dict[Hashable, Look] = field(default_factory=dict)

    def key(self, scope: Scope, time: float) -> Hashable:
        return tuple(find(scope, name, time) for name in self.asked)


def _terminal(material: Any, context: str, name: str) -> Node | None:
    feed = feed_of(material.GetAttribute(f"outputs:{context}{name}"))
    node = feed.node if isinstance(feed, Output) else None
    if (
        node
        and node.kind == "surfacematerial"
        and isinstance(x := node.feed(f"{name}shader"), Output)
    ):
        return x.node
    return node


def _surfaces_of(material: Any) -> Iterator[tuple[str, Node]]:
    """With their render contexts. MaterialX's, which says more, is first."""
    names = (name.removeprefix("outputs:") for name in material.GetAuthoredPropertyNames())
    contexts = [
        x.removesuffix("surface") for x in names if x == "surface" or x.endswith(":surface")
    ]
    for context in sorted(contexts, key=lambda each: (each != "mtlx:", each != "")):
        if node := _terminal(material, context, "surface"):
            yield context, node


class Materials:
    def __init__(
        self, stage: Any, writer: SceneWriter, images: Images, losses: Losses, purposes: list[str]
    ) -> None:
        self._stage, self._writer, self._images, self._losses = stage, writer, images, losses
        # A look that is bound for previews is better than none.
        self._purposes = list(dict.fromkeys([*purposes, UsdShade.Tokens.preview]))
        self._surfaces: dict[Any, list[tuple[str, Node]]] = {}
        self._families: dict[Hashable, _Family] = {}
        self._first_names: dict[bytes, str] = {}

    def look(
        self,
        prim: Any,
        scope: Scope,
        time: float,
        is_subdivided: bool = False,
        glow: Glow | None = None,
    ) -> Look:
        if glow:
            return self._glowing(glow, time)
        material = self._bound_to(prim)
        family = self._families.setdefault((material, is_subdivided), _Family())
        if known := family.looks.get(family.key(scope, time)):
            return known

        def write(look: Look, time: float) -> None:
            t, graph = self._translated(material, scope, time, is_subdivided, family)
            look.varies |= t.varies
            look.needs, look.instancer = t.needs, t.instancer
            message = encode("SceneGraph", graph)
            name = str(material.GetPath()) if material else "displayColor"
            if not look.varies:  # Each copy of an asset brings its own materials.
                name = self._first_names.setdefault(message, name)
            key = look if look.varies else message
            look.number = self._writer.material(key, {"name": name, "graph": message})

        (look := Look(write)).update(time)
        family.looks[family.key(scope, time)] = look
        return look

    def _glowing(self, glow: Glow, time: float) -> Look:
        def write(look: Look, time: float) -> None:
            look.number = self._writer.material(look, glow.material(time))

        (look := Look(write, varies=glow.varies)).update(time)
        return look

    def _bound_to(self, prim: Any) -> Any:
        """The first that has a surface that is carried, or None."""
        binding, others = UsdShade.MaterialBindingAPI(prim), []
        for purpose in self._purposes:
            material, relationship = binding.ComputeBoundMaterial(purpose)
            if material and self._carried(material.GetPrim()):
                break
            others += [material.GetPrim()] if material else []
        else:
            material, relationship = None, prim.GetRelationship("material:binding")
            if not others and relationship and relationship.GetTargets():
                loss = "Prims whose material is not there have their display colour"
                self._losses.add(loss, str(prim.GetPath()))
        for other in others:
            kinds = ", ".join(node.identifier for _, node in _surfaces_of(other)) or "no surface"
            instead = "a preview material" if material else "the display colour"
            self._losses.add(f"Materials with {kinds} give way to {instead}", str(other.GetPath()))
        return material.GetPrim() if material else None

    def _carried(self, material: Any) -> list[tuple[str, Node]]:
        if material not in self._surfaces:
            found = self._surfaces[material] = [
                (context, node)
                for context, node in _surfaces_of(material)
                if node.kind == "UsdPreviewSurface" or (node.kind in SURFACES and node.definition)
            ]
            if found and any(_terminal(material, context, "volume") for context in ("", "mtlx:")):
                self._losses.add("Volume shaders are left out", str(material.GetPath()))
        return self._surfaces[material]

    def _translated(
        self, material: Any, scope: Scope, time: float, is_subdivided: bool, family: _Family
    ) -> tuple[Translation, Fields]:
        """If a network has a node that is unknown, the material's next one stands in for it."""
        surfaces = self._carried(material) if material else []
        choices: list[tuple[str, Node] | None] = [*surfaces] or [None]
        for surface in choices:
            t = Translation(_RULES, self._stage, self._images, self._losses, scope, time)
            if surface is None:
                graph = t.graph.finish(preview.display_surface(t))
            else:
                graph = self._graph_of(t, material, *surface, is_subdivided)
            family.asked |= dict.fromkeys(t.asked)
            if t.is_whole:
                break
            if surface and surface != surfaces[-1]:
                t.lose("Networks with unknown nodes give way to their preview surfaces", surface[1])
        return t, graph

    def _graph_of(
        self, t: Translation, material: Any, context: str, node: Node, is_subdivided: bool
    ) -> Fields:
        surface, source = SURFACES[node.kind](t, node), _terminal(material, context, "displacement")
        if source is None:
            return t.graph.finish(surface)
        if (
            source.kind not in ("UsdPreviewSurface", "displacement")
            or "vector" in source.identifier
        ):
            t.lose(f"Displacement by {source.identifier} is left out", source)
            return t.graph.finish(surface)
        height = (t.tried(source, "displacement") * t.tried(source, "scale", 1))[0]
        if height.is_all(0):
            return t.graph.finish(surface)
        moves = is_subdivided or height.is_constant
        if not moves:
            t.lose("On a mesh that is not subdivided, displacement is a bump", source)
        t.needs = t.needs._replace(displaces=not height.is_constant)
        inputs = {"Height": height.socket(), "Midlevel": 0, "Scale": 1}
        displacement = t.graph.add("Displacement", inputs)["Displacement"]
        return t.graph.finish(surface, displacement, schema.VERTICES if moves else schema.BUMP)
