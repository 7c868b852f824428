"""Renders the open scene with Residua, through the `residua` program."""

import bpy

from . import engine, operators, panel, properties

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
    for shared in engine.shared_panels():
        shared.COMPAT_ENGINES.add(engine.Engine.bl_idname)


def unregister() -> None:
    for shared in engine.shared_panels():
        shared.COMPAT_ENGINES.discard(engine.Engine.bl_idname)
    if bpy.app.timers.is_registered(operators.show_progress):
        bpy.app.timers.unregister(operators.show_progress)
    del bpy.types.WindowManager.residua
    del bpy.types.Scene.residua
    _unregister_classes()
