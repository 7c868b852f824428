"""Walks the stage once, and keeps of it what must be read again in each frame."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pxr import Sdf, Usd, UsdGeom, UsdLod, UsdLux, UsdShade, UsdSkel

from residua._exporters.problems import ExportError
from residua._usd.diagnostics import naming
from residua._usd.geometry.kinds import KINDS
from residua._usd.geometry.skinning import Skin, Skins
from residua._usd.gprims import Gprim, Parts, Spheres
from residua._usd.instancers import PointInstancer
from residua._usd.lighting.rig import LightSource
from residua._usd.poses import Pose, Poses
from residua._usd.primvars import Scope, constant_of, inheritable, scope_of
from residua._usd.rows import NOTHING, Rows, Source, joined
from residua._usd.surroundings import Surroundings
from residua._usd.timing import Moment, value_at, varies

# Unlike USD's usual one, it finds the children of a prototype that lies below an `over` or a class.
_CHILDREN = Usd.TraverseInstanceProxies(Usd.PrimIsActive)
_NEVER_SHOWN = (UsdShade.NodeGraph, UsdShade.Shader, UsdGeom.Subset, UsdSkel.Animation)
_ONLY_HOLDERS = (UsdGeom.Xform, UsdGeom.Scope, UsdGeom.Camera, UsdSkel.Root, UsdSkel.Skeleton)


@dataclass(frozen=True)
class Inherited:
    """What a prim has from those above it."""

    purpose: str = "default"
    primvars: Scope = field(default_factory=dict)
    bindings: tuple[Any, ...] = ()
    """The relationships that bind materials."""
    switches: tuple[Any, ...] = ()
    """The `visibility` attributes that change, up to the root of its group."""
    blur: Any = None
    """The nearest `motion:blurScale` within its group."""
    detail: tuple[str, float] = ("noOverride", 0)
    """The override of levels of detail: its mode and its index."""
    skins: Skins | None = None
    instancer: Any = None
    """The path of the outermost point instancer, which speaks for it in light linking."""


@dataclass
class Member:
    path: Any
    name: str
    source: Source
    pose: Pose
    inherited: Inherited
    rows: Rows | None = None

    @property
    def varies(self) -> bool:
        return bool(self.inherited.switches) or self.pose.varies or self.source.varies

    def at(self, moment: Moment) -> Rows:
        if any(each.Get(moment.frame) == "invisible" for each in self.inherited.switches):
            return NOTHING
        with naming(self.path):
            moment = moment.scaled(value_at(self.inherited.blur, moment.frame, 1))
            if self.rows is None or self.source.varies:
                self.rows = self.source.at(moment)
            return self.rows.placed(self.name, self.pose.at(moment.time))


class Group:
    """The stage, or a prototype, flattened. Its static members are read once and let go."""

    def __init__(self, members: list[Member]) -> None:
        self.varies = True
        self._members = members
        self._static: Rows | None = None
        self._known: tuple[Moment, Rows] | None = None

    def at(self, moment: Moment) -> Rows:
        if self._known is None or (self.varies and self._known[0] != moment):
            shown = [(member, member.at(moment)) for member in self._members]
            if self._static is None:
                self._static = joined([rows for member, rows in shown if not member.varies])
                shown = [(member, rows) for member, rows in shown if member.varies]
                self._members = [member for member, _ in shown]
                self.varies = bool(shown)
            self._known = moment, joined([self._static, *(rows for _, rows in shown)])
        return self._known[1]

    def moving_at(self, moment: Moment) -> Rows:
        """Without what `at` has found to be static."""
        return joined([member.at(moment) for member in self._members])


def _children_of(prim: Any) -> list[Any]:
    return [x for x in prim.GetFilteredChildren(_CHILDREN) if x.GetSpecifier() == Sdf.SpecifierDef]


def _shown_children(prim: Any, own: Inherited) -> list[Any]:
    """Of levels of detail, the one that is asked for, or else the default. No heuristic is run."""
    children, (mode, index) = _children_of(prim), own.detail
    if not prim.HasAPI(UsdLod.RootAPI) or mode == "allLOD":
        return children
    if mode != "indexedLOD":
        index = value_at(prim.GetAttribute("lod:default:index"), 0, 0)
    return [] if mode == "noLOD" else children[: max(round(index), 0) + 1][-1:]


class Hierarchy:
    def __init__(self, around: Surroundings, purposes: set[str]) -> None:
        self._around, self._purposes = around, purposes
        self._instances: dict[Hashable, Group] = {}
        self._parts: dict[Any, Parts] = {}
        self._open_prototypes: list[Any] = []

    def whole(self, poses: Poses) -> Group:
        return self._group(_children_of(self._around.stage.GetPseudoRoot()), "", poses, Inherited())

    def _group(self, prims: list[Any], root: str, poses: Poses, inherited: Inherited) -> Group:
        """Its members are named by their paths after `root`."""
        members = []
        waiting = [(prim, replace(inherited, switches=(), blur=None)) for prim in reversed(prims)]
        while waiting:
            prim, above = waiting.pop()
            with naming(path := prim.GetPath()):
                if (own := self._at(prim, above)) is None:
                    continue
                sources = list(self._sources_of(prim, own, poses))
                below = replace(own, primvars=inheritable(own.primvars))
                if prim.IsInstance() and not self._is_unique(prim, own):
                    sources.append((self._instance(prim, below), poses.of(prim)))
                elif not prim.IsA(UsdGeom.PointInstancer):
                    waiting += [(child, below) for child in reversed(_shown_children(prim, own))]
            members += [Member(path, str(path)[len(root) :], *each, own) for each in sources]
        return Group(members)

    def _at(self, prim: Any, above: Inherited) -> Inherited | None:
        """None if neither it nor any prim below it is ever shown."""
        if any(prim.IsA(schema) for schema in _NEVER_SHOWN):
            return None
        changes: dict[str, Any] = {}
        names = prim.GetAuthoredPropertyNames()
        if "visibility" in names and prim.IsA(UsdGeom.Imageable):
            switch = prim.GetAttribute("visibility")
            if varies(switch):
                changes["switches"] = (*above.switches, switch)
            elif switch.Get(0) == "invisible":
                return None
        if "purpose" in names and (purpose := prim.GetAttribute("purpose")).HasAuthoredValue():
            changes["purpose"] = purpose.Get()
        if any(name.startswith("primvars:") for name in names):
            changes["primvars"] = scope_of(prim, above.primvars)
        if binders := [name for name in names if name.startswith("material:binding")]:
            changes["bindings"] = (
                *above.bindings,
                *filter(None, map(prim.GetRelationship, binders)),
            )
        if "motion:blurScale" in names:
            changes["blur"] = prim.GetAttribute("motion:blurScale")
        if "lod:override:mode" in names:
            mode, index = (prim.GetAttribute(f"lod:override:{x}") for x in ("mode", "index"))
            if value_at(mode, 0, "inherited") != "inherited":
                changes["detail"] = value_at(mode, 0), value_at(index, 0, 0)
        if prim.IsA(UsdSkel.Root):
            changes["skins"] = Skins(prim)
        if "model:drawMode" in names and prim.GetAttribute("model:drawMode").Get() in (
            ("origin", "bounds", "cards")
        ):
            self._around.lose("Draw modes are for viewports, so the model itself is rendered", prim)
        return replace(above, **changes) if changes else above

    def _sources_of(self, prim: Any, own: Inherited, poses: Poses) -> Iterator[tuple[Source, Pose]]:
        around = self._around
        only_holds = not prim.GetTypeName() or any(map(prim.IsA, _ONLY_HOLDERS))
        if only_holds and not prim.HasAPI(UsdLux.LightAPI):
            return
        linked_as = own.instancer or prim.GetPath()
        if prim.IsA(UsdGeom.PointInstancer):
            yield self._point_instancer(prim, replace(own, instancer=linked_as)), poses.of(prim)
        elif own.purpose not in self._purposes:
            return
        elif prim.IsA(UsdGeom.Points):
            yield Spheres(prim, own.primvars, linked_as, around), poses.of(prim)
        elif prim.GetTypeName() in KINDS:
            skin = own.skins.of(prim) if own.skins else None
            if not skin and "skel:jointIndices" in own.primvars:
                around.lose("Skins without a skeleton or a SkelRoot stay in their bind pose", prim)
            parts = self._parts_of(prim, skin)
            pose = poses.of(skin.skeleton if skin and skin.has_joints else prim)
            yield Gprim(prim, parts, own.primvars, linked_as, around), pose
        elif prim.HasAPI(UsdLux.LightAPI) and not prim.IsA(UsdGeom.Gprim):
            yield LightSource(prim, around), poses.of(prim)
        elif prim.IsA(UsdGeom.Imageable) or not prim.IsA(Usd.Typed):
            around.lose(f"Prims of the type {prim.GetTypeName()} are left out", prim)

    def _parts_of(self, prim: Any, skin: Skin | None) -> Parts:
        """Instances share them, unless each has its own skeleton."""
        shared = prim.GetPrimInPrototype() if prim.IsInstanceProxy() and not skin else None
        if shared and shared in self._parts:
            return self._parts[shared]
        geometry = KINDS[prim.GetTypeName()](prim, skin, self._around.losses)
        parts = Parts(prim, geometry, self._around)
        if shared:
            self._parts[shared] = parts
        return parts

    def _is_unique(self, instance: Any, own: Inherited) -> bool:
        """Whether something outside its prototype may single out a prim inside it."""
        return (
            own.skins is not None
            or instance.IsA(UsdGeom.PointInstancer)
            or instance.HasAPI(UsdLod.RootAPI)
            or any(":collection:" in each.GetName() for each in own.bindings)
            or self._around.links.reach_into(instance.GetPath())
        )

    def _instance(self, prim: Any, inherited: Inherited) -> Group:
        """The first instance stands for all that inherit the same."""
        path = prim.GetPath()

        def relative(target: Any) -> Any:
            return target.MakeRelativePath(path) if target.HasPrefix(path) else target

        key = (
            prim.GetPrototype(),
            inherited.purpose,
            inherited.detail,
            self._around.links.shut_out(inherited.instancer or path),
            tuple(
                (x.GetName(), x.GetMetadata("bindMaterialAs"), *map(relative, x.GetTargets()))
                for x in inherited.bindings
            ),
            tuple(
                (name, each if each.instancer or each.varies else constant_of(each, 0))
                for name, each in inherited.primvars.items()
            ),
        )
        if key not in self._instances:
            poses = Poses(prim, np.eye(4))
            self._instances[key] = self._group(_children_of(prim), str(path), poses, inherited)
        return self._instances[key]

    def _point_instancer(self, prim: Any, own: Inherited) -> PointInstancer:
        path = prim.GetPath()
        if path in self._open_prototypes:
            raise ExportError(f"the point instancer {path} is within its own prototypes")

        def prototype(root: Any, primvars: Scope) -> Group:
            """Its root's own transform counts, and those above it do not."""
            inherited = replace(own, primvars=primvars, skins=None)
            between = root.GetParent()
            for ancestor in between.GetPath().GetPrefixes():
                if ancestor != path and ancestor.HasPrefix(path):
                    step = prim.GetStage().GetPrimAtPath(ancestor)
                    inherited = self._at(step, inherited) or inherited
            inherited = replace(inherited, primvars=inheritable(inherited.primvars))
            return self._group([root], str(root.GetPath()), Poses(between, np.eye(4)), inherited)

        self._open_prototypes.append(path)
        instancer = PointInstancer(prim, own.primvars, prototype, self._around)
        self._open_prototypes.pop()
        return instancer
