"""Primvars: which ones a prim has or inherits, and their values."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from pxr import Sdf, UsdGeom

from residua._exporters.problems import Losses
from residua._usd.poses import FARTHEST
from residua._usd.shading.colors import to_working_space
from residua._usd.timing import Array, array_at, value_at, varies

_USUAL_UV_NAMES = ("st", "st0", "st_0", "UVMap", "uv", "map1")


class Values(NamedTuple):
    interpolation: str
    rows: Array
    """float32, of one to four numbers each."""
    indices: Array | None = None

    def flattened(self) -> Array:
        return self.rows if self.indices is None else self.rows[self.indices]


@dataclass(frozen=True)
class Primvar:
    """Also the `normals` and `widths` attributes, which behave as primvars do."""

    attribute: Any
    interpolation: str
    instancer: int = 0
    """Its values are for the instances of this one."""

    @property
    def varies(self) -> bool:
        return varies(self.attribute, self._indices())

    @property
    def is_constant(self) -> bool:
        return self.interpolation == "constant"

    @property
    def is_numeric(self) -> bool:
        return np.array(self.attribute.GetTypeName().scalarType.defaultValue).dtype.kind in "biuf"

    @property
    def width(self) -> int:
        return min(self._numbers_in_element(), 4)

    @property
    def is_uv(self) -> bool:
        role = self.attribute.GetTypeName().role
        return self.width == 2 or role == Sdf.ValueRoleNames.TextureCoordinate

    def values(self, time: float) -> Values | None:
        """None if it is empty, or its indices are out of range."""
        numbers, each = array_at(self.attribute, time, np.float32), self._numbers_in_element()
        rows = numbers.ravel()[: numbers.size // each * each].reshape(-1, each)[:, :4]
        rows = to_working_space(np.where(np.abs(rows) <= FARTHEST, rows, 0), self.attribute)
        indices = array_at(self._indices(), time, np.intp)
        if not len(rows) or ((indices < 0) | (indices >= len(rows))).any():
            return None
        return Values(self.interpolation, rows, indices if len(indices) else None)

    def fitted(self, time: float, sizes: Mapping[str, int], losses: Losses) -> Values | None:
        """`sizes` says how many values each interpolation needs."""
        path = str(self.attribute.GetPath())
        if (values := self.values(time)) is None:
            if len(array_at(self.attribute, time, np.float32)):
                losses.add("Primvars whose indices are out of range are left out", path)
            return None
        count = len(values.rows if values.indices is None else values.indices)
        if count == sizes.get(self.interpolation):
            return values
        if count == 1 or self.is_constant:
            return Values("constant", values.flattened()[:1])
        if fitting := next((name for name, size in sizes.items() if size == count), None):
            losses.add("Primvars take the interpolation that their size fits", path)
            return values._replace(interpolation=fitting)
        losses.add("Primvars whose size does not fit their prim are left out", path)
        return None

    def _indices(self) -> Any:
        return self.attribute.GetPrim().GetAttribute(self.attribute.GetName() + ":indices")

    def _numbers_in_element(self) -> int:
        element = np.size(np.array(self.attribute.GetTypeName().scalarType.defaultValue))
        return int(element * max(self.attribute.GetMetadata("elementSize") or 1, 1))


Scope = Mapping[str, Primvar]


def scope_of(prim: Any, inherited: Scope) -> Scope:
    """What `prim` itself has. A primvar that is blocked is as if it were not there."""
    own = {
        each.GetPrimvarName(): Primvar(each.GetAttr(), each.GetInterpolation())
        for each in UsdGeom.PrimvarsAPI(prim).GetPrimvarsWithAuthoredValues()
    }
    return {**inherited, **own} if own else inherited


def inheritable(scope: Scope) -> Scope:
    if all(each.is_constant or each.instancer for each in scope.values()):
        return scope
    return {name: each for name, each in scope.items() if each.is_constant or each.instancer}


def built_in(prim: Any, name: str) -> Primvar | None:
    """`normals` or `widths`. The primvar of that name goes before the attribute."""
    for attribute, usual in ((f"primvars:{name}", "constant"), (name, "vertex")):
        if (found := prim.GetAttribute(attribute)) and found.HasAuthoredValue():
            return Primvar(found, found.GetMetadata("interpolation") or usual)
    return None


class Found(NamedTuple):
    """What a material needs to know of a primvar. Prims with equal ones share the material."""

    kind: Literal["value", "read", "uv", "attribute"]
    """A value that is always the same, one to `read` in each frame, or a layer of the mesh."""
    what: Any
    """The value, the Primvar, or the layer's name and width."""


def usual_uv_name(scope: Scope) -> str:
    others = (name for name, each in sorted(scope.items()) if each.is_uv and not each.is_constant)
    return next((name for name in _USUAL_UV_NAMES if name in scope), None) or next(others, "st")


def constant_of(primvar: Primvar, time: float) -> tuple[float, ...] | str | None:
    if primvar.is_numeric:
        values = primvar.values(time)
        return None if values is None else tuple(values.flattened()[0].tolist())
    value = value_at(primvar.attribute, time)
    if isinstance(value, Sdf.AssetPath):
        return str(value.resolvedPath or value.path)
    return value if isinstance(value, str) else None


def find(scope: Scope, name: str, time: float) -> Found | None:
    """An empty name stands for the usual texture coordinates."""
    name = name or usual_uv_name(scope)
    if (primvar := scope.get(name)) is None:
        return None
    if primvar.instancer or (primvar.is_constant and primvar.varies):
        return Found("read", primvar)
    if primvar.is_constant:
        value = constant_of(primvar, time)
        return None if value is None else Found("value", value)
    if not primvar.is_numeric:
        return None
    return Found("uv" if primvar.is_uv else "attribute", (name, primvar.width))
