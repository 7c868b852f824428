"""The voxels of a Volume object or of a gas domain, as the grids of a box around them."""

import importlib
import itertools
import os
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

from ..problems import ExportError, Losses
from ..writer import Fields
from .meshes import tame, texture_space

_SIDE = 8  # Of a block.
_MOST_VALUES = 400_000_000  # In all the grids of an object, which must fit into one message.
_MOST_BOX_BLOCKS = 1 << 24  # Reading them takes a minute.
_OF_GAS = {"density": 1, "flame": 1, "temperature": 1, "heat": 1, "color": 4, "velocity": 3}
_ARRAY_TYPES = {"FloatGrid": "f4", "DoubleGrid": "f8", "Vec3SGrid": "f4", "Vec3DGrid": "f8"}
_ARRAY_TYPES |= {"Int32Grid": "i4", "BoolGrid": "?"}
_BOX_CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))
_BOX_FACES = np.array(
    [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
)


@dataclass
class _Source:
    """A grid, from its first voxel to its last."""

    first: NDArray[Any]
    last: NDArray[Any]
    to_object: NDArray[Any]
    read: Callable[[NDArray[Any], NDArray[Any]], NDArray[Any]]
    """Gives [x][y][z][1 or 3], for a first voxel and a size."""

    def corners(self) -> NDArray[Any]:
        """Of the box in the object beyond which it is zero."""
        voxels = self.first - 1 + _BOX_CORNERS * (self.last - self.first + 2)
        return np.asarray(voxels @ self.to_object[:3, :3].T + self.to_object[:3, 3])

    def rows(self) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
        """The places and the values of the blocks that are not empty, some at a time."""
        lower, upper = self.first // _SIDE, self.last // _SIDE + 1
        for x, y in itertools.product(range(lower[0], upper[0]), range(lower[1], upper[1], 16)):
            start = np.array([x, y, lower[2]])
            count = np.minimum(upper - start, (1, 16, upper[2] - lower[2]))
            voxels = self.read(start * _SIDE, count * _SIDE)
            blocks = voxels.reshape(_SIDE, count[1], _SIDE, count[2], _SIDE, -1)
            blocks = blocks.transpose(1, 3, 0, 2, 4, 5)
            in_use = blocks.any(axis=(2, 3, 4, 5))
            yield np.insert(np.argwhere(in_use), 0, 0, axis=1) + start, blocks[in_use]


def gas_domain_of(thing: Any) -> Any:
    for modifier in thing.modifiers:
        is_domain = modifier.type == "FLUID" and modifier.fluid_type == "DOMAIN"
        if is_domain and modifier.show_render and modifier.domain_settings.domain_type == "GAS":
            return modifier.domain_settings
    return None


def holds_voxels(thing: Any) -> bool:
    return thing is not None and (thing.type == "VOLUME" or gas_domain_of(thing) is not None)


def has_grid(thing: Any, name: str) -> bool:
    if not holds_voxels(thing):
        return False
    if thing.type != "VOLUME":
        return name in _OF_GAS
    thing.data.grids.load()
    return any(grid.name == name for grid in thing.data.grids)


def openvdb_module() -> Any:
    if hasattr(bpy.utils, "expose_bundled_modules"):  # The bpy module hides its own.
        bpy.utils.expose_bundled_modules()
    for name in ("openvdb", "pyopenvdb"):
        try:
            return importlib.import_module(name)
        except ImportError:
            continue
    return None


def _of_openvdb(grid: Any) -> _Source | None:
    dtype = _ARRAY_TYPES.get(type(grid).__name__)
    if dtype is None or not grid.transform.isLinear:
        return None
    origin, *ends = (
        np.array(grid.transform.indexToWorld(x))
        for x in ((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1))
    )
    to_object = np.eye(4)
    to_object[:3] = np.column_stack([*(end - origin for end in ends), origin])

    def read(first: NDArray[Any], size: NDArray[Any]) -> NDArray[Any]:
        voxels = np.zeros((*size, 3) if "Vec3" in type(grid).__name__ else size, dtype)
        grid.copyToArray(voxels, ijk=tuple(first.tolist()))
        return voxels.reshape(*size, -1)

    first, last = np.array(grid.evalActiveVoxelBoundingBox(), np.int64)
    return _Source(first, last, to_object, read)


def _file_of(volume: Any) -> str:
    """Blender tells which file of a sequence it wants only once it has read it."""
    folder, name = os.path.split(bpy.path.abspath(volume.filepath, library=volume.library))
    if volume.is_sequence:
        number = str(volume.grids.frame)
        name = re.sub(r"\d+(?=\.[^.]*$)", lambda digits: number.zfill(len(digits[0])), name)
    return str(os.path.join(folder, name))


def _of_volume(thing: Any, names: Sequence[str], losses: Losses) -> list[_Source | None]:
    """Blender shows its voxels to nothing but a file."""
    grids = thing.data.grids
    if not grids.load():
        path = _file_of(thing.data)
        if os.path.isfile(path):
            raise ExportError(
                f'cannot read the volume "{thing.name}" at {path}: {grids.error_message}'
            )
        losses.add_missing(f'the volume "{thing.name}"', os.path.normpath(path))
    elif not len(grids) and grids.frame_filepath:
        losses.add("A volume's file has no grids, and may be cut off", thing.name)
    for grid in grids:
        if grid.name in names and not grid.load():
            raise ExportError(
                f'the grid "{grid.name}" of the volume "{thing.name}" is cut off or damaged in '
                f"{_file_of(thing.data)}"
            )
    if not names:
        return []
    if (openvdb := openvdb_module()) is None:
        losses.add(
            "Volume objects are left out, as this Blender lacks the module openvdb", thing.name
        )
        return []
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "grids.vdb")
        if not grids.save(path):
            raise ExportError(f'cannot read the volume "{thing.name}": {grids.error_message}')
        try:
            sources = [_of_openvdb(openvdb.read(path, name)) for name in names]
        except (TypeError, KeyError, OSError) as error:
            raise ExportError(f'cannot read the volume "{thing.name}": {error}') from None
    if None in sources:
        losses.add("Grids that are not numbers on an even lattice are left out", thing.name)
    return sources


