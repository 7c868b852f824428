"""From an evaluated mesh to one triangle mesh for each of its materials."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

from ..problems import Losses
from ..writer import Fields
from ..writer.weld import weld
from . import derived
from .rna import read

FARTHEST = 1e15  # The renderer's limit on coordinates.
# Attributes that Cycles works out. No name in Blender can be one of these.
GENERATED, POINTINESS, RANDOM_PER_ISLAND, RENDERED_COLORS = "\0g", "\0p", "\0r", "\0c"


@dataclass(frozen=True)
class Needs:
    """The layers that a material reads. An empty name stands for the one that renders."""

    uv_maps: tuple[str, ...] = ()
    attributes: tuple[str, ...] = ()
    displaces: bool = False
    grids: tuple[str, ...] = ()


def four_of(attribute: Any) -> NDArray[Any] | None:
    """Any attribute of numbers, as four of them for each element."""
    forms = {"FLOAT_COLOR": ("color", 4), "BYTE_COLOR": ("color", 4), "FLOAT": ("value", 1)}
    forms |= {"FLOAT_VECTOR": ("vector", 3), "FLOAT2": ("vector", 2)}
    whole = {"INT": np.int32, "INT8": np.int32, "BOOLEAN": bool}
    forms |= dict.fromkeys(whole, ("value", 1))
    if attribute.data_type not in forms:
        return None
    field, width = forms[attribute.data_type]
    values = read(attribute.data, field, whole.get(attribute.data_type, np.float32), width)
    result = np.tile(np.array([0, 0, 0, 1], np.float32), (len(values), 1))
    result[:, : 3 if width == 1 else width] = values.reshape(-1, width)
    return result


def texture_space(mesh: Any) -> tuple[NDArray[Any], NDArray[Any]]:
    """The centre and the size of the box in which generated coordinates run from zero to one."""
    space = mesh.texco_mesh or mesh
    size = np.array(space.texspace_size)
    return np.array(space.texspace_location), np.where(size == 0, np.inf, 2 * size)


class _Reader:
    """Reads attributes where there are any, which is many times faster than the older ways."""

    def __init__(self, mesh: Any) -> None:
        self._mesh = mesh
        self.positions = self._array("position", "vector", mesh.vertices, "co", np.float32, 3)
        self.points = self._array(".corner_vert", "value", mesh.loops, "vertex_index", np.int32)
        if bpy.app.version < (4, 0):
            mesh.calc_loop_triangles()
        self.triangles = read(mesh.loop_triangles, "loops", np.uint32, 3).astype(np.intp)

    def slots(self, count: int) -> NDArray[Any]:
        """Each triangle's material slot."""
        mesh = self._mesh
        if count == 1:
            return np.zeros(len(self.triangles), np.int32)
        of_faces = self._array("material_index", "value", mesh.polygons, "material_index", np.int32)
        if bpy.app.version < (4, 0):
            faces = read(mesh.loop_triangles, "polygon_index", np.uint32)
        else:
            faces = read(mesh.loop_triangle_polygons, "value", np.int32)
        return np.asarray(of_faces[faces].clip(0, count - 1))

    def normals(self) -> tuple[NDArray[Any] | None, NDArray[Any] | None]:
        """Those of the points or those of the corners. A flat-shaded mesh has neither."""
        mesh = self._mesh
        if bpy.app.version < (4, 1):
            if not read(mesh.polygons, "use_smooth", bool).any():
                return None, None
            mesh.calc_normals_split()
            return None, read(mesh.loops, "normal", np.float32, 3)
        if mesh.normals_domain == "POINT" and not mesh.has_custom_normals:
            return read(mesh.vertex_normals, "vector", np.float32, 3), None
        if mesh.normals_domain == "FACE" and not mesh.has_custom_normals:
            return None, None
        return None, read(mesh.corner_normals, "vector", np.float32, 3)

    def uv_map(self, name: str) -> NDArray[Any]:
        """For each corner, with v down the image. Cycles reads a missing map as zero."""
        layers = self._mesh.uv_layers
        layer = layers.get(name) if name else next((x for x in layers if x.active_render), None)
        if layer is not None:
            uvs = self._array(layer.name, "vector", layer.data, "uv", np.float32, 2)
        else:
            uvs = self._at_corners(name)[:, :2]
        return np.column_stack([uvs[:, 0], 1 - uvs[:, 1]])

    def attribute(self, name: str) -> NDArray[Any]:
        """Four numbers for each corner. Cycles reads a missing one as zero."""
        mesh, layers = self._mesh, self._mesh.color_attributes
        if name == RENDERED_COLORS and 0 <= layers.render_color_index < len(layers):
            name = layers[layers.render_color_index].name
        if not name.startswith("\0"):
            return self._at_corners(name)
        values = np.zeros((len(self.positions), 4), np.float32)
        if name == GENERATED:
            centre, extent = texture_space(mesh)
            values[:, :3] = (
                read(mesh.vertices, "undeformed_co", np.float32, 3) - centre
            ) / extent + 0.5
        elif name != RENDERED_COLORS:
            work = derived.pointiness if name == POINTINESS else derived.random_per_island
            values[:, :3] = work(mesh)[:, None]
        return values.take(self.points, 0)

    def _at_corners(self, name: str) -> NDArray[Any]:
        attribute = self._mesh.attributes.get(name)
        if attribute is None and (layer := self._mesh.uv_layers.get(name)) is not None:
            # Before Blender 3.5 a UV map is no attribute, but Cycles reads it as one.
            uvs = read(layer.data, "uv", np.float32, 2)
            return np.column_stack([uvs, np.zeros(len(uvs)), np.ones(len(uvs))]).astype(np.float32)
        if (
            attribute is None
            or attribute.domain == "EDGE"
            or (values := four_of(attribute)) is None
        ):
            return np.tile(np.array([0, 0, 0, 1], np.float32), (len(self.points), 1))
        if attribute.domain == "POINT":
            return values.take(self.points, 0)
        if attribute.domain == "FACE":
            return values.repeat(read(self._mesh.polygons, "loop_total", np.int32), axis=0)
        return values

    def _array(
        self, name: str, field: str, older: Any, older_field: str, dtype: Any, width: int = 1
    ) -> NDArray[Any]:
        attribute = self._mesh.attributes.get(name) if bpy.app.version >= (4, 0) else None
        if attribute is not None and len(attribute.data) == len(older):
            return read(attribute.data, field, dtype, width)
        return read(older, older_field, dtype, width)


