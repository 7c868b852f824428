"""Has Cycles bake the nodes that are a function of a direction alone: Sky and IES.

One render cannot run within another, so the work is done by a second Blender: see baker.py.
"""

import functools
import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

from ..problems import ExportError


def in_another_blender(order: dict[str, Any], what: str, world: Any = None) -> NDArray[Any]:
    program = [sys.executable, "-P" if sys.version_info >= (3, 11) else "-B"]
    if bpy.app.binary_path:
        program = [bpy.app.binary_path, "--background", "--factory-startup", "--python"]
    with TemporaryDirectory(prefix="residua-") as name:
        folder = Path(name)
        (folder / "order.json").write_text(json.dumps(order))
        if world is not None:
            bpy.data.libraries.write(str(folder / "world.blend"), {world}, path_remap="ABSOLUTE")
        command = [*program, str(Path(__file__).with_name("baker.py")), "--", name]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
        if not (folder / "result.npy").exists():
            said = (done.stdout + done.stderr).decode(errors="replace").strip().splitlines()[-1:]
            raise ExportError(f"Cycles could not bake {what}: {''.join(said)}")
        return np.asarray(np.load(folder / "result.npy"))


def settings_of(node: Any) -> dict[str, Any]:
    """The numbers, switches and choices that this kind of node adds to those of all nodes."""
    common = bpy.types.ShaderNode.bl_rna.properties
    settings = {}
    for each in node.bl_rna.properties:
        if each.identifier not in common and each.type in ("FLOAT", "INT", "BOOLEAN", "ENUM"):
            value = getattr(node, each.identifier)
            settings[each.identifier] = value[:] if getattr(each, "is_array", False) else value
    return settings


@functools.lru_cache(maxsize=4)
def _by_direction(kind: str, settings: str, size: tuple[int, int]) -> NDArray[Any]:
    order = {"work": "by_direction", "kind": kind, "settings": json.loads(settings), "size": size}
    return in_another_blender(order, f"a {kind.removeprefix('ShaderNodeTex')} texture")


def sky_pixels(node: Any) -> NDArray[Any]:
    """A Sky node without its sun's disc, as an equirectangular map: [height][width][4], rows from
    the top. Equal nodes give the same array. It changes fastest across the horizon."""
    settings = settings_of(node) | {"sun_disc": False}
    return _by_direction(node.bl_idname, json.dumps(settings), (512, 1024))


def ies_pixels(profile: str) -> NDArray[Any]:
    """The same map of an IES node of strength one, by its Vector. `profile` is the file's text."""
    return _by_direction("ShaderNodeTexIES", json.dumps({"ies": profile}), (512, 1024))
