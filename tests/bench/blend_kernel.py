"""Plain path tracing's efficiency on .blend files, 1 / (relMSE x CPU seconds), over Cycles 5.0's.

Each renderer is measured among its own seeds, on one thread and with a box filter, less the time of
a render of one sample. Cycles has no clamps, blurred caustics or limits by kind of bounce. Only
files whose pictures agree count. Exits 1 unless the geometric mean reaches 2.5 and none is under 1.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import peering
from measuring import SHARED, error_among, picture

from support.blenders import BLENDERS, run_script
from support.programs import residua

BLENDER = BLENDERS["5.0"]
GOAL = 2.5
MOST_APART = 0.05


def apart(ours, theirs):
    """The mean difference of blocks of 8 by 8 pixels, with highlights compressed."""

    def blocks(image):
        rows, columns = (side // 8 for side in image.shape[:2])
        means = image[: 8 * rows, : 8 * columns].reshape(rows, 8, columns, 8, 3).mean(axis=(1, 3))
        return means.clip(0) / (1 + means.clip(0))

    return np.abs(blocks(ours) - blocks(theirs)).mean() / max(blocks(theirs).mean(), 1e-4)


def by_residua(file, facts, options, folder):
    scene, output, report = (folder / name for name in ("shot.rscene", "ours.exr", "report.json"))
    frame = ("--frames", facts["frame"])
    residua(
        "export",
        file,
        "--blender",
        BLENDER,
        *frame,
        "--size",
        facts["size"],
        "--no-denoise",
        "--filter=box",
        "--region=full",
        "--shutter=0",
        "-o",
        scene,
    )

    def timed(spp, seed):
        flags = ("--plan", "independent", "--spp", spp, "--seed", seed, "--threads", 1)
        residua("render", scene, *frame, *flags, "--report", report, "-o", output)
        return json.loads(report.read_text())["frames"][0]["cpu_seconds"], picture(output)

    overhead, _ = timed(1, 0)
    seconds, pictures = zip(
        *(timed(options.spp, seed) for seed in range(options.seeds)), strict=True
    )
    return np.mean(seconds) - overhead, pictures


def compare(file, options, folder):
    """Our efficiency over Cycles', or None if the pictures differ."""
    peer = peering.SCRIPTS / "blend_peer.py"
    run_script(BLENDER, peer, file, folder, options.size, options.spp, options.seeds)
    facts = json.loads((folder / "cycles.json").read_text())
    theirs = [picture(folder / f"cycles-{seed}.exr") for seed in range(options.seeds)]
    seconds, ours = by_residua(file, facts, options, folder)
    reference = np.mean([*ours, *theirs], axis=0)
    our_error, their_error = (error_among(each, reference).mean for each in (ours, theirs))
    gain = their_error * facts["seconds"] / (our_error * seconds)
    distance = apart(np.mean(ours, axis=0), np.mean(theirs, axis=0))
    cells = f"{our_error:.2e} | {their_error:.2e} | {seconds:.2f} | {facts['seconds']:.2f}"
    print(f"| `{file.stem}` | {distance:.1%} | {cells} | {gain:.1f} |", flush=True)
    return gain if distance < MOST_APART else None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "files", nargs="*", type=Path, default=sorted(SHARED.glob("blends/*.blend"))
    )
    parser.add_argument("--size", type=int, default=128, help="of the picture's longer side")
    parser.add_argument("--spp", type=int, default=64)
    parser.add_argument("--seeds", type=int, default=2)
    options = parser.parse_args()
    print("| File | Apart | Our relMSE | Cycles' | Our CPU s | Cycles' | Our efficiency over its |")
    print("|---|---|---|---|---|---|---|")
    gains = []
    for file in options.files:
        with tempfile.TemporaryDirectory() as folder:
            if gain := compare(file.resolve(), options, Path(folder)):
                gains.append(gain)
    if not gains:
        sys.exit("No picture agrees with Cycles'.")
    mean = geometric_mean(gains)
    print(f"\nOver the {len(gains)} that agree: {mean:.1f} in the geometric mean.")
    print(f"The least is {min(gains):.1f}.")
    sys.exit(bool(mean < GOAL or min(gains) < 1))


if __name__ == "__main__":
    main()
