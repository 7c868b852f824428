"""Cycles dices an adaptive surface itself, by its size in the picture. We subdivide it evenly."""

import math
from contextlib import ExitStack
from typing import Any

import bpy

from .rna import cycles_setting, meanwhile

# Shared among all such objects. Each level multiplies the faces by four.
_FACES = 500_000
_HIGHEST_LEVEL = 7


def is_adaptive(modifier: Any, scene: Any) -> bool:
    if modifier.type != "SUBSURF" or not modifier.show_render:
        return False
    if hasattr(modifier, "use_adaptive_subdivision"):
        return bool(modifier.use_adaptive_subdivision)
    is_on = cycles_setting(modifier.id_data, "use_adaptive_subdivision", False)
    return bool(is_on and cycles_setting(scene, "feature_set", "") == "EXPERIMENTAL")


def stand_in_for_dicing(scene: Any, undo: ExitStack) -> None:
    """Raises their render levels, which Blender hides from the artist while they are adaptive."""
    meshes = (each for each in bpy.data.objects if each.type == "MESH" and each.modifiers)
    adaptive = [each for each in meshes if is_adaptive(each.modifiers[-1], scene)]
    for thing in adaptive:
        # Modifiers before it may have added any number of faces.
        faces = max(len(thing.data.loops) / 4, 1) * 16 ** (len(thing.modifiers) - 1)
        level = min(int(math.log(_FACES / len(adaptive) / faces, 4)), _HIGHEST_LEVEL)
        last = thing.modifiers[-1]
        undo.enter_context(meanwhile(last, "render_levels", max(level, last.render_levels)))
