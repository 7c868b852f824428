"""Has Cycles photograph a world alone, so that any nodes at all come out as they look.

One render cannot run within another, so this file is also the script of a second Blender.
"""

import math
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

_USUAL_WIDTH, _LEAST_WIDTH, _MOST_WIDTH = 2048, 512, 4096


def in_another_blender(folder: Path, world: str, frame: int, image_width: int) -> NDArray[Any]:
    """`folder` holds world.blend. Gives [height][width][4], rows from the top."""
    from ..problems import ExportError

    width = min(max(image_width or _USUAL_WIDTH, _LEAST_WIDTH), _MOST_WIDTH)
    program = [sys.executable, "-P" if sys.version_info >= (3, 11) else "-B"]
    if bpy.app.binary_path:
        program = [bpy.app.binary_path, "--background", "--factory-startup", "--python"]
    command = [*program, __file__, "--", str(folder), world, str(frame), str(width)]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if not (folder / "sky.npy").exists():
        said = (done.stdout + done.stderr).decode(errors="replace").strip().splitlines()[-1:]
        raise ExportError(f'Cycles could not bake the world "{world}": {"".join(said)}')
    return np.asarray(np.load(folder / "sky.npy"))


def _bake(folder: Path, world: str, frame: int, width: int) -> None:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.context.preferences.filepaths.use_scripts_auto_execute = False
    with bpy.data.libraries.load(str(folder / "world.blend")) as (_, wanted):
        wanted.worlds = [world]
    scene = bpy.context.scene
    scene.world = wanted.worlds[0]
    scene.world.cycles_visibility.camera = True
    scene.world.cycles.sampling_method = "NONE"
    for link in list(scene.world.node_tree.links):
        if link.to_node.type == "OUTPUT_WORLD" and link.to_socket.name == "Volume":
            scene.world.node_tree.links.remove(link)

    lens = bpy.data.cameras.new("Sky")
    lens.type = "PANO"
    (lens if hasattr(lens, "panorama_type") else lens.cycles).panorama_type = "EQUIRECTANGULAR"
    scene.camera = bpy.data.objects.new("Sky", lens)
    scene.camera.rotation_euler = (math.pi / 2, 0, -math.pi / 2)  # We have +X in the middle.
    scene.collection.objects.link(scene.camera)
    scene.frame_set(frame)

    render = scene.render
    render.engine, render.filepath = "CYCLES", str(folder / "sky.exr")
    render.resolution_x, render.resolution_y = width, width // 2
    render.image_settings.file_format, render.image_settings.exr_codec = "OPEN_EXR", "NONE"
    scene.cycles.samples, scene.cycles.pixel_filter_type = 2, "BOX"
    scene.cycles.use_denoising = scene.cycles.use_adaptive_sampling = False
    bpy.ops.render.render(write_still=True)

    image = bpy.data.images.load(render.filepath)
    pixels = np.empty(len(image.pixels), np.float32)
    image.pixels.foreach_get(pixels)
    np.save(folder / "sky.npy", pixels.reshape(width // 2, width, -1)[::-1])


if __name__ == "__main__":
    _folder, _world, _frame, _width = sys.argv[sys.argv.index("--") + 1 :]
    _bake(Path(_folder), _world, int(_frame), int(_width))
    os._exit(0)  # The bpy module can hang while it shuts down.
