"""Runs inside Blender: writes the files of test_command_line.py into the folder after "--"."""

import os
import sys
from pathlib import Path

import bpy

sys.path.insert(0, str(Path(__file__).parent))
from studio import Studio, animate, mesh, move_to_collection, new_object, paint, put, wire

folder = Path(sys.argv[-1]).absolute()

s = Studio()
animate(s.box, "location", (-1, 0, 0.8), (1, 0, 0.8))
mesh("monkey").modifiers.new("Bevel", "BEVEL")
put(s.scene, frame_start=2, frame_end=8, frame_step=2)
put(s.render, fps=30, fps_base=1.25, resolution_percentage=50, film_transparent=True)
s.scene.cycles.samples = 8
new_object("Top", bpy.data.cameras.new("Top"), location=(0, 0, 9))
shifted = put(bpy.data.cameras.new("Shifted"), shift_x=0.2, shift_y=0.1)
new_object("Shifted", shifted, location=(0, 0, 9))
s.render.pixel_aspect_x, s.floor.scale = 1.5, (0.5, 0.5, 1)
move_to_collection(paint(mesh("torus")), linked=True)
s.scene.view_layers.new("Bare").layer_collection.children["Group"].exclude = True
bpy.data.scenes.new("Empty").frame_end = 1
s.save(folder / "plain.blend")

s = Studio()
s.box.data.materials.clear()
paint(s.box, lambda tree: wire(tree, "ShaderNodeBevel").outputs[0])
(bpy.ops.object.gpencil_add if bpy.app.version < (4, 3) else bpy.ops.object.grease_pencil_add)()
bpy.context.object.name = "Sketch"
s.render.use_motion_blur = s.scene.cycles.use_denoising = True
s.scene.cycles.rolling_shutter_type = "TOP"
s.save(folder / "losses.blend")

s = Studio()
s.box.driver_add("location", 0).driver.expression = "frame / len(bpy.data.objects)"
script = put(bpy.data.texts.new("start.py"), use_module=True)
script.write("open('the script ran', 'w').close()")
s.save(folder / "scripted.blend")

s = Studio()
bpy.data.libraries.write(str(folder / "props.blend"), {s.box})
s = Studio()
with bpy.data.libraries.load(str(folder / "props.blend"), link=True) as (_, linked):
    linked.objects = ["Box"]
s.scene.collection.objects.link(linked.objects[0])
image = put(bpy.data.images.new("Oak", 4, 4), source="FILE", filepath="//textures/oak.png")
s.floor.data.materials.clear()
paint(s.floor, lambda tree: wire(tree, "ShaderNodeTexImage", image=image).outputs[0])
s.box.modifiers.new("Walk", "MESH_CACHE").filepath = "//walk.mdd"
s.save(folder / "missing.blend")
(folder / "props.blend").unlink()

os._exit(0)  # The bpy module can hang while it shuts down.
