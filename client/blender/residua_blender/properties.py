"""What the add-on keeps: for the user, with the scene, and while Blender runs."""

from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, FloatProperty, IntProperty, StringProperty

# From 4.5 on, a path must declare that it understands "//".
_RELATIVE = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()


class Preferences(bpy.types.AddonPreferences):
    bl_idname = __package__

    program: StringProperty(
        name="Program",
        description="The residua program, by its path or by its name on PATH",
        default="residua",
        subtype="FILE_PATH",
    )
    server: StringProperty(
        name="Server",
        description="HOST:PORT of the farm. If it and RESIDUA_SERVER are empty, render here",
    )
    token_file: StringProperty(
        name="Token File", description="The farm's client token", subtype="FILE_PATH"
    )
    tls_ca: StringProperty(
        name="TLS Authority", description="The farm's ca.pem", subtype="FILE_PATH"
    )

    def draw(self, context: Any) -> None:
        for name in ("program", "server", "token_file", "tls_ca"):
            self.layout.prop(self, name)


class SceneSettings(bpy.types.PropertyGroup):
    output: StringProperty(
        name="Output",
        description="Where the frames go: one digit for each #, and .exr, .png or .jpg",
        default="//residua/frame.####.exr",
        subtype="FILE_PATH",
        options=_RELATIVE,
    )
    movie: StringProperty(
        name="Movie",
        description="An .mp4 or .mov that ffmpeg makes of the frames. Empty for none",
        subtype="FILE_PATH",
        options=_RELATIVE,
    )
    samples: IntProperty(
        name="Samples",
        description="Every frame is as clean as plain path tracing makes it with this many",
        default=128,
        min=1,
    )
    priority: IntProperty(name="Priority", description="Higher runs first on the farm")
    allow_missing: BoolProperty(
        name="Allow Missing Files", description="Go on without missing images and libraries"
    )


class Note(bpy.types.PropertyGroup):
    text: StringProperty()


class Activity(bpy.types.PropertyGroup):
    running: BoolProperty()
    cancelling: BoolProperty()
    progress: FloatProperty(name="Progress", subtype="PERCENTAGE", min=0, max=100, precision=0)
    status: StringProperty()
    notes: CollectionProperty(type=Note)

    def set_notes(self, texts: list[str]) -> None:
        self.notes.clear()
        for text in texts:
            self.notes.add().text = text
