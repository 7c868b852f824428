"""UsdSkel: blend shapes, and then joints. The deformed points are baked for each frame."""

from typing import Any

import numpy as np
from pxr import Usd, UsdSkel, Vt

from residua._exporters.problems import ExportError
from residua._usd.geometry.surface import Layer, Surface
from residua._usd.poses import unit
from residua._usd.timing import Array, steady, varies

# A vertex's matrix is found by skinning points this far out, so that rounding does not show in it.
_LEVER = 1024


def _per_corner(normals: Layer, surface: Surface) -> tuple[Array, Array, Array | None]:
    """The normals with a row of their own wherever they may come to differ, the point of each, and
    their indices."""
    if normals.indices is None:
        return normals.rows, np.arange(len(normals.rows)), None
    return normals.rows[normals.indices], surface.corners, np.arange(len(surface.corners))


class _BlendShapes:
    def __init__(self, prim: Any, skinning: Any, animation: Any) -> None:
        self._path, self._animation = prim.GetPath(), animation
        self._query = query = UsdSkel.BlendShapeQuery(UsdSkel.BindingAPI(prim))
        order = {name: i for i, name in enumerate(animation.GetBlendShapeOrder())}
        self._places = [order.get(name, -1) for name in skinning.GetBlendShapeOrder() or ()]
        self._samples = animation.GetBlendShapeWeightTimeSamples()
        self._indices = [np.array(x, np.intp) for x in query.ComputeBlendShapePointIndices()]
        self._offsets = [np.array(x, np.float32) for x in query.ComputeSubShapePointOffsets()]

    def apply(self, surface: Surface, time: float) -> None:
        given = steady(self._weights_at, self._samples, time).ravel()
        weights = [float(given[i]) if 0 <= i < len(given) else 0 for i in self._places]
        if len(weights) != self._query.GetNumBlendShapes():
            raise ExportError(f"{self._path} has not one skel:blendShapes for each of its targets")
        rest, points = surface.points, surface.points.copy()
        turns, has_turns = np.zeros_like(points), False
        shares = self._query.ComputeSubShapeWeights(Vt.FloatArray(weights))
        for weight, shape, part in zip(*shares, strict=True):
            indices, offsets = self._indices[shape], self._offsets[part]
            if not weight or not len(offsets):
                continue
            indices = indices if len(indices) else np.arange(len(points))
            if len(offsets) != len(indices) or not 0 <= indices.min() <= indices.max() < len(
                points
            ):
                path = self._query.GetBlendShape(shape).GetPath()
                raise ExportError(f"the blend shape {path} does not fit the points of {self._path}")
            points[indices] += weight * offsets
            if (own := self._normal_offsets(shape, part)).shape == offsets.shape and own.any():
                turns[indices] += weight * own
                has_turns = True
        if surface.normals and not np.array_equal(points, rest):
            if not has_turns:  # The normals then turn as the faces around them do.
                turns = surface.smooth_normals(points) - surface.smooth_normals(rest)
            normals, owners, indices_of_normals = _per_corner(surface.normals, surface)
            surface.normals = Layer(normals + turns[owners], indices_of_normals)
        surface.points = points

    def _weights_at(self, time: float) -> Array:
        return np.array(self._animation.ComputeBlendShapeWeights(time) or (), float)[:, None]

    def _normal_offsets(self, shape: int, part: int) -> Array:
        if inbetween := self._query.GetInbetween(part):
            offsets = inbetween.GetNormalOffsets()
        else:
            offsets = self._query.GetBlendShape(shape).GetNormalOffsetsAttr().Get()
        return np.array(offsets or (), np.float32)


class Skin:
    """With joints, the points come out in the skeleton's space, and not in their prim's."""

    def __init__(self, prim: Any, skinning: Any, skeleton: Any) -> None:
        self._path, self._skinning, self._query = prim.GetPath(), skinning, skeleton
        self.skeleton = skeleton.GetPrim()
        self.has_joints: bool = skinning.HasJointInfluences()
        animation = skeleton.GetAnimQuery()
        self._samples = animation.GetJointTransformTimeSamples() if animation else []
        has_shapes = bool(animation) and skinning.HasBlendShapes()
        self._shapes = _BlendShapes(prim, skinning, animation) if has_shapes else None
        self.varies: bool = (
            varies(skinning.GetGeomBindTransformAttr(), skinning.GetJointWeightsPrimvar().GetAttr())
            or (
                self.has_joints
                and bool(animation)
                and animation.JointTransformsMightBeTimeVarying()
            )
            or (has_shapes and animation.BlendShapeWeightsMightBeTimeVarying())
        )

    def deform(self, surface: Surface, time: float) -> None:
        if self._shapes:
            self._shapes.apply(surface, time)
        if not self.has_joints:
            return
        joints = Vt.Matrix4dArray.FromNumpy(steady(self._joints_at, self._samples, time))

        def skinned(points: Array) -> Array:
            moved = Vt.Vec3fArray.FromNumpy(np.ascontiguousarray(points, np.float32))
            if not self._skinning.ComputeSkinnedPoints(joints, moved, time):
                raise ExportError(f"the joint indices and weights of {self._path} do not fit it")
            return np.array(moved)

        if surface.normals:
            # Whatever the method, each vertex has an affine map with the rows x, y and z. Normals
            # go by its cofactors, cross(y, z) and so on, with the sign of its determinant.
            zero = np.zeros_like(surface.points)
            origin = skinned(zero).astype(float)
            x, y, z = (skinned(zero + _LEVER * axis) - origin for axis in np.eye(3))
            cofactors = np.stack([np.cross(y, z), np.cross(z, x), np.cross(x, y)], axis=1)
            cofactors *= np.sign(np.einsum("ij,ij->i", x, cofactors[:, 0]))[:, None, None]
            normals, owners, indices = _per_corner(surface.normals, surface)
            turned = unit(np.einsum("ij,ijk->ik", normals, cofactors[owners]))
            surface.normals = Layer(turned.astype(np.float32), indices)
        surface.points = skinned(surface.points)

    def _joints_at(self, time: float) -> Array:
        if not (joints := self._query.ComputeSkinningTransforms(time)):
            path = self.skeleton.GetPath()
            raise ExportError(
                f"the skeleton {path} lacks a bind or a rest transform for each joint"
            )
        return np.array(joints)


class Skins:
    """Of the prims below one SkelRoot."""

    def __init__(self, root: Any) -> None:
        self._cache = UsdSkel.Cache()
        self._cache.Populate(UsdSkel.Root(root), Usd.TraverseInstanceProxies(Usd.PrimIsActive))

    def of(self, prim: Any) -> Skin | None:
        skinning = self._cache.GetSkinningQuery(prim)
        if not (
            skinning.GetPrim() and (skinning.HasJointInfluences() or skinning.HasBlendShapes())
        ):
            return None
        skeleton = UsdSkel.BindingAPI(prim).GetInheritedSkeleton()
        query = skeleton and self._cache.GetSkelQuery(skeleton)
        return Skin(prim, skinning, query) if query else None