def _of_gas(thing: Any, name: str) -> _Source | None:
    domain = gas_domain_of(thing)
    is_fine = domain.use_noise and name not in ("heat", "velocity")
    size = np.array(domain.domain_resolution) * (domain.noise_scale if is_fine else 1)
    numbers = getattr(domain, f"{name}_grid")
    if not len(numbers) or len(numbers) != size.prod() * _OF_GAS[name]:
        return None  # This frame has not been simulated.
    flat = np.empty(len(numbers), np.float32)
    numbers.foreach_get(flat)
    voxels = flat.reshape(*size[::-1], -1).transpose(2, 1, 0, 3)
    if name == "color":  # It is multiplied by the density. Empty voxels must not darken the edges.
        mean = voxels.sum(axis=(0, 1, 2))
        voxels = voxels + 1e-6 * mean / max(mean[3], 1e-30)
        voxels = voxels[..., :3] / np.maximum(voxels[..., 3:], 1e-30)
    voxels = np.pad(voxels, [*((0, -side % _SIDE) for side in size), (0, 0)])
    centre, extent = texture_space(thing.data)
    to_object = np.diag([*(extent / size), 1])
    to_object[:3, 3] = centre - extent / 2 + extent / size / 2

    def read(first: NDArray[Any], count: NDArray[Any]) -> NDArray[Any]:
        return voxels[tuple(map(slice, first, first + count))]

    return _Source(np.zeros(3, np.int64), size - 1, to_object, read)


def _grid_of(source: _Source, name: str, owner: str, room: int) -> Fields:
    box = source.last // _SIDE - source.first // _SIDE + 1
    what = f'the grid "{name}" of "{owner}"'
    if box.astype(float).prod() > _MOST_BOX_BLOCKS:
        size = " by ".join(map(str, box * _SIDE))
        raise ExportError(
            f"{what} spans {size} voxels; the limit is {_MOST_BOX_BLOCKS * _SIDE**3} in all"
        )
    places, values = [], []
    for own_places, own_values in source.rows():
        if not np.isfinite(own_values).all():
            raise ExportError(f"{what} has voxels that are not numbers")
        if (room := room - own_values.size) < 0:
            raise ExportError(f"{what} takes its object past the limit of {_MOST_VALUES} numbers")
        places.append(own_places.astype("<i4"))
        values.append(tame(own_values))
    return {
        "name": name,
        "transform": np.linalg.pinv(source.to_object)[:3].ravel(),
        "blocks": np.concatenate(places),
        "values": np.concatenate(values),
    }


def box_of_voxels(thing: Any, names: Sequence[str], losses: Losses) -> Fields | None:
    """A SceneMesh with these grids, or None if they are all empty."""
    sources = (
        _of_volume(thing, names, losses)
        if thing.type == "VOLUME"
        else [_of_gas(thing, x) for x in names]
    )
    grids: list[Fields] = []
    corners, room = [], _MOST_VALUES
    for name, source in zip(names, sources, strict=False):
        if source is None or (source.last < source.first).any():
            grids.append({"name": name})
            continue
        grids.append(_grid_of(source, name, thing.name, room))
        room -= grids[-1]["values"].size
        corners.append(source.corners())
    if room == _MOST_VALUES:
        return None
    lower, upper = np.vstack(corners).min(axis=0), np.vstack(corners).max(axis=0)
    return {
        "name": thing.name,
        "positions": tame(lower + _BOX_CORNERS * (upper - lower)),
        "triangles": _BOX_FACES[:, [0, 1, 2, 0, 2, 3]].astype("<u4"),
        "grids": grids,
    }
