"""The panel in the Render properties."""

import textwrap
from typing import Any

import bpy

from .exporters.blender.settings import ENGINE


def _draw_wrapped(layout: Any, context: Any, text: str, icon: str) -> None:
    characters = int(context.region.width / (6.5 * context.preferences.system.ui_scale)) - 10
    column = layout.column(align=True)
    column.scale_y = 0.8
    for index, line in enumerate(textwrap.wrap(text, max(characters, 20))):
        column.label(text=line, icon="BLANK1" if index else icon)


class Panel(bpy.types.Panel):
    bl_idname = "RENDER_PT_residua"
    bl_label = "Residua"
    bl_space_type = "PROPERTIES"
    bl_region_type = "WINDOW"
    bl_context = "render"

    def draw(self, context: Any) -> None:
        layout, activity = self.layout, context.window_manager.residua
        layout.use_property_split = True
        layout.use_property_decorate = False
        for name in ("output", "movie", "samples", "priority", "allow_missing"):
            layout.prop(context.scene.residua, name)
        if context.engine == ENGINE:  # Other engines show these themselves.
            layout.prop(context.scene.render, "film_transparent")
            if cycles := getattr(context.scene, "cycles", None):
                layout.prop(cycles, "use_denoising", text="Denoise")
                layout.prop(cycles, "pixel_filter_type", text="Pixel Filter")
                layout.prop(cycles, "filter_width")
                layout.prop(cycles, "max_bounces")
                layout.prop(cycles, "film_exposure")

        row = layout.row()
        if activity.running:
            bar = row.row()
            bar.enabled, bar.use_property_split = False, False
            bar.prop(activity, "progress", slider=True)
            row.operator("residua.cancel", icon="CANCEL")
        else:
            row.operator("residua.render", icon="RENDER_ANIMATION")
            row.operator("residua.check", icon="VIEWZOOM")
        _draw_wrapped(layout, context, activity.status, "INFO")
        if activity.notes:
            box = layout.box()
            for note in activity.notes:
                _draw_wrapped(box, context, note.text, "ERROR")
