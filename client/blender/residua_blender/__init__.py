"""Renders the open scene with Residua, through the `residua` program."""

import bpy

from . import engine, operators, panel, properties, shared_panels

bl_info = {
    "name": "Residua",
    "description": "Render with Residua, on this machine or on a farm",
    "version": (0, 1, 0),
    "blender": (3, 4, 0),
    "location": "Properties > Render > Residua",
    "category": "Render",
}

_register_classes, _unregister_classes = bpy.utils.register_classes_factory(
    (
        properties.Preferences,
        properties.SceneSettings,
        properties.Note,
        properties.Activity,
        operators.Render,
        operators.Cancel,
        operators.Check,
        panel.Panel,
        engine.Engine,
    )
)


def register() -> None:
    _register_classes()
    bpy.types.Scene.residua = bpy.props.PointerProperty(type=properties.SceneSettings)
    bpy.types.WindowManager.residua = bpy.props.PointerProperty(type=properties.Activity)
    shared_panels.show()


def unregister() -> None:
    shared_panels.hide()
    if bpy.app.timers.is_registered(operators.show_progress):
        bpy.app.timers.unregister(operators.show_progress)
    del bpy.types.WindowManager.residua
    del bpy.types.Scene.residua
    _unregister_classes()
