"""Runs inside Blender: saves files with motion blur, and Cycles' pictures of their last frames,
into the folder after "--"."""

import os
import sys
from pathlib import Path

import bpy

sys.path.insert(0, str(Path(__file__).parent))
from studio import Studio, animate, mesh, new_object, paint, put


def spin(s):
    s.box.scale = (2.5, 0.2, 0.3)
    animate(s.box, "rotation_euler", (0, 0, 0), (0, 0, 7))


def deformation(s):
    s.box.shape_key_add(name="Basis")
    key = s.box.shape_key_add(name="Lean")
    for point in key.data:
        point.co.x += 5 * (point.co.z > 0) + 7
    animate(key, "value", 0, 1)
    put(s.box, location=(-8, 0, 0.8), rotation_euler=(0, 0, 0))
    s.box.modifiers.new("Smooth", "SUBSURF")


def zoom_and_opting_out(s):
    animate(s.camera.data, "lens", 10, 60)
    s.render.motion_blur_shutter = 2
    animate(s.box, "location", (-9, 0, 0.8), (0, 0, 0.8))
    s.box.cycles.use_motion_blur = False


def instances(s):
    ball = paint(mesh("ico_sphere", radius=0.5), (0.9, 0.1, 0.1, 1))
    ball.parent = put(mesh("plane", size=2.5), instance_type="VERTS", show_instancer_for_render=0)
    ball.parent.parent = new_object("Carrier")
    animate(ball.parent.parent, "location", (-7, 0, 1), (0, 0, 1))


folder = Path(sys.argv[-1]).absolute()
for build, position in (
    (spin, "CENTER"),
    (deformation, "END"),
    (zoom_and_opting_out, "CENTER"),
    (instances, "END"),
):
    studio = Studio()
    bpy.context.preferences.edit.keyframe_new_interpolation_type = "LINEAR"
    put(studio.render, use_motion_blur=True, motion_blur_shutter=1)
    owner = studio.render if bpy.app.version >= (4, 1) else studio.scene.cycles
    owner.motion_blur_position = position
    build(studio)
    studio.save(folder / f"{build.__name__}.blend")
    studio.photograph(folder / f"{build.__name__}.exr")

os._exit(0)  # The bpy module can hang while it shuts down.
