"""Runs inside Blender, for the exporters' benchmarks. Its arguments, after "--", are one of:

instances FILE COUNT | set FILE | evaluate FILE FRAMES | import FILE GLTF | usd FILE GLTF
"""

import math
import os
import sys
import time
from pathlib import Path

import bpy

sys.path.insert(0, str(Path(__file__).parents[1] / "blender"))
from studio import Studio, add_geometry_nodes, mesh, paint, put, wire


def instances(file, count):
    def scatter(tree, box):
        side = math.isqrt(int(count))
        grid = wire(tree, "GeometryNodeMeshGrid", {0: 12, 1: 12, 2: side, 3: side}).outputs[0]
        inputs = {"Points": grid, "Instance": box, "Scale": (4 / side,) * 3}
        return wire(tree, "GeometryNodeInstanceOnPoints", inputs).outputs[0]

    studio = Studio()
    add_geometry_nodes(studio.box, scatter)
    studio.save(file)


def large_set(file):
    """Forty meshes of 50,000 triangles, and one more on which waves run."""
    studio = Studio()
    for i in range(41):
        sheet = paint(mesh("grid", x_subdivisions=158, y_subdivisions=159, size=2 + i / 100))
        put(sheet, location=(i % 7 - 3, i // 7 - 3, i / 40))
        bpy.ops.object.shade_smooth()
    put(sheet.modifiers.new("Waves", "WAVE"), speed=0.0137, height=0.2, time_offset=-100)
    studio.save(file)


def evaluate(file, frames):
    """Prints what Blender takes to evaluate the frames for a render engine that does nothing."""

    class Idle(bpy.types.RenderEngine):
        bl_idname = bl_label = "IDLE"

        def render(self, depsgraph):
            for frame in range(1, int(frames) + 1):
                self.frame_set(frame, 0)

    bpy.utils.register_class(Idle)
    bpy.ops.wm.open_mainfile(filepath=file)
    bpy.context.scene.render.engine = "IDLE"
    start = time.monotonic()
    bpy.ops.render.render()
    print("seconds", time.monotonic() - start, flush=True)


def imported(gltf):
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.ops.import_scene.gltf(filepath=gltf)
    scene = put(bpy.context.scene, frame_end=96)
    scene.camera = next(each for each in scene.objects if each.type == "CAMERA")


def import_gltf(file, gltf):
    imported(gltf)
    bpy.ops.wm.save_as_mainfile(filepath=file)


def export_usd(file, gltf):
    imported(gltf)
    put(bpy.context.scene.render, resolution_x=1080, resolution_y=1920)  # The aperture's shape.
    bpy.ops.wm.usd_export(filepath=os.path.abspath(file), export_animation=True)


action, *arguments = sys.argv[sys.argv.index("--") + 1 :]
actions = {"instances": instances, "set": large_set, "evaluate": evaluate}
(actions | {"import": import_gltf, "usd": export_usd})[action](*arguments)
os._exit(0)  # The bpy module can hang while it shuts down.
