"""Point instancers, and what point clouds share with them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from pxr import UsdGeom

from residua._exporters.problems import ExportError
from residua._usd.poses import FARTHEST
from residua._usd.primvars import Scope
from residua._usd.rows import MOST_OBJECTS, NOTHING, Rows, Source, joined
from residua._usd.surroundings import Surroundings
from residua._usd.timing import Array, Moment, array_at, steady, varies

_PLACES = ("positions", "orientations", "orientationsf", "scales")
_RATES = ("velocities", "angularVelocities")


def for_each_instance(scope: Scope, instancer: int) -> Scope:
    """The primvars of an instancer or a cloud, as its instances inherit them."""
    return {
        name: each
        if each.instancer
        else replace(each, interpolation="constant")
        if each.interpolation in ("constant", "uniform")
        else replace(each, instancer=instancer)
        for name, each in scope.items()
    }


def ids_of(prim: Any, count: int, time: float) -> Array:
    ids = array_at(prim.GetAttribute("ids"), time, np.int64)
    return ids if len(ids) == count else np.arange(count)


def shown_among(prim: Any, matrices: Array, around: Surroundings) -> Array:
    """Which of the instances have a place."""
    shown = np.abs(matrices).max(axis=(1, 2), initial=0) <= FARTHEST
    if not shown.all():
        around.lose("Instances and points whose places are not numbers are left out", prim)
    return np.asarray(shown)


def check_count(prim: Any, objects: int) -> None:
    if objects > MOST_OBJECTS:
        raise ExportError(f"{prim.GetPath()} makes {objects} objects; the limit is {MOST_OBJECTS}")


class PointInstancer:
    """An instance keeps its identity by its id. Its objects are named for their prototype."""

    def __init__(
        self,
        prim: Any,
        scope: Scope,
        prototype: Callable[[Any, Scope], Source],
        around: Surroundings,
    ) -> None:
        self._prim, self._schema, self._around = prim, UsdGeom.PointInstancer(prim), around
        self._number = next(around.instancer_numbers)
        scope = for_each_instance(scope, self._number)
        self._prototypes: list[tuple[str, Source | None]] = []
        for path in self._schema.GetPrototypesRel().GetForwardedTargets():
            root = around.stage.GetPrimAtPath(path)
            if not root:
                around.losses.add_missing(f"a prototype of {prim.GetPath()}", str(path))
            inside = path.HasPrefix(prim.GetPath())
            name = str(path)[len(str(prim.GetPath())) :] if inside else f":{path}"
            shows = root and root.IsActive()
            self._prototypes.append((name, prototype(root, scope) if shows else None))
        places = [prim.GetAttribute(name) for name in _PLACES]
        self._samples = sorted({time for each in places if each for time in each.GetTimeSamples()})
        self._has_rates = any(prim.GetAttribute(name).GetNumTimeSamples() for name in _RATES)
        self._members = [prim.GetAttribute(name) for name in ("protoIndices", "ids")]
        # One frame of a simulation, for whose velocities USD knows no time.
        self._is_snapshot = (
            not self._samples and self._schema.GetVelocitiesAttr().HasAuthoredValue()
        )
        self.varies = (
            self._has_rates
            or self._is_snapshot
            or varies(*places, *self._members, self._schema.GetInvisibleIdsAttr())
        )

    def at(self, moment: Moment) -> Rows:
        choices = array_at(self._schema.GetProtoIndicesAttr(), moment.frame, np.int64)
        if not len(choices):
            return NOTHING
        check_count(self._prim, len(choices))
        self._check(choices, moment.frame)
        matrices = self._matrices(moment, len(choices))
        ids = ids_of(self._prim, len(choices), moment.frame)
        shown = shown_among(self._prim, matrices, self._around)
        if mask := self._schema.ComputeMaskAtTime(moment.frame):
            shown &= np.array(mask) if len(mask) == len(shown) else True

        order = np.flatnonzero(shown)[np.argsort(choices[shown], kind="stable")]
        used, starts = np.unique(choices[order], return_index=True)
        all_rows, objects = [], 0
        for choice, numbers in zip(used, np.split(order, starts[1:]), strict=False):
            name, prototype = self._prototypes[choice]
            if prototype is None:
                continue
            rows = prototype.at(moment).placed(name, np.eye(4))
            self.varies |= prototype.varies
            check_count(self._prim, objects := objects + len(rows) * len(numbers))
            all_rows.append(rows.instanced(self._number, numbers, ids[numbers], matrices[numbers]))
        return joined(all_rows)

    def _check(self, choices: Array, time: float) -> None:
        path, where = self._prim.GetPath(), f"at time code {time:g}"
        if (wrong := choices[(choices < 0) | (choices >= len(self._prototypes))]).size:
            count = len(self._prototypes)
            raise ExportError(f"{path} uses prototype {wrong[0]} of {count}, {where}")
        for name in _PLACES:
            attribute = self._prim.GetAttribute(name)
            count = len(attribute.Get(time) or ()) if attribute else 0
            if count != len(choices) and (count or name == "positions"):
                raise ExportError(
                    f"{path} has {count} {name} for {len(choices)} instances, {where}"
                )

    def _computed(self, time: float, base: float) -> Array:
        schema = self._schema
        choices = schema.ExcludeProtoXform, schema.IgnoreMask
        return np.array(schema.ComputeInstanceTransformsAtTime(time, base, *choices), float)

    def _matrices(self, moment: Moment, count: int) -> Array:
        """Between frames, instances go by their velocities, or else toward the next sample, unless
        that is of other instances."""
        if self._has_rates and self._samples:
            matrices = self._computed(*moment)
        elif all(each.Get(moment.time) == each.Get(moment.frame) for each in self._members):
            matrices = steady(lambda time: self._computed(time, time), self._samples, moment.time)
        else:
            matrices = np.zeros(0)
        if len(matrices) != count:
            matrices = self._computed(moment.frame, moment.frame)
        if self._is_snapshot:
            velocities = array_at(self._schema.GetVelocitiesAttr(), moment.frame, float)
            seconds = (moment.time - moment.frame) / self._around.stage.GetTimeCodesPerSecond()
            matrices[:, 3, :3] += velocities * seconds if velocities.shape == (count, 3) else 0
        return matrices
