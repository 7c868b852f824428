"""Whether --noise-threshold leaves a .blend about as clean as Cycles 5.0 does at the same one."""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import peering
from measuring import SHARED, error_among, picture

from support.blenders import BLENDERS, run_script
from support.programs import residua

SEEDS = 2
MOST_SAMPLES = 4096


def compare(file, options, folder):
    blender, peer = BLENDERS["5.0"], peering.SCRIPTS / "blend_peer.py"
    run_script(blender, peer, file, folder, options.size, MOST_SAMPLES, SEEDS, options.threshold)
    facts = json.loads((folder / "cycles.json").read_text())
    theirs = [picture(folder / f"cycles-{seed}.exr") for seed in range(SEEDS)]
    scene, report = folder / "shot.rscene", folder / "report.json"
    residua(
        "export", file, "--blender", blender, "--frames", facts["frame"], "--size", facts["size"],
        "--spp", MOST_SAMPLES, "--noise-threshold", options.threshold, "--no-denoise",
        "--filter=box", "--region=full", "--shutter=0", "--allow-missing", "-o", scene,
    )  # fmt: skip
    ours = []
    for seed in range(SEEDS):
        residua("render", scene, "--seed", seed, "--report", report, "-o", folder / "ours.exr")
        ours.append(picture(folder / "ours.exr"))
    reference = np.mean(ours + theirs, axis=0)
    ratio = error_among(ours, reference).mean / error_among(theirs, reference).mean
    job = json.loads(report.read_text())
    saving = facts["seconds"] / job["cost"]["cpu_seconds"]
    print(f"| `{file.stem}` | {ratio:.2f} | {saving:.1f} | {job['summary'][1]} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", default=["cornell", "knob", "moonscape", "mug"])
    parser.add_argument("--size", type=int, default=64, help="of the picture's longer side")
    parser.add_argument("--threshold", type=float, default=0.01)
    options = parser.parse_args()
    print(
        "| File | Our relMSE over Cycles' | Its CPU time over ours | Summary |\n|---|---|---|---|"
    )
    for name in options.files:
        with tempfile.TemporaryDirectory() as folder:
            compare(SHARED / "blends" / f"{name}.blend", options, Path(folder))


if __name__ == "__main__":
    main()
