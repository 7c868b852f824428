"""Cycles dices an adaptive surface itself, by its size in the picture. We have Blender subdivide it
evenly for its curvature, and then dice the parts that are displaced."""

import math
from contextlib import ExitStack
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

from ..problems import Losses
from ..writer import Fields
from .dicing import diced
from .rna import cycles_setting, meanwhile
from .view import View

# Shared among all such objects. Each level multiplies the faces by four.
_FACES = 500_000
_DISPLACED_FACES = 1_000_000  # Displacement magnifies what is left of the facets.
_HIGHEST_LEVEL = 7
_DICED_TRIANGLES = 6_000_000  # Of one object.
# Halving leaves an edge between half of this and all of it, and some are diagonals.
_LONGEST_PER_RATE = 1.5


def is_adaptive(modifier: Any, scene: Any) -> bool:
    if modifier.type != "SUBSURF" or not modifier.show_render:
        return False
    if hasattr(modifier, "use_adaptive_subdivision"):
        return bool(modifier.use_adaptive_subdivision)
    is_on = cycles_setting(modifier.id_data, "use_adaptive_subdivision", False)
    return bool(is_on and cycles_setting(scene, "feature_set", "") == "EXPERIMENTAL")


def is_displaced(thing: Any) -> bool:
    return any(
        getattr(
            material, "displacement_method", cycles_setting(material, "displacement_method", "BUMP")
        )
        != "BUMP"
        for material in (slot.material for slot in thing.material_slots)
    )


def stand_in_for_dicing(scene: Any, undo: ExitStack) -> None:
    """Raises their render levels, which Blender hides from the artist while they are adaptive."""
    meshes = (each for each in bpy.data.objects if each.type == "MESH" and each.modifiers)
    adaptive = [each for each in meshes if is_adaptive(each.modifiers[-1], scene)]
    for thing in adaptive:
        # Modifiers before it may have added any number of faces.
        faces = max(len(thing.data.loops) / 4, 1) * 16 ** (len(thing.modifiers) - 1)

        budget = _DISPLACED_FACES if is_displaced(thing) else _FACES
        level = min(int(math.log(budget / len(adaptive) / faces, 4)), _HIGHEST_LEVEL)
        last = thing.modifiers[-1]
        undo.enter_context(meanwhile(last, "render_levels", max(level, last.render_levels)))


def _pixel_widths(points: NDArray[Any], view: View, offscreen_scale: float) -> NDArray[Any]:
    """They grow with the distance from the camera's view, to `offscreen_scale` times behind it."""
    _, spread, width = view.first_pixel()
    to_camera, window = np.linalg.inv(view.to_world()), view.to_window()
    seen = points @ to_camera[:3, :3].T + to_camera[:3, 3]
    x, y, _, w = (seen @ window[:, :3].T + window[:, 3]).T
    beside = np.maximum(
        (abs(x - w / 2) - w / 2) / window[0, 0], (abs(y - w / 2) - w / 2) / window[1, 1]
    )
    outside = np.maximum(beside, -seen[:, 2]).clip(0)
    distance = np.linalg.norm(seen, axis=1)
    if spread > 0:
        return np.asarray(
            spread * (distance + np.minimum(outside, distance) * (offscreen_scale - 1))
        )
    return np.asarray(width * (1 + 2 * window[1, 1] * outside * (offscreen_scale - 1)))


def dice(part: Fields, thing: Any, scene: Any, view: View, losses: Losses) -> Fields:
    """A displaced part of an evaluated object, as finely as its last modifier asks."""
    modifiers = thing.original.modifiers
    if not modifiers or not is_adaptive(last := modifiers[-1], scene):
        return part
    scale = _LONGEST_PER_RATE * cycles_setting(scene, "dicing_rate", 1)
    pixels = getattr(last, "adaptive_pixel_size", cycles_setting(thing.original, "dicing_rate", 1))
    in_object = getattr(last, "adaptive_space", "PIXEL") == "OBJECT"
    offscreen_scale = cycles_setting(scene, "offscreen_dicing_scale", 4)

    def limit_at(points: NDArray[Any]) -> NDArray[Any]:
        if in_object:
            return np.full(len(points), scale * last.adaptive_object_edge_length)
        widths = _pixel_widths(points, view, offscreen_scale)
        return np.asarray(np.maximum(scale * pixels * widths, 1e-9))

    if not in_object:
        losses.add(
            "Displaced surfaces are diced for the active camera of their first frame", thing.name
        )
    to_world = np.eye(4) if in_object else np.array(thing.matrix_world)
    part, is_fine = diced(part, to_world, limit_at, _DICED_TRIANGLES)
    if not is_fine:
        losses.add(
            f"Dicing stops short of its rate, at up to {_DICED_TRIANGLES:,} triangles", thing.name
        )
    return part
