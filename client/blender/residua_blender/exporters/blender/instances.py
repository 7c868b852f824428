"""Everything that a frame shows. An object and its instances alike are entries of the depsgraph."""

from array import array
from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

from ..writer import Placements, SceneWriter, identity_of
from ..writer.objects import SAME_MESH
from .derived import random_of_name
from .grids import box_of_voxels, holds_voxels
from .lamps import lamp_of
from .materials import Materials
from .meshes import FARTHEST, Needs, parts_of
from .motion import Blur, blur_of
from .points import joined_spheres, spheres_of, unit_sphere
from .rna import address, read, y_up
from .strands import hair_modifiers, of_curves, of_particles
from .subdivision import dice, is_adaptive, is_displaced
from .translation import Surroundings
from .updates import Updates
from .visibility import Visibilities, is_unseen

LEFT_OUT = {
    "GPENCIL": "Grease Pencil is left out",
    "GREASEPENCIL": "Grease Pencil is left out",
}
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_PART = np.dtype(
    [
        ("identity", "u8"),
        ("name", "O"),
        ("mesh", "u4"),
        ("material", "u4"),
        ("visibility", "u4"),
        ("random", "f4"),
    ]
)
_OF_INSTANCE = -1  # In place of a part's random number.
# The address of an object, that of the data that it has evaluated, what its materials read, and
# whether that data and its particles' hair show.
_MeshKey = tuple[int, int, tuple[Needs, ...], bool, bool]
# By its material's slot and its particle system's name, if any: the number of each part's mesh.
_Meshes = dict[tuple[int, str], int]


@dataclass
class _Prototype:
    """What all the instances of one mesh by one instancer share: all but their transforms."""

    parts: list[tuple[int, str, int, int, int, float]] = field(default_factory=list)
    """Each as _PART."""
    spheres: NDArray[Any] | None = None
    """Of a point cloud: each point's transform, within the object."""
    mesh_key: _MeshKey | None = None
    animated: bool = False
    blur: Blur = Blur.NONE


def _is_in_layer(thing: Any, layer: Any) -> bool:
    if holds_voxels(thing):
        return bool(layer.use_volumes)
    return bool({"MESH": layer.use_solid, "CURVES": layer.use_strand}.get(thing.type, True))


