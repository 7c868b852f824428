"""Runs inside Blender: builds a scene, and renders it through the add-on and with Cycles.

Its arguments, after "--", are the add-on's .zip, the residua program, and "lamp" or "sky".
"""

import json
import sys
from pathlib import Path

import bpy

addon, program, light = sys.argv[sys.argv.index("--") + 1 :]

bpy.ops.wm.read_factory_settings(use_empty=False)  # A cube, a point lamp and a camera.
bpy.ops.preferences.addon_install(filepath=addon)
bpy.ops.preferences.addon_enable(module="residua_blender")
bpy.context.preferences.addons["residua_blender"].preferences.program = program

scene = bpy.context.scene
scene.frame_start, scene.frame_end, scene.frame_step = 101, 111, 5
scene.render.fps, scene.render.fps_base = 30, 1.25
scene.render.resolution_x, scene.render.resolution_y = 128, 96
scene.render.resolution_percentage = 50

cube = scene.objects["Cube"]
cube.data.materials[0].node_tree.nodes["Principled BSDF"].inputs[0].default_value = (
    0.8,
    0.1,
    0.1,
    1,
)
for frame, y in ((101, -2.5), (111, 2.5)):
    cube.location.y = y
    cube.keyframe_insert("location", frame=frame)
bpy.ops.mesh.primitive_plane_add(size=9, location=(0, 0, -1.01))
bpy.ops.object.light_add(type="AREA", location=(0, 0, -5))  # It shines away from everything.
bpy.ops.object.camera_add(location=(0, 0, 50))
bpy.context.object.name = "A camera that is not the scene's"

if light == "sky":  # Bright towards +Y alone, so that a sky that is turned or mirrored shows.
    scene.objects["Light"].hide_render = True
    tree = scene.world.node_tree
    direction = tree.nodes.new("ShaderNodeTexCoord").outputs["Generated"]
    split, ahead = tree.nodes.new("ShaderNodeSeparateXYZ"), tree.nodes.new("ShaderNodeMath")
    ahead.operation = "GREATER_THAN"
    tree.links.new(direction, split.inputs[0])
    tree.links.new(split.outputs["Y"], ahead.inputs[0])
    tree.links.new(ahead.outputs[0], tree.nodes["Background"].inputs["Color"])
    tree.nodes["Background"].inputs["Strength"].default_value = 2

bpy.ops.wm.save_as_mainfile(filepath=str(Path("shot.blend").absolute()))
scene.residua.samples = 64
assert bpy.ops.residua.render() == {"FINISHED"}
assert (scene.render.fps_base, len(bpy.data.scenes)) == (1.25, 1)
notes = [note.text for note in bpy.context.window_manager.residua.notes]
Path("notes.json").write_text(json.dumps(notes))

scene.render.engine = "CYCLES"
scene.cycles.samples, scene.cycles.use_denoising = 64, False
scene.render.filepath = "//cycles/frame.####.exr"
scene.render.image_settings.file_format = "OPEN_EXR"
bpy.ops.render.render(animation=True)
