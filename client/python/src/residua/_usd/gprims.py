"""A geometric prim as objects: one for each of its materials."""

import hashlib
from collections.abc import Hashable
from typing import Any

import numpy as np
from pxr import UsdGeom, UsdLux, UsdShade

from residua._usd.geometry.points import MovingPoints, widths_of
from residua._usd.geometry.shapes import sphere
from residua._usd.geometry.surface import Geometry, Needs, Surface, mesh_of
from residua._usd.geometry.triangles import Triangulator
from residua._usd.instancers import check_count, for_each_instance, ids_of, shown_among
from residua._usd.lighting.emission import MeshLight
from residua._usd.primvars import Scope, built_in, constant_of, scope_of
from residua._usd.rows import NOTHING, Rows, Wear
from residua._usd.shading.materials import Look
from residua._usd.surroundings import Surroundings
from residua._usd.timing import Array, Moment, array_at, varies

# UsdGeom has no word for these, so the renderers' own are read: a primvar, and its value.
_RAY_PRIMVARS = {
    "hidden_from_camera": (("ri:attributes:visibility:camera", 0), ("arnold:visibility:camera", 0)),
    "no_shadow": (("ri:attributes:visibility:transmission", 0), ("arnold:visibility:shadow", 0)),
    "holdout": (("ri:attributes:Ri:Matte", 1), ("arnold:matte", 1)),
}


def _visibility_of(prim: Any, scope: Scope, linked_as: Any, around: Surroundings) -> int:
    unlit_by, no_shadow_for = around.links.shut_out(linked_as)
    fields = {
        "unlit_by": unlit_by,
        "no_shadow_for": no_shadow_for,
        "link": around.links.bit_of(prim),
    }
    for ours, theirs in _RAY_PRIMVARS.items():
        fields[ours] = any(x in scope and constant_of(scope[x], 0) == (on,) for x, on in theirs)
    if "karma:object:rendervisibility" in scope:
        around.lose("Karma's visibility by kind of ray is ignored", prim)
    return around.writer.visibility({name: value for name, value in fields.items() if value})


def _material_subsets(prim: Any) -> list[Any]:
    """Some programs bind a material to a subset without naming its family."""
    return [
        subset
        for subset in UsdGeom.Subset.GetAllGeomSubsets(UsdGeom.Imageable(prim))
        if subset.GetFamilyNameAttr().Get() == UsdShade.Tokens.materialBind
        or any(
            x.startswith("material:binding") for x in subset.GetPrim().GetAuthoredPropertyNames()
        )
    ]


class Parts:
    """A prim's meshes: one for the faces that are in no subset, and one for each subset."""

    def __init__(self, prim: Any, geometry: Geometry, around: Surroundings) -> None:
        self.geometry, self._prim, self._around = geometry, prim, around
        self._subsets = []
        for subset in _material_subsets(prim):
            if subset.GetElementTypeAttr().Get() == "face" and prim.IsA(UsdGeom.Mesh):
                self._subsets.append(subset)
            else:
                around.lose("Only subsets of a mesh's faces have materials of their own", subset)
        self.names = ["", *(each.GetPrim().GetName() for each in self._subsets)]
        self._reshapes = geometry.varies or varies(*(x.GetIndicesAttr() for x in self._subsets))
        self._primvars = scope_of(prim, {})
        self._triangulator = Triangulator()
        self._known: dict[Hashable, tuple[Moment, dict[int, int]]] = {}

    def vary(self, needs: tuple[Needs, ...]) -> bool:
        return self._reshapes or any(each.varies for each in self._layers(needs).values())

    def slots_at(self, time: float) -> Array:
        """For each face of the prim, its place in `names`."""
        slots = np.zeros(self.geometry.face_count(time), np.intp)
        for slot, subset in enumerate(self._subsets, 1):
            faces = array_at(subset.GetIndicesAttr(), time, np.intp)
            within = (faces >= 0) & (faces < len(slots))
            if not within.all():
                self._around.lose("A subset's faces that its mesh lacks are left out", subset)
            slots[faces[within]] = slot
        return slots

    def used_slots(self, time: float) -> list[int]:
        return list(np.unique(self.slots_at(time)).tolist()) if self._subsets else [0]

    def meshes(self, needs: tuple[Needs, ...], moment: Moment) -> dict[int, int]:
        """The meshes' numbers by their slots. `needs` has an entry for each slot."""
        known = self._known.get(needs)
        if known and (known[0] == moment or not self.vary(needs)):
            return known[1]
        surface = self.geometry.surface(moment, self._layers(needs))
        if surface is None:
            return {}
        slots = self.slots_at(moment.frame) if self._subsets else np.zeros(0, np.intp)
        # Copies of an asset, and samples of what stands still, are subdivided and written once.
        digest = hashlib.sha256(
            repr((needs, list(surface.layers), surface.is_left_handed)).encode()
        )
        for array in (slots, *surface.arrays()):
            digest.update(repr(array.shape).encode() + array.tobytes())
        written, key = self._around.meshes, digest.digest()
        if key not in written:
            written[key] = self._written(surface, slots, needs)
        self._known[needs] = moment, written[key]
        return written[key]

    def _layers(self, needs: tuple[Needs, ...]) -> Scope:
        wanted = {name for each in needs for name in (*each.uv_sets, *each.attributes)}
        return {name: each for name, each in self._primvars.items() if name in wanted}

    def _written(self, surface: Surface, slots: Array, needs: tuple[Needs, ...]) -> dict[int, int]:
        around, path = self._around, str(self._prim.GetPath())
        surface = around.subdivider.refined(surface, any(each.displaces for each in needs), path)
        triangles, polygons = self._triangulator.of(surface, keep=self._reshapes)
        of_triangles = slots[surface.faces[polygons]] if len(slots) else np.zeros_like(polygons)
        if (wild := surface.wild_points()).any():
            around.lose("Faces with points that are not numbers are left out", self._prim)
            of_triangles[wild[surface.corners[triangles]].any(axis=1)] = -1
        return {
            slot: around.writer.mesh(mesh_of(surface, own, wanted))
            for slot, wanted in enumerate(needs)
            if len(own := triangles[of_triangles == slot])
        }


