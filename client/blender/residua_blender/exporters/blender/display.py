"""A scene's colour management, as a table. Blender saves a picture of the table's radiances, so its
curves, its white balance and its OpenColorIO configuration all count as they do for the artist."""

import re
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..ocio import SIDE, lattice, table_of
from ..problems import ExportError
from ..writer import Fields

_LINEAR_FORMATS = ("OPEN_EXR", "OPEN_EXR_MULTILAYER", "HDR")


def _settings_of(scene: Any) -> Any:
    """The output's own, if it has them and is for a display."""
    output = scene.render.image_settings
    overrides = output.color_management == "OVERRIDE" and output.file_format not in _LINEAR_FORMATS
    return output if overrides else scene


def adjustments_of(scene: Any) -> tuple[float, float]:
    view = _settings_of(scene).view_settings
    return view.exposure, view.gamma


def _saved_lattice(scene: Any, exposure: float, undo: ExitStack) -> Any:
    output = scene.render.image_settings
    if _settings_of(scene) == scene:
        output.color_management = "FOLLOW_SCENE"
    if hasattr(output, "media_type"):
        output.media_type = "IMAGE"
    output.file_format, output.color_mode, output.color_depth = "PNG", "RGB", "16"
    output.compression, scene.render.use_multiview = 0, False

    pixels = np.ones((SIDE**3, 4), np.float32)
    pixels[:, :3] = lattice() / 2.0**exposure
    source = bpy.data.images.new("Residua", SIDE * SIDE, SIDE, float_buffer=True)
    undo.callback(bpy.data.images.remove, source)
    source.pixels.foreach_set(pixels.ravel())
    path = Path(undo.enter_context(tempfile.TemporaryDirectory(prefix="residua-"))) / "view.png"
    source.save_render(str(path), scene=scene)

    saved = bpy.data.images.load(str(path))
    undo.callback(bpy.data.images.remove, saved)
    saved.colorspace_settings.is_data = True
    saved.pixels.foreach_get(pixels.ravel())
    return pixels[:, :3]


def view_of(scene: Any) -> Fields:
    """The DisplayView. Exposure and gamma stay out of the table, for other views to keep."""
    exposure, gamma = adjustments_of(scene)
    with ExitStack() as undo:
        copy = scene.copy()
        undo.callback(bpy.data.scenes.remove, copy)
        settings = _settings_of(copy)
        settings.view_settings.gamma = 1
        return {
            "name": settings.view_settings.view_transform,
            "look": settings.view_settings.look,
            "display": settings.display_settings.display_device,
            "exposure": exposure,
            "gamma": max(gamma, 1e-3),
            "table": table_of(_saved_lattice(copy, exposure, undo)),
        }


def _choose(owner: Any, field: str, kind: str, *names: str) -> None:
    """Sets the first that Blender knows. It lists the choices nowhere but in its refusal."""
    for name in names:
        try:
            return setattr(owner, field, name)
        except TypeError as error:
            known = re.findall(r"'([^']*)'", str(error).rpartition(" not found in ")[2])
    raise ExportError(f'there is no {kind} "{names[0]}". There are: {", ".join(known)}')


def named_view(name: str, look: str, display: str) -> Fields:
    """One of Blender's own."""
    scene = bpy.context.scene
    view = scene.view_settings
    if display:
        _choose(scene.display_settings, "display_device", "display", display)
    _choose(view, "view_transform", "view", name or "Standard")
    if look:
        _choose(view, "look", "look", look, f"{view.view_transform} - {look}")
    return view_of(scene)
