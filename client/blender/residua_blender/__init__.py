"""Renders the open scene with Residua, through the `residua` program."""

import bpy

from . import operators, panel, properties

bl_info = {
    "name": "Residua",
    "description": "Render the animation on a Residua farm, or on this machine",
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
    )
)


def register() -> None:
    _register_classes()
    bpy.types.Scene.residua = bpy.props.PointerProperty(type=properties.SceneSettings)
    bpy.types.WindowManager.residua = bpy.props.PointerProperty(type=properties.Activity)


def unregister() -> None:
    del bpy.types.WindowManager.residua
    del bpy.types.Scene.residua
    _unregister_classes()
