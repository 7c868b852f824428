"""Runs inside Blender: installs the add-on, and uses it as an artist would.

Its arguments, after "--", are the add-on's .zip, the residua program, "add-on" or "extension", and
the name of one of the functions below.
"""

import importlib
import json
import os
import sys
import time
from pathlib import Path
from unittest.mock import Mock

import bpy

sys.path.insert(0, str(Path(__file__).parent))
from studio import Studio, animate, new_object, put, wire

archive, program, form, action = sys.argv[sys.argv.index("--") + 1 :]

s = Studio()
if form == "extension":
    module = "bl_ext.user_default.residua"
    bpy.ops.extensions.package_install_files(
        filepath=archive, repo="user_default", enable_on_install=True
    )
else:
    module = "residua_blender"
    bpy.ops.preferences.addon_install(filepath=archive)
    bpy.ops.preferences.addon_enable(module=module)
bpy.context.preferences.addons[module].preferences.program = program
activity = bpy.context.window_manager.residua

animate(s.box, "location", (-2, 0, 0.8), (1, 0, 0.8))
s.box.modifiers.new("Bevel", "BEVEL")
s.light("AREA", size=2, energy=100)
s.floor.name, s.floor.cycles.is_caustics_caster = "Pool", True
new_object("A camera that is not the scene's", bpy.data.cameras.new("Other"), location=(0, 0, 50))


def render_animation():
    # Bright towards +Y alone, so that a sky that is turned or mirrored shows.
    tree = s.scene.world.node_tree
    parts = wire(tree, "ShaderNodeSeparateXYZ", {0: wire(tree, "ShaderNodeTexCoord").outputs[0]})
    ahead = wire(tree, "ShaderNodeMath", {0: parts.outputs["Y"]}, operation="GREATER_THAN")
    tree.links.new(ahead.outputs[0], tree.nodes["Background"].inputs["Color"])
    s.scene.frame_step, s.scene.residua.movie = 3, "//shot.mp4"
    s.save(Path("shot.blend").absolute())
    assert bpy.ops.residua.render() == {"FINISHED"}
    assert (s.render.engine, s.scene.frame_current, len(bpy.data.scenes)) == ("CYCLES", 1, 1)
    Path("notes.json").write_text(json.dumps([note.text for note in activity.notes]))
    s.photograph(Path("cycles.exr").absolute())


def press_f12():
    assert bpy.types.CYCLES_LIGHT_PT_light.poll(Mock(engine="RESIDUA"))
    assert not bpy.types.CYCLES_RENDER_PT_sampling.poll(Mock(engine="RESIDUA"))
    s.photograph(Path("cycles.exr").absolute())
    put(s.render, engine="RESIDUA", filepath=str(Path("f12.exr").absolute()))
    bpy.ops.render.render(write_still=True)
    put(
        s.render,
        use_border=True,
        border_min_x=0.5,
        border_min_y=0.25,
        filepath=str(Path("region.exr").absolute()),
    )
    bpy.ops.render.render(write_still=True)
    put(s.render, use_border=False, filepath=str(Path("denoised.exr").absolute()))
    s.scene.cycles.use_denoising = True
    bpy.ops.render.render(write_still=True)
    s.scene.residua.samples = 7
    s.save(Path("shot.blend").absolute())


def wait_for(condition):
    """Blender runs no timers without a window, so this does."""
    deadline = time.monotonic() + 100
    while not condition():
        assert time.monotonic() < deadline, activity.status
        time.sleep(0.05)
        importlib.import_module(module + ".operators").show_progress()


def buttons():
    """Those that the panel draws."""
    panel, context = Mock(), Mock(scene=s.scene, window_manager=bpy.context.window_manager)
    context.region.width, context.preferences.system.ui_scale = 300, 1
    bpy.types.RENDER_PT_residua.draw(panel, context)
    return [call.args[0] for call in panel.layout.row().operator.call_args_list]


def cancel():
    assert buttons() == ["residua.render", "residua.check"]
    put(s.scene.residua, output=str(Path("frames/#.exr").absolute()), samples=1_000_000)
    assert bpy.ops.residua.render(wait=False) == {"FINISHED"}
    assert buttons() == ["residua.cancel"]
    assert not bpy.ops.residua.render.poll()
    wait_for(lambda: "0 of 4 frames" in activity.status)
    assert bpy.ops.residua.cancel() == {"FINISHED"}
    wait_for(lambda: not activity.running)
    assert activity.status == "Cancelled. Frames written: 0", activity.status
    assert bpy.ops.residua.check() == {"FINISHED"}
    assert any("Pool" in note.text for note in activity.notes)


globals()[action]()
bpy.ops.preferences.addon_disable(module=module)
assert not hasattr(bpy.types.Scene, "residua")
os._exit(0)  # The bpy module can hang while it shuts down.
