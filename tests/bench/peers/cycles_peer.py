"""Runs cycles_render.py in Debian's Blender or in a current bpy, and leaves out its loading.

Arguments, after `--`: [--cold | --finish] TOOL and then the tool's own. Unless --cold, a first
render of one sample builds the scene, and `render_seconds` is the CPU time of the real one.
--finish gives Cycles back its denoiser, and its default clamp, glossy filter and light threshold.
"""

import runpy
import sys
import time
from types import SimpleNamespace

import bpy

arguments = sys.argv[sys.argv.index("--") + 1 :]
cold, finish = arguments[0] == "--cold", arguments[0] == "--finish"
tool, *rest = arguments[cold or finish :]
import_gltf, render = bpy.ops.import_scene.gltf, bpy.ops.render.render


def import_under_new_name(filepath, convert_lighting_mode):
    import_gltf(filepath=filepath, export_import_convert_lighting_mode=convert_lighting_mode)


def timed_render(write_still):
    scene = bpy.context.scene
    if scene.world.node_tree:  # A current Blender ignores the world's plain colour.
        background = scene.world.node_tree.nodes["Background"]
        background.inputs["Color"].default_value = (*scene.world.color, 1)
    if finish:
        scene.cycles.use_denoising = True
        for name in ("sample_clamp_indirect", "blur_glossy", "light_sampling_threshold"):
            scene.cycles.property_unset(name)
        scene.render.threads_mode, scene.render.threads = "FIXED", 1
    if not cold:
        samples, scene.cycles.samples = scene.cycles.samples, 1
        render()
        scene.cycles.samples = samples
        scene.update_tag()
    start = time.process_time()
    render(write_still=write_still)
    print(f"render_seconds {time.process_time() - start:.3f}")


if bpy.app.version >= (4, 0):
    bpy.ops.import_scene = SimpleNamespace(gltf=import_under_new_name)
bpy.ops.render = SimpleNamespace(render=timed_render)
sys.argv = [tool, "--", *rest]
runpy.run_path(tool)
