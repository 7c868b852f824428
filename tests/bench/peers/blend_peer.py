"""Renders a .blend's last frame with Cycles, without its shortcuts, once for each seed.

Arguments, after `--`: FILE FOLDER SIZE SPP SEEDS [THRESHOLD]. FOLDER gets cycles-SEED.exr and
cycles.json. With a threshold it samples adaptively.
"""

import json
import os
import sys
import time
from pathlib import Path

import bpy

file, folder, *numbers = sys.argv[sys.argv.index("--") + 1 :]
size, spp, seeds = map(int, numbers[:3])
bpy.ops.wm.open_mainfile(filepath=file, use_scripts=False)
scene = bpy.context.scene
render, cycles = scene.render, scene.cycles
scale = size / max(render.resolution_x, render.resolution_y)
width, height = round(render.resolution_x * scale), round(render.resolution_y * scale)
render.resolution_x, render.resolution_y, render.resolution_percentage = width, height, 100
render.engine, render.use_persistent_data = "CYCLES", True
render.threads_mode, render.threads = "FIXED", 1
for name in ("compositing", "sequencer", "stamp", "border", "freestyle", "motion_blur"):
    setattr(render, f"use_{name}", False)
render.image_settings.media_type, render.image_settings.file_format = "IMAGE", "OPEN_EXR"
render.image_settings.color_depth, render.image_settings.exr_codec = "32", "ZIP"
cycles.device, cycles.time_limit, cycles.pixel_filter_type = "CPU", 0, "BOX"
cycles.use_denoising = cycles.use_adaptive_sampling = False
if numbers[3:]:
    cycles.use_adaptive_sampling, cycles.adaptive_threshold = True, float(numbers[3])
    cycles.adaptive_min_samples = 0
cycles.use_fast_gi = cycles.use_animated_seed = False
cycles.sample_clamp_direct = cycles.sample_clamp_indirect = cycles.blur_glossy = 0
cycles.caustics_reflective = cycles.caustics_refractive = True
for kind in ("diffuse", "glossy", "transmission", "volume"):
    setattr(cycles, f"{kind}_bounces", cycles.max_bounces)
scene.frame_set(scene.frame_end)


def timed(samples, seed):
    cycles.samples, cycles.seed, render.filepath = samples, seed, f"{folder}/cycles-{seed}.exr"
    start = time.process_time()
    bpy.ops.render.render(write_still=True)
    return time.process_time() - start


timed(1, 0)  # Builds the scene, which is then kept.
overhead = timed(1, 1)
seconds = sum(timed(spp, seed) for seed in range(seeds)) / seeds - overhead
facts = {"size": f"{width}x{height}", "frame": scene.frame_end, "seconds": seconds}
Path(folder, "cycles.json").write_text(json.dumps(facts))
os._exit(0)  # The bpy module can hang while it shuts down.
