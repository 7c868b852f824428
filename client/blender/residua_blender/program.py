"""The `residua` program and its farm, as the preferences give them."""

import os
import shutil
import sys
from typing import Any

import bpy

from .exporters.problems import ExportError


def _preferences() -> Any:
    return bpy.context.preferences.addons[__package__].preferences


def find_program() -> str:
    name = _preferences().program
    program = shutil.which(str(bpy.path.abspath(name)))
    if program is None:
        raise ExportError(f'There is no program "{name}". Set it in the preferences')
    return program


def farm_flags() -> list[str]:
    """Empty if there is no farm."""
    preferences = _preferences()
    server = preferences.server.strip() or os.environ.get("RESIDUA_SERVER")
    if not server:
        return []
    files = {"--token-file": preferences.token_file, "--tls-ca": preferences.tls_ca}
    named = [f"{flag}={bpy.path.abspath(path)}" for flag, path in files.items() if path]
    return [f"--server={server}", *named]


def environment() -> dict[str, str]:
    """For the program, which looks for Open Image Denoise in the Blender that it is told of."""
    return {"RESIDUA_BLENDER": bpy.app.binary_path or sys.executable, **os.environ}
