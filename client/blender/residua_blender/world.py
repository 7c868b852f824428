"""From a Blender world, which glTF cannot carry, to a value for --environment."""

import math
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import bpy

_SKY_WIDTH = 2048
_WIDEST_SKY = 8192


def _uniform_color(world: Any) -> list[float] | None:
    if world is None:
        return [0, 0, 0]
    if world.node_tree is None or (bpy.app.version < (5, 0) and not world.use_nodes):
        return list(world.color)
    output = world.node_tree.get_output_node("CYCLES")
    if output is None or not output.inputs["Surface"].is_linked:
        return [0, 0, 0]
    shader = output.inputs["Surface"].links[0].from_node
    if shader.type != "BACKGROUND" or any(socket.is_linked for socket in shader.inputs):
        return None
    strength = shader.inputs["Strength"].default_value
    return [strength * channel for channel in shader.inputs["Color"].default_value[:3]]


def _bake(world: Any, path: Path) -> None:
    """Has Cycles photograph the sky alone, so that any nodes at all come out as they look."""
    images = [node.image for node in world.node_tree.nodes if getattr(node, "image", None)]
    width = min(max([image.size[0] for image in images] or [_SKY_WIDTH]), _WIDEST_SKY)
    bpy.ops.preferences.addon_enable(module="cycles")
    with ExitStack() as cleanup:

        def temporary(collection: Any, *arguments: Any) -> Any:
            made = collection.new("Residua sky", *arguments)
            cleanup.callback(collection.remove, made)
            return made

        lens = temporary(bpy.data.cameras)
        lens.type = "PANO"
        (lens if hasattr(lens, "panorama_type") else lens.cycles).panorama_type = "EQUIRECTANGULAR"
        camera = temporary(bpy.data.objects, lens)
        camera.rotation_euler = (math.pi / 2, 0, -math.pi / 2)  # Residua has +X in the middle.

        scene = temporary(bpy.data.scenes)
        scene.collection.objects.link(camera)
        scene.camera, scene.world = camera, world
        render = scene.render
        render.engine = "CYCLES"
        render.resolution_x, render.resolution_y = max(width, 256), max(width, 256) // 2
        render.filepath = str(path)
        render.image_settings.file_format = "OPEN_EXR"
        render.image_settings.color_mode = "RGB"
        scene.cycles.samples, scene.cycles.pixel_filter_type = 2, "BOX"
        scene.cycles.use_denoising = scene.cycles.use_adaptive_sampling = False
        bpy.ops.render.render(write_still=True, scene=scene.name)


def environment_of(world: Any, folder: Path) -> str:
    """A colour, or else the path of a map that is written into `folder`."""
    if (color := _uniform_color(world)) is not None:
        return ",".join(str(max(channel, 0)) for channel in color)
    _bake(world, folder / "sky.exr")
    return str(folder / "sky.exr")
