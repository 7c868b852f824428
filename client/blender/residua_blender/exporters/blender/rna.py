"""Small helpers for Blender's data."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray


def read(
    collection: Any, name: str, dtype: Any, width: int = 1, count: int | None = None
) -> NDArray[Any]:
    """One property of all `count` of a collection's items. With Blender's own `dtype` for it, this
    is a hundred times faster."""
    values = np.empty((len(collection) if count is None else count) * width, dtype)
    collection.foreach_get(name, values)
    return values.reshape(-1, width) if width > 1 else values


def y_up(transforms: Any) -> NDArray[Any]:
    """From [...][4][4] in Blender's world, whose up is +Z, to [...][3][4] in ours."""
    rows: NDArray[Any] = np.asarray(transforms)[..., [0, 2, 1], :]
    rows[..., 2, :] *= -1
    rows += 0  # Without negative zeros.
    return rows


def unit(vector: NDArray[Any]) -> NDArray[Any]:
    length = float(np.linalg.norm(vector))
    return vector / length if length > 0 else vector


def address(thing: Any) -> int:
    """The same for a data-block and for its evaluated copies."""
    return int(thing.original.as_pointer())


def path_of(owner: Any) -> str:
    """The absolute path of the file of an image, a library or the like."""
    library = None if isinstance(owner, bpy.types.Library) else owner.library
    return os.path.normpath(str(bpy.path.abspath(owner.filepath, library=library)))


def is_placeholder(block: Any) -> bool:
    """Blender makes one for what it cannot link. In 3.4 only its library's absence tells."""
    if hasattr(block, "is_missing"):
        return bool(block.is_missing)
    library = block.library
    return bool(library and not library.packed_file and not os.path.isfile(path_of(library)))


def cycles_setting(owner: Any, name: str, default: Any) -> Any:
    """Cycles is an add-on, which may be off, and its settings come and go between versions."""
    return getattr(getattr(owner, "cycles", None), name, default)


def tree_of(owner: Any) -> Any:
    """The nodes of a material, a lamp or a world, if it uses them."""
    if bpy.app.version < (5, 0) or isinstance(owner, bpy.types.Light):
        return owner.node_tree if owner.use_nodes else None
    return owner.node_tree


@contextmanager
def meanwhile(owner: Any, name: str, value: Any) -> Iterator[None]:
    before = getattr(owner, name)
    if before == value:
        yield
        return
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)
