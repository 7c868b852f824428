"""Runs inside Blender: for each pixel filter, saves a file with a render region, which shows the
edges of a glowing disc, and Cycles' picture of it. They go into the folder after "--"."""

import os
import sys
from pathlib import Path

import bpy

sys.path.insert(0, str(Path(__file__).parent))
from studio import Studio, mesh, paint, put

folder = Path(sys.argv[-1]).absolute()
s = Studio()
for thing in (s.floor, s.box, s.lamp):
    bpy.data.objects.remove(thing)
paint(mesh("circle", fill_type="NGON", radius=1.5), (1, 1, 1, 1), "Emission")
put(s.scene, frame_end=1)
put(s.render, resolution_x=40, resolution_y=30, use_border=True, use_crop_to_border=True)
put(s.render, border_min_x=0.21, border_max_x=0.7, border_min_y=0.12, border_max_y=0.69)
put(s.render.image_settings, file_format="OPEN_EXR", color_mode="RGBA")
put(s.scene.cycles, samples=8192, use_adaptive_sampling=False, filter_width=2.5)
for kind in ("BOX", "GAUSSIAN", "BLACKMAN_HARRIS"):
    s.scene.cycles.pixel_filter_type, s.render.filepath = kind, str(folder / f"{kind}.exr")
    s.save(folder / f"{kind}.blend")
    bpy.ops.render.render(write_still=True)

os._exit(0)  # The bpy module can hang while it shuts down.
