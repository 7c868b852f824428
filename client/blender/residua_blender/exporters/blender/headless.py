"""Opens a file in a Blender without a window, and exports it."""

import os
from pathlib import Path
from typing import Any

import bpy

from ..ocio import bake
from ..problems import ExportError
from ..writer.wire import encode
from .display import named_view
from .settings import ENGINE, Request
from .shot import export_shot

_OLDEST = (3, 4)
_PROPERTY = "residua"


def _know_the_add_ons_settings() -> None:
    """A file that was saved with Residua as its engine has its samples there."""
    if hasattr(bpy.types.Scene, _PROPERTY):
        return
    samples = {"samples": bpy.props.IntProperty(default=128, min=1)}
    settings = type("Settings", (bpy.types.PropertyGroup,), {"__annotations__": samples})
    engine = type("Engine", (bpy.types.RenderEngine,), {"bl_idname": ENGINE, "bl_label": "Residua"})
    bpy.utils.register_class(settings)
    bpy.utils.register_class(engine)
    setattr(bpy.types.Scene, _PROPERTY, bpy.props.PointerProperty(type=settings))


def export_file(file_hex: str, folder: str, allow_scripts: bool = False, **choices: Any) -> None:
    """`file_hex` spells the path's bytes, which may not be text. `choices` make a Request."""
    if bpy.app.version < _OLDEST:
        raise ExportError(f"Blender {bpy.app.version_string} is too old: 3.4 or later is needed")
    _know_the_add_ons_settings()
    file = os.fsdecode(bytes.fromhex(file_hex))
    try:
        bpy.ops.wm.open_mainfile(filepath=file, load_ui=False, use_scripts=allow_scripts)
    except RuntimeError as error:
        cause = " ".join(str(error).split()).removeprefix("Error: ").rstrip(".")
        if bpy.app.version < (4, 5):  # The files of 5.0 have a header that it does not know.
            cause += ". A file that Blender 5 saved needs 4.5 or later"
        raise ExportError(f"Blender {bpy.app.version_string} cannot open it: {cause}") from None
    export_shot(Path(folder), Request(**choices))


def export_view(folder: str, config: str, **names: str) -> None:
    """Writes a DisplayView: of an OpenColorIO configuration, or else one of Blender's own."""
    if hasattr(bpy.utils, "expose_bundled_modules"):  # The bpy module hides its OpenColorIO.
        bpy.utils.expose_bundled_modules()
    view = bake(config, **names) if config else named_view(**names)
    (Path(folder) / "view.pb").write_bytes(encode("DisplayView", view))
