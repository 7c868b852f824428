"""The materials in use, written again whenever their keys change them."""

from dataclasses import dataclass
from typing import Any

from ..writer import Fields, SceneWriter, schema
from ..writer.graph import Input, Link
from .grids import holds_voxels
from .meshes import Needs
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


def _graph_of_voxels(t: Translation, material: Any) -> Fields:
    """Such an object has no surface. Without a material it is smoke."""
    t.asks_object = True
    if material is None:
        t.in_volume = True
        density = grid["Fac"] if (grid := t.grid("density")) else None
        volume: Input = t.graph.add("VolumePrincipled", {"Density": density})["Volume"]
    else:
        volume = t.volume(tree) if (tree := tree_of(material)) else None
    if volume is None:
        return t.graph.finish(t.graph.add("BsdfTransparent")["BSDF"])
    if t.thing.type == "VOLUME" and t.thing.data.render.space == "OBJECT":
        diagonal = t.graph.add("VectorTransform", {"Vector": (3**-0.5,) * 3}, convert_to="WORLD")
        size = t.graph.vector_math("LENGTH", diagonal["Vector"])["Value"]
        inputs = {"Volume": volume, "Scale": t.graph.math("DIVIDE", 1, size)}
        volume = t.graph.add("VolumeScale", inputs)["Volume"]
    return t.graph.finish(None, volume=volume)


def _graph_of(t: Translation, material: Any) -> Fields:
    if holds_voxels(t.thing):
        return _graph_of_voxels(t, material)
    if material is None:
        return t.graph.finish(t.graph.add("BsdfPrincipled")["BSDF"])
    if (tree := tree_of(material)) is None:
        return t.graph.finish(
            t.graph.add("BsdfDiffuse", {"Color": material.diffuse_color[:3]})["BSDF"]
        )
    t.material_index = material.pass_index
    surface, volume = t.end(tree, "Surface"), t.volume(tree)
    t.asks_object |= volume is not None  # For its texture space, or its grids.
    displacement = t.end(tree, "Displacement")
    if not isinstance(displacement, Link):
        return t.graph.finish(surface, volume=volume)
    older = cycles_setting(material, "displacement_method", "BUMP")
    method = _METHODS[getattr(material, "displacement_method", older)]
    t.displaces = method != schema.BUMP
    if method != schema.VERTICES:
        inputs = {"Displacement": displacement, "Step": bump_step(t, _DISPLACEMENT_STEP)}
        displacement = t.graph.add("BumpStep", inputs)["Displacement"]
    return t.graph.finish(surface, displacement, method, volume)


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
        if holds_voxels(thing) or (known is not None and known.asks_object):
            known = self._own.get(_key_of(material, thing, instancer))
        if known is None:
            known = self._write(material, thing, instancer)
            if not holds_voxels(thing) or original not in self._known:
                self._known[original] = known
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