def tame(values: NDArray[Any]) -> NDArray[np.float32]:
    return np.where(np.abs(values) <= FARTHEST, values, 0).astype("<f4")


def parts_of(
    mesh: Any, needs: Sequence[Needs], name: str, losses: Losses
) -> Iterator[tuple[int, Fields]]:
    """A SceneMesh for each material slot that has triangles. `needs` has an entry for each slot."""
    if not len(mesh.polygons):
        return
    source = _Reader(mesh)
    slots = source.slots(len(needs))
    if not np.abs(source.positions).max() <= FARTHEST:
        losses.add("Faces with vertices that are not numbers are left out", name)
        wild = ~(np.abs(source.positions) <= FARTHEST).all(axis=1)
        slots[wild[source.points[source.triangles]].any(axis=1)] = -1
    point_normals, corner_normals = source.normals()

    for slot, wanted in enumerate(needs):
        triangles = source.triangles.compress(slots == slot, axis=0)
        if not len(triangles):
            continue
        uvs = [source.uv_map(each) for each in wanted.uv_maps]
        attributes = [source.attribute(each) for each in wanted.attributes]
        used = np.zeros(len(source.points), bool)
        used[triangles] = True
        corners = np.flatnonzero(used)
        layers = [
            each.take(corners, 0)
            for each in (corner_normals, *attributes, *uvs)
            if each is not None
        ]
        values = np.hstack([np.zeros((len(corners), 0), np.float32), *layers])
        leaders, vertices = weld(source.points[corners], values)
        vertex_of = np.zeros(len(used), "<u4")
        vertex_of[corners] = vertices
        corners = corners[leaders]
        points = source.points[corners]

        fields: dict[str, Any] = {
            "positions": source.positions.take(points, 0),
            "triangles": vertex_of[triangles],
            "uv_sets": [tame(each.take(corners, 0)) for each in uvs],
            "attributes": [tame(each.take(corners, 0)) for each in attributes],
        }
        if point_normals is not None:
            fields["normals"] = tame(point_normals.take(points, 0))
        if corner_normals is not None:
            fields["normals"] = tame(corner_normals.take(corners, 0))
        yield slot, fields
