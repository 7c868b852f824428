"""The points of any point-based prim, with their velocities, and their widths."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pxr import Sdf, UsdGeom

from residua._exporters.problems import Losses
from residua._usd.primvars import Primvar, Values
from residua._usd.timing import Array, Moment, array_at, steady, varies

_USUAL_WIDTH = 0.01  # In metres.


def _as_points(values: Any) -> Array:
    points = np.array(() if values is None else values, np.float32)
    if points.size and points.shape[1:] != (3,):
        raise TypeError("its points are no array of three numbers each")
    return points.reshape(-1, 3)


class MovingPoints:
    """`topology` names the attributes that say which point is which."""

    def __init__(self, prim: Any, topology: Sequence[str]) -> None:
        self._schema = UsdGeom.PointBased(prim)
        self._points, self._velocities = map(prim.GetAttribute, ("points", "velocities"))
        self._topology = [each for each in map(prim.GetAttribute, topology) if varies(each)]
        self._samples = self._points.GetTimeSamples()
        is_single = self._points.GetTypeName().type == Sdf.ValueTypeNames.Point3fArray.type
        self._has_velocities = is_single and self._velocities.HasAuthoredValue()
        self._rate = prim.GetStage().GetTimeCodesPerSecond()
        self.varies = bool(self._topology) or self._has_velocities or varies(self._points)

    def at(self, moment: Moment) -> Array:
        """There are as many at any time of one frame."""
        points = self._at_frame(moment.frame)
        if moment.time == moment.frame:
            return points
        if self._has_velocities and self._samples:
            moved = _as_points(self._schema.ComputePointsAtTime(*moment))
        elif self._has_velocities:  # One frame of a simulation, for which USD knows no time.
            velocities = array_at(self._velocities, moment.frame, np.float32)
            seconds = np.float32((moment.time - moment.frame) / self._rate)
            moved = points + velocities * seconds if velocities.shape == points.shape else points
        else:
            moved = self._blended(moment.time) if self.keeps_topology(*moment) else points
        return moved if moved.shape == points.shape else points

    def at_rest(self, now: Array) -> Array:
        """Points that are the same whichever frames are exported."""
        if not self._samples or self._topology:
            return now
        first = _as_points(self._points.Get(self._samples[0]))
        return first if first.shape == now.shape else now

    def _at_frame(self, time: float) -> Array:
        if self._has_velocities and self._samples:
            return _as_points(self._schema.ComputePointsAtTime(time, time))
        return self._blended(time)

    def _blended(self, time: float) -> Array:
        around: Any = self._points.GetBracketingTimeSamples(time) or ()
        if len(around) == 2 and not self.keeps_topology(*around):
            time = around[0]
        return steady(lambda each: _as_points(self._points.Get(each)), self._samples, time)

    def keeps_topology(self, one: float, other: float) -> bool:
        return one == other or all(each.Get(one) == each.Get(other) for each in self._topology)


def widths_of(
    prim: Any, widths: Primvar | None, time: float, sizes: Mapping[str, int], losses: Losses
) -> Values:
    if widths and (values := widths.fitted(time, sizes, losses)):
        return values
    losses.add("Curves and points without widths are a centimetre wide", str(prim.GetPath()))
    width = _USUAL_WIDTH / UsdGeom.GetStageMetersPerUnit(prim.GetStage())
    return Values("constant", np.array([[width]], np.float32))
