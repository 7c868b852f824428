"""Runs inside Blender, in a folder that follows "--" and "make" or "show".

"make" writes a file for each of VIEWS, which shows nothing but a sky of every hue over 16 stops.
"show" has Blender save each one's EXR as a PNG, with its dither, as it would its own render.
"""

import os
import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
from studio import Studio, put, wire

folder, action = Path(sys.argv[-1]).absolute(), sys.argv[-2]

VIEWS = {name: {"view_transform": name} for name in ("Standard", "Filmic", "AgX")}
VIEWS["graded"] = {
    "view_transform": "Filmic",
    "look": "High Contrast",
    "exposure": 1.3,
    "gamma": 1.2,
    "use_curve_mapping": True,
}
if bpy.app.version < (4, 0):
    del VIEWS["AgX"]


def make():
    s = Studio()
    for thing in [each for each in s.scene.objects if each.type != "CAMERA"]:
        bpy.data.objects.remove(thing)
    random = np.random.default_rng(0)
    pixels = np.ones((128, 256, 4), np.float32)
    stops = random.uniform(-10, 6, (128, 256, 1))
    pixels[..., :3] = random.uniform(-0.1, 1, (128, 256, 3)).clip(0) * 2**stops
    sky = bpy.data.images.new("Sky", 256, 128, float_buffer=True)
    sky.pixels.foreach_set(pixels.ravel())
    put(sky, filepath_raw=str(folder / "sky.exr"), file_format="OPEN_EXR").save()
    tree = s.scene.world.node_tree
    image = bpy.data.images.load(str(folder / "sky.exr"))
    color = wire(tree, "ShaderNodeTexEnvironment", image=image, interpolation="Closest")
    tree.links.new(color.outputs[0], tree.nodes["Background"].inputs["Color"])
    s.scene.camera.data.lens, s.scene.frame_end, s.scene.cycles.samples = 10, 1, 1
    s.render.dither_intensity = 1
    for name, values in VIEWS.items():
        view = put(s.scene.view_settings, **values)
        if view.use_curve_mapping:
            view.curve_mapping.curves[0].points.new(0.5, 0.4)
            view.curve_mapping.update()
        s.save(folder / f"{name}.blend")


def show():
    for name in VIEWS:
        bpy.ops.wm.open_mainfile(filepath=str(folder / f"{name}.blend"))
        put(bpy.context.scene.render.image_settings, file_format="PNG", color_depth="8")
        image = bpy.data.images.load(str(folder / f"{name}.exr"))
        image.save_render(str(folder / f"{name}.blender.png"))


globals()[action]()
os._exit(0)  # The bpy module can hang while it shuts down.