class Instances:
    def __init__(
        self, depsgraph: Any, writer: SceneWriter, surroundings: Surroundings, blurs: bool
    ) -> None:
        self._blurs = blurs
        self._surroundings, losses = surroundings, surroundings.losses
        self._depsgraph, self._writer, self._losses = depsgraph, writer, losses
        self._materials = Materials(writer, surroundings)
        self._visibilities = Visibilities(depsgraph, bpy.data.objects, losses)
        # By the addresses of the evaluated data, the object and the instancer.
        self._prototypes: dict[tuple[int, int, int], _Prototype] = {}
        # Only within a frame does a mesh's address alone tell its parts.
        self._meshes: dict[_MeshKey, _Meshes] = {}
        self._read_in_this_frame: dict[tuple[int, tuple[Needs, ...]], _Meshes] = {}

    def forget(self, updates: Updates, as_key: bool = False) -> None:
        """Call it between evaluations. Blender reuses the addresses of what it evaluates anew."""
        in_use = {prototype.mesh_key for prototype in self._prototypes.values()}
        self._meshes = {
            key: parts
            for key, parts in self._meshes.items()
            if key in in_use and key[0] not in updates.reshaped
        }
        self._read_in_this_frame = {}
        if not as_key and self._materials.update(self._depsgraph, updates):
            self._prototypes.clear()
        self._prototypes = {
            key: prototype
            for key, prototype in self._prototypes.items()
            if not prototype.animated
            and updates.touched.isdisjoint(key[1:])
            and (prototype.mesh_key is None or prototype.mesh_key in self._meshes)
        }

    def write_frame(self, as_key: bool = False) -> Placements:
        """Writes the lamps, and the meshes and materials that are new, and gives the objects.
        A motion key has no lamps, and only the objects that blur."""
        numbers: dict[tuple[int, int, int], int] = {}
        prototypes = [_Prototype()]
        chosen = array("i")  # Each entry's prototype.
        for entry in self._depsgraph.object_instances:  # This may run millions of times.
            thing = entry.object
            data = thing.data
            if data is None:
                chosen.append(0)
                continue
            parent = entry.parent
            key = (data.as_pointer(), address(thing), address(parent) if parent else 0)
            number = numbers.get(key)
            if number is None:
                if thing.type == "LIGHT":
                    if not as_key:
                        self._write_lamp(entry)
                    number = 0
                else:
                    number = numbers[key] = len(prototypes)
                    prototypes.append(self._prototypes.get(key) or self._describe(entry))
            chosen.append(number)
        self._prototypes = {key: prototypes[number] for key, number in numbers.items()}
        return self._place(prototypes, np.array(chosen, np.intp), as_key)

    def _place(
        self, prototypes: list[_Prototype], chosen: NDArray[Any], as_key: bool
    ) -> Placements:
        entries = self._depsgraph.object_instances
        matrices = (
            read(entries, "matrix_world", np.float32, 16, len(chosen))
            .reshape(-1, 4, 4)
            .swapaxes(1, 2)
        )
        identities = np.zeros(len(chosen), np.uint64)
        for level in read(entries, "persistent_id", np.int32, 8, len(chosen)).T:
            identities = (identities + level.astype(np.uint64)) * _MIXER

        randoms = np.zeros(len(chosen))
        if any(part[-1] == _OF_INSTANCE for each in prototypes for part in each.parts):
            randoms = read(entries, "random_id", np.uint32, 1, len(chosen)) / 0xFFFFFFFF

        for number, prototype in enumerate(prototypes):
            if (spheres := prototype.spheres) is not None:
                clouds = chosen == number
                points = (matrices[clouds, None] @ spheres).reshape(-1, 4, 4)
                own = identities[clouds, None] + np.arange(len(spheres), dtype=np.uint64)
                matrices = np.concatenate([matrices[~clouds], points])
                identities = np.concatenate([identities[~clouds], own.ravel()])
                randoms = np.concatenate([randoms[~clouds], randoms[clouds].repeat(len(spheres))])
                chosen = np.concatenate([chosen[~clouds], np.full(len(points), number)])

        # One row for each part of each entry.
        all_parts = np.array([part for each in prototypes for part in each.parts], _PART)
        sizes = np.array([len(each.parts) for each in prototypes])
        counts = sizes[chosen]
        rows = np.arange(len(chosen)).repeat(counts)
        within = np.arange(len(rows)) - (counts.cumsum() - counts)[rows]
        parts = all_parts[(sizes.cumsum() - sizes)[chosen[rows]] + within]
        transforms = y_up(matrices[rows])
        sound = (np.abs(transforms) < FARTHEST).all(axis=(1, 2))
        for name in set(parts["name"][~sound]):
            self._losses.add("Objects whose transform is not a number are left out", name)
        if as_key:
            blurs = np.array([each.blur for each in prototypes])[chosen[rows]]
            parts["mesh"][blurs != Blur.DEFORMATION] = SAME_MESH
            sound &= blurs != Blur.NONE
        parts, rows = parts[sound], rows[sound]
        return Placements(
            identities=parts["identity"] + identities[rows],
            names=parts["name"],
            meshes=parts["mesh"],
            materials=parts["material"],
            visibilities=parts["visibility"],
            transforms=transforms[sound],
            randoms=np.where(parts["random"] == _OF_INSTANCE, randoms[rows], parts["random"]),
        )

    def _write_lamp(self, entry: Any) -> None:
        thing, parent = entry.object, entry.parent or entry.object
        visibility = self._visibilities.of_lamp(thing, parent)
        if entry.show_self and (
            fields := lamp_of(thing, entry.matrix_world, visibility, self._surroundings)
        ):
            self._writer.light((address(thing), address(parent), entry.persistent_id[:]), fields)

    def _describe(self, entry: Any) -> _Prototype:
        thing, parent = entry.object, entry.parent or entry.object
        animated = any(each.original.animation_data for each in (thing, parent))
        prototype = _Prototype(animated=animated, blur=blur_of(thing, parent))
        self._name_losses(entry)
        # Text, curves and metaballs come a second time, as instances of their meshes.
        if thing.type not in ("MESH", "POINTCLOUD", "CURVES", "VOLUME"):
            return prototype
        layer = self._depsgraph.view_layer
        shows = bool(entry.show_self and _is_in_layer(thing, layer))
        hairy = bool(
            entry.show_particles
            and layer.use_strand
            and thing.type == "MESH"
            and hair_modifiers(thing)
        )
        if not (shows or hairy) or is_unseen(
            seen_by := self._visibilities.of_object(thing, parent)
        ):
            return prototype

        override = self._depsgraph.view_layer_eval.material_override
        slots = [override or slot.material for slot in thing.material_slots] or [override]
        materials = [self._materials.get(each, thing, entry.parent) for each in slots]
        if thing.type != "POINTCLOUD":
            needs = tuple(each.needs for each in materials)
            prototype.mesh_key = address(thing), thing.data.as_pointer(), needs, shows, hairy
            meshes = self._meshes_of(thing, prototype.mesh_key)
        elif not len(thing.data.points):
            return prototype
        elif materials[0].needs == Needs():
            prototype.spheres = spheres_of(thing.data)
            meshes = {(0, ""): self._writer.mesh(unit_sphere())}
        else:
            spheres = joined_spheres(thing, materials[0].needs, self._losses)
            meshes = {(0, ""): self._writer.mesh(spheres)}
        name = thing.name if address(thing) == address(parent) else f"{parent.name}/{thing.name}"
        visibility = self._writer.visibility(seen_by)
        for (slot, system), mesh in meshes.items():
            identity = identity_of(parent.name_full, thing.name_full, f"{slot}{system}")
            random = 0.0
            if materials[slot].asks_random:
                random = _OF_INSTANCE if entry.is_instance else random_of_name(thing.name)
            prototype.parts.append(
                (identity, name + system, mesh, materials[slot].number, visibility, random)
            )
        return prototype

    def _meshes_of(self, thing: Any, key: _MeshKey) -> _Meshes:
        if key not in self._meshes:
            _, data, needs, shows, hairy = key
            if shows and (data, needs) not in self._read_in_this_frame:
                self._read_in_this_frame[data, needs] = self._write_meshes(thing, needs)
            meshes = self._meshes[key] = dict(
                self._read_in_this_frame[data, needs] if shows else {}
            )
            hair = of_particles(thing, needs, self._depsgraph.scene, self._losses) if hairy else ()
            for system, slot, strands in hair:
                meshes[slot, f"/{system}"] = self._writer.mesh(strands)
        return self._meshes[key]

    def _write_meshes(self, thing: Any, needs: tuple[Needs, ...]) -> _Meshes:
        if thing.type == "CURVES":
            whole = of_curves(thing, needs[0], self._depsgraph.scene, self._losses)
        elif holds_voxels(thing):
            whole = box_of_voxels(thing, needs[0].grids, self._losses)
        else:
            return self._write_triangles(thing, needs)
        return {(0, ""): self._writer.mesh(whole)} if whole else {}

    def _write_triangles(self, thing: Any, needs: tuple[Needs, ...]) -> _Meshes:
        editing = thing.data.is_editmode  # The evaluated mesh then has no arrays.
        mesh = thing.to_mesh() if editing else thing.data
        parts = parts_of(mesh, needs, thing.name, self._losses)
        numbers, scene, view = {}, self._depsgraph.scene, self._surroundings.view
        for slot, part in parts:
            numbers[slot, ""] = self._writer.mesh(
                dice(part, thing, scene, view, self._losses) if needs[slot].displaces else part
            )
        if editing:
            thing.to_mesh_clear()
        return numbers

    def _name_losses(self, entry: Any) -> None:
        thing = entry.object
        if thing.type in LEFT_OUT and entry.show_self:
            self._losses.add(LEFT_OUT[thing.type], thing.name)
        has_points = thing.type in ("MESH", "POINTCLOUD", "CURVES")
        if self._blurs and has_points and "velocity" in thing.data.attributes:
            self._losses.add("Motion blur does not read the attribute velocity", thing.name)
        shown = (each for each in thing.original.modifiers if each.show_render)
        if any(is_adaptive(x, self._depsgraph.scene) for x in shown) and not is_displaced(thing):
            self._losses.add("Adaptive subdivision gives way to an even one", thing.name)