class Gprim:
    def __init__(
        self, prim: Any, parts: Parts, scope: Scope, linked_as: Any, around: Surroundings
    ) -> None:
        self.varies = False
        self._prim, self._parts, self._scope, self._around = prim, parts, scope, around
        self._visibility = _visibility_of(prim, scope, linked_as, around)
        is_light = prim.HasAPI(UsdLux.LightAPI)
        self._light = MeshLight(prim, parts.geometry, around) if is_light else None
        self._looks: dict[int, Look] = {}

    def at(self, moment: Moment) -> Rows:
        parts, looks = self._parts, self._looks
        for slot in parts.used_slots(moment.frame):
            if slot not in looks:
                looks[slot] = self._look_of(parts.names[slot], moment.frame)
            looks[slot].update(moment.frame)
        needs = tuple(looks[x].needs if x in looks else Needs() for x in range(len(parts.names)))
        self.varies = parts.vary(needs) or any(look.varies for look in looks.values())
        return Rows.of(
            {
                parts.names[slot] and f"/{parts.names[slot]}": Wear(
                    mesh, looks[slot].number, self._visibility, looks[slot].instancer
                )
                for slot, mesh in parts.meshes(needs, moment).items()
            }
        )

    def _look_of(self, subset: str, time: float) -> Look:
        wearer = self._prim.GetChild(subset) if subset else self._prim
        is_subdivided = self._parts.geometry.is_subdivided
        return self._around.materials.look(wearer, self._scope, time, is_subdivided, self._light)


class Spheres:
    """A Points prim: an instance of one sphere for each point."""

    def __init__(self, prim: Any, scope: Scope, linked_as: Any, around: Surroundings) -> None:
        self._prim, self._around = prim, around
        self._number = next(around.instancer_numbers)
        self._scope = for_each_instance(scope, self._number)
        self._visibility = _visibility_of(prim, scope, linked_as, around)
        self._points, self._widths = MovingPoints(prim, ("ids",)), built_in(prim, "widths")
        self._sphere: tuple[Look, int] | None = None
        self.varies = self._points.varies or bool(self._widths and self._widths.varies)

    def at(self, moment: Moment) -> Rows:
        prim, around, points = self._prim, self._around, self._points.at(moment)
        if not (count := len(points)):
            return NOTHING
        check_count(prim, count)
        if self._sphere is None:
            look = around.materials.look(prim, self._scope, moment.frame)
            ball = sphere(1, rings=8)
            triangles, _ = Triangulator().of(ball)
            self._sphere = look, around.writer.mesh(mesh_of(ball, triangles, Needs()))
        look, mesh = self._sphere
        look.update(moment.frame)
        self.varies |= look.varies

        sizes = dict.fromkeys(("vertex", "varying", "faceVarying"), count)
        widths = widths_of(prim, self._widths, moment.frame, sizes, around.losses)
        matrices = np.zeros((count, 4, 4))
        matrices[:, [0, 1, 2], [0, 1, 2]] = np.abs(widths.flattened()[:, :1]) / 2
        matrices[:, 3, :3], matrices[:, 3, 3] = points, 1
        numbers = np.flatnonzero(shown_among(prim, matrices, around))
        ids = ids_of(prim, count, moment.frame)[numbers]
        one = Rows.of({"": Wear(mesh, look.number, self._visibility, look.instancer)})
        return one.instanced(self._number, numbers, ids, matrices[numbers])
