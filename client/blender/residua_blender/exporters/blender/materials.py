"""The materials in use, written again whenever their keys change them."""

from dataclasses import dataclass
from typing import Any

from ..writer import Fields, SceneWriter, schema
from ..writer.graph import Link
from .meshes import Needs
from .nodes import Socket
from .rna import address, cycles_setting, tree_of
from .rules import RULES
from .rules.inputs import bump_step
from .translation import Surroundings, Translation
from .updates import Updates

_METHODS = {"BUMP": schema.BUMP, "DISPLACEMENT": schema.VERTICES, "BOTH": schema.BOTH}
_DISPLACEMENT_STEP = 0.1  # In pixels.


@dataclass(frozen=True)
class Material:
    number: int
    needs: Needs
    asks_random: bool
    asks_frame: bool
    asks_object: bool
    """Each object then has a material of its own."""


def has_volume(t: Translation, tree: Any) -> bool:
    end = tree.get_output_node("CYCLES")
    if found := end is not None and t.links.is_fed(Socket(end.inputs["Volume"])):
        t.lose("Volumes are left out")
    return found


def _graph_of(t: Translation, material: Any) -> Fields:
    if material is None:
        return t.graph.finish(t.graph.add("BsdfPrincipled")["BSDF"])
    if (tree := tree_of(material)) is None:
        return t.graph.finish(
            t.graph.add("BsdfDiffuse", {"Color": material.diffuse_color[:3]})["BSDF"]
        )
    t.material_index = material.pass_index
    surface = t.end(tree, "Surface")
    if has_volume(t, tree) and surface is None:
        surface = t.graph.add("BsdfTransparent")["BSDF"]
    displacement = t.end(tree, "Displacement")
    if not isinstance(displacement, Link):
        return t.graph.finish(surface)
    older = cycles_setting(material, "displacement_method", "BUMP")
    method = _METHODS[getattr(material, "displacement_method", older)]
    t.displaces = method != schema.BUMP
    if method != schema.VERTICES:
        inputs = {"Displacement": displacement, "Step": bump_step(t, _DISPLACEMENT_STEP)}
        displacement = t.graph.add("BumpStep", inputs)["Displacement"]
    return t.graph.finish(surface, displacement, method)


class Materials:
    def __init__(self, writer: SceneWriter, surroundings: Surroundings) -> None:
        self._writer, self._surroundings = writer, surroundings
        self._known: dict[Any, Material] = {}  # By the original, or None for an empty slot.
        # Those of single objects, by their keys. They hold for this frame.
        self._own: dict[tuple[int, ...], Material] = {}

    def get(self, material: Any, thing: Any, instancer: Any) -> Material:
        """All are evaluated. `material` and `instancer` may be None."""
        original = material and material.original
        known = self._known.get(original)
        if known is not None and known.asks_object:
            known = self._own.get(_key_of(material, thing, instancer))
        if known is None:
            known = self._known[original] = self._write(material, thing, instancer)
        return known

    def update(self, depsgraph: Any, updates: Updates) -> bool:
        """Tells whether the objects must be described anew."""
        self._own.clear()
        is_outdated = False
        for original, before in list(self._known.items()):
            blocks = {address(each) for each in (original, original and original.node_tree) if each}
            if not blocks or not (
                before.asks_frame or updates.node_groups or updates.touched & blocks
            ):
                continue
            if before.asks_object:
                is_outdated = True
                del self._known[original]
            else:
                self._known[original] = self._write(original.evaluated_get(depsgraph), None, None)
                is_outdated |= self._known[original] != before
        return is_outdated

    def _write(self, material: Any, thing: Any, instancer: Any) -> Material:
        name = material.name if material else "default"
        t = Translation(RULES, self._surroundings, "material", name, thing, instancer)
        fields = {"name": name, "graph": _graph_of(t, material)}
        key = _key_of(material, *((thing, instancer) if t.asks_object else ()))
        number = self._writer.material(key, fields)
        written = Material(number, t.needs, t.asks_random, t.asks_frame, t.asks_object)
        if t.asks_object:
            self._own[key] = written
        return written


def _key_of(*blocks: Any) -> tuple[int, ...]:
    return tuple(address(each) if each else 0 for each in blocks)
