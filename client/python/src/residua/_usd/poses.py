"""Transforms through the hierarchy. Those that do not change are multiplied once."""

from typing import Any

import numpy as np
from pxr import UsdGeom

from residua._exporters.problems import ExportError
from residua._usd.timing import Array, settled, varies

FARTHEST = 1e15  # The renderer's limit on coordinates.


class Pose:
    """From a prim to the root of its group."""

    def __init__(self, parent: "Pose | Array", ops: Any = ()) -> None:
        self._parent, self._ops = parent, ops
        self._moves = varies(*(op.GetAttr() for op in ops))
        self.varies: bool = self._moves or (isinstance(parent, Pose) and parent.varies)
        self._local: Array | None = None
        self._known: tuple[float, Array] | None = None

    def at(self, time: float) -> Array:
        if self._known is None or (self.varies and self._known[0] != time):
            if self._local is None or self._moves:
                self._local = self._local_at(time)
            above = self._parent.at(time) if isinstance(self._parent, Pose) else self._parent
            self._known = time, self._local @ above
        return self._known[1]

    def _local_at(self, time: float) -> Array:
        matrix = np.eye(4)
        for op in self._ops:
            step = np.array(op.GetOpTransform(settled(op.GetAttr(), time)))
            if not np.abs(step).max() <= FARTHEST:
                path = op.GetAttr().GetPath()
                raise ExportError(f"{path} is not a number or too large, at time code {time:g}")
            matrix = step @ matrix
        return matrix


class Poses:
    """Of the prims below `root`, whose own space `matrix` takes to the group's."""

    def __init__(self, root: Any, matrix: Array) -> None:
        self._root = Pose(matrix)
        self._known = {root.GetPath(): self._root}

    def of(self, prim: Any) -> Pose:
        path = prim.GetPath()
        if path not in self._known:
            self._known[path] = self._root if prim.IsPseudoRoot() else self._below_parent(prim)
        return self._known[path]

    def _below_parent(self, prim: Any) -> Pose:
        parent = self.of(prim.GetParent())
        if not (xformable := UsdGeom.Xformable(prim)):
            return parent
        if xformable.GetResetXformStack():
            parent = self._root
        ops = xformable.GetOrderedXformOps()
        return Pose(parent, ops) if ops else parent


def stage_to_scene(stage: Any) -> Array:
    """The scene is in metres, with +Y up."""
    metres = UsdGeom.GetStageMetersPerUnit(stage)
    if not 1e-12 <= metres <= 1e12:
        raise ExportError(f"metersPerUnit is {metres:g}, which is no length")
    matrix = np.diag([metres, metres, metres, 1.0])
    if UsdGeom.GetStageUpAxis(stage) == "Z":
        matrix[1:3, 1:3] = [[0, -metres], [metres, 0]]
    return matrix


def unit(vectors: Array) -> Array:
    """Each of the last axis. Zero stays zero."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.asarray(vectors / np.where(lengths > 0, lengths, 1))
