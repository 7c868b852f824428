"""Blender's and Cycles' panels that hold for our engine too."""

from typing import Any

import bpy

from .exporters.blender.settings import ENGINE

# We read Cycles' settings of these things, so we show Cycles' panels for them.
_OF_CYCLES = (
    *(f"CYCLES_{name}" for name in ("CAMERA", "LIGHT", "MATERIAL", "OBJECT", "WORLD")),
    *("CYCLES_PT_context_material", "CYCLES_RENDER_PT_filter", "CYCLES_RENDER_PT_override"),
)
_REPLACED = ("DATA_PT_light", "DATA_PT_area", "DATA_PT_spot", "DATA_PT_camera_dof")


def _panels() -> list[Any]:
    return [each for each in bpy.types.Panel.__subclasses__() if hasattr(each, "COMPAT_ENGINES")]


def _holds(panel: Any) -> bool:
    name = panel.__name__
    if name.startswith(_REPLACED) or name.endswith("_preview"):
        return False
    return "BLENDER_RENDER" in panel.COMPAT_ENGINES or name.startswith(_OF_CYCLES)


def show() -> None:
    wanted = [panel for panel in _panels() if _holds(panel)]
    # All of Cycles' panels inherit one set, so those that must stay hidden get a copy first.
    sets = {id(panel.COMPAT_ENGINES) for panel in wanted}
    for panel in _panels():
        if panel not in wanted and id(panel.COMPAT_ENGINES) in sets:
            panel.COMPAT_ENGINES = set(panel.COMPAT_ENGINES)
    for panel in wanted:
        panel.COMPAT_ENGINES.add(ENGINE)


def hide() -> None:
    for panel in filter(_holds, _panels()):
        panel.COMPAT_ENGINES.discard(ENGINE)
