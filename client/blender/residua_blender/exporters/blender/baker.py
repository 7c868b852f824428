"""The script of a second Blender, in which Cycles photographs nodes. bake.py starts it."""

import json
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy
import mathutils
import numpy as np
from numpy.typing import NDArray

_SUN_PIXELS = 64
_NON_CAMERA_RAY = ("Is Diffuse Ray", "Is Reflection Ray", "Ray Depth", "Diffuse Depth")


def _studio(world: Any, width: int, height: int) -> tuple[Any, Any]:
    """An empty scene, and the settings of its panoramic camera, which has +X in the middle."""
    scene = bpy.context.scene
    scene.world = world
    world.cycles_visibility.camera = True
    world.cycles.sampling_method = "NONE"
    lens = bpy.data.cameras.new("Sky")
    lens.type = "PANO"
    panorama = lens if hasattr(lens, "panorama_type") else lens.cycles
    panorama.panorama_type = "EQUIRECTANGULAR"
    scene.camera = bpy.data.objects.new("Sky", lens)
    scene.camera.rotation_euler = (math.pi / 2, 0, -math.pi / 2)
    scene.collection.objects.link(scene.camera)

    render = scene.render
    render.engine, render.resolution_x, render.resolution_y = "CYCLES", width, height
    render.image_settings.file_format, render.image_settings.exr_codec = "OPEN_EXR", "NONE"
    scene.cycles.samples, scene.cycles.pixel_filter_type = 2, "BOX"
    scene.cycles.use_denoising = scene.cycles.use_adaptive_sampling = False
    return scene, panorama


def _photograph(scene: Any, folder: Path) -> NDArray[Any]:
    """[height][width][4], rows from the top."""
    scene.render.filepath = str(folder / "baked.exr")
    bpy.ops.render.render(write_still=True)
    image = bpy.data.images.load(scene.render.filepath)
    pixels = np.empty(len(image.pixels), np.float32)
    image.pixels.foreach_get(pixels)
    return pixels.reshape(image.size[1], image.size[0], -1)[::-1]


def by_direction(
    folder: Path, kind: str, settings: dict[str, Any], size: list[int]
) -> NDArray[Any]:
    world = bpy.data.worlds.new("Sky")
    if bpy.app.version < (5, 0):
        world.use_nodes = True
    nodes, links = world.node_tree.nodes, world.node_tree.links
    background = next(each for each in nodes if each.type == "BACKGROUND")
    node = nodes.new(kind)
    if "ies" in settings:
        node.ies = bpy.data.texts.new("Profile")
        node.ies.write(settings.pop("ies"))
        links.new(nodes.new("ShaderNodeTexCoord").outputs["Generated"], node.inputs["Vector"])
    for name, value in settings.items():
        setattr(node, name, value)
    links.new(node.outputs[0], background.inputs["Color"])
    return _photograph(_studio(world, *size)[0], folder)


def _trees(world: Any) -> Iterator[Any]:
    yield world.node_tree
    yield from (each for each in bpy.data.node_groups if each.type == "SHADER")


def _hide_the_camera(world: Any) -> bool:
    """Has Light Path answer as for a diffuse bounce. Tells whether there was any."""
    found = False
    for tree in _trees(world):
        for link in [each for each in tree.links if each.from_node.type == "LIGHT_PATH"]:
            value = tree.nodes.new("ShaderNodeValue").outputs[0]
            value.default_value = link.from_socket.name in _NON_CAMERA_RAY
            target = link.to_socket
            tree.links.remove(link)
            tree.links.new(value, target)
            found = True
    return found


def _toward_the_sun(sky: Any) -> Any:
    up, around = sky.sun_elevation, sky.sun_rotation
    toward = (math.cos(up) * math.sin(around), math.cos(up) * math.cos(around), math.sin(up))
    return mathutils.Vector(toward) @ sky.texture_mapping.rotation.to_matrix()


def suns(folder: Path, name: str, frame: int) -> NDArray[Any]:
    """A row for each disc: the way to it, its radius, and the irradiance that it adds to the world
    for the camera and for other rays."""
    with bpy.data.libraries.load(str(folder / "world.blend")) as (_, wanted):
        wanted.worlds = [name]
    world = wanted.worlds[0]
    scene, panorama = _studio(world, _SUN_PIXELS, _SUN_PIXELS)
    scene.cycles.samples = 8
    scene.frame_set(frame)
    for tree in _trees(world):
        tree.animation_data_clear()
    for link in list(world.node_tree.links):
        if link.to_node.type == "OUTPUT_WORLD" and link.to_socket.name == "Volume":
            world.node_tree.links.remove(link)
    skies = [each for tree in _trees(world) for each in tree.nodes if each.type == "TEX_SKY"]
    skies = [each for each in skies if each.sun_disc]

    def irradiance(sky: Any) -> NDArray[Any]:
        reach = min(0.55 * sky.sun_size, math.pi / 2)
        panorama.latitude_min = panorama.longitude_min = -reach
        panorama.latitude_max = panorama.longitude_max = reach
        scene.camera.rotation_euler = _toward_the_sun(sky).to_track_quat("-Z", "Y").to_euler()
        with_disc = _photograph(scene, folder)
        sky.sun_disc = False
        disc = (with_disc - _photograph(scene, folder))[..., :3]
        sky.sun_disc = True
        step = 2 * reach / _SUN_PIXELS
        cosines = np.cos((np.arange(_SUN_PIXELS) + 0.5) * step - reach)
        return np.asarray(np.einsum("yxc,y,x->c", disc, cosines**2 * step, cosines * step))

    seen = lighting = [irradiance(sky) for sky in skies]
    if _hide_the_camera(world):
        lighting = [irradiance(sky) for sky in skies]
    rows = zip(skies, seen, lighting, strict=True)
    return np.array([[*_toward_the_sun(sky), sky.sun_size / 2, *a, *b] for sky, a, b in rows])


def _main(folder: Path) -> None:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.context.preferences.filepaths.use_scripts_auto_execute = False
    order = json.loads((folder / "order.json").read_text())
    work: Any = {"by_direction": by_direction, "suns": suns}[order.pop("work")]
    np.save(folder / "result.npy", work(folder, **order))


if __name__ == "__main__":
    _main(Path(sys.argv[-1]))
    os._exit(0)  # The bpy module can hang while it shuts down.
