"""A whole shot's speed-up over `--plan independent`, and whether it keeps the promise of --spp.

The speed-up is the ratio of relMSE x CPU seconds, for whole processes. Errors are measured among
seeds, on the first, middle and last frames; the plain side renders only those.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from measuring import SHOTS, error_among, picture, timed


def measure(name, options, folder):
    probes = sorted({options.first, (options.first + options.last) // 2, options.last})
    sides = {
        "plain": ("--plan", "independent", "--frames", ",".join(map(str, probes))),
        "ours": ("--plan", options.plan, "--frames", f"{options.first}-{options.last}"),
    }
    seconds = {side: [] for side in sides}
    pictures = {(side, frame): [] for side in sides for frame in probes}
    for seed in range(options.seeds):
        for side, flags in sides.items():
            run = timed(
                "render", name, options.scale, folder, *flags, "--spp", options.spp,
                "--seed", seed, "-o", folder / "#.exr",
            )  # fmt: skip
            seconds[side].append(run.cpu_seconds / len(run.report["frames"]))
            for frame in probes:
                pictures[side, frame].append(picture(folder / f"{frame}.exr"))

    errors = {side: [] for side in sides}
    for frame in probes:
        reference = np.mean([pictures[side, frame] for side in sides], axis=(0, 1))
        for side in sides:
            errors[side].append(error_among(pictures[side, frame], reference))
    plain, ours = np.array(errors["plain"]), np.array(errors["ours"])
    cpu = np.mean(seconds["plain"]), np.mean(seconds["ours"])
    speed_up = plain[:, 0].mean() * cpu[0] / (ours[:, 0].mean() * cpu[1])
    means, tiles = (", ".join(f"{ratio:.2f}" for ratio in row) for row in (ours / plain).T)
    row = f"{cpu[0]:.1f} | {cpu[1]:.2f} | {means} | {tiles} | {speed_up:.1f}"
    print(f"| `{name}` | {row} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shots", nargs="*", default=list(SHOTS), help="also such as pairs/count-8")
    parser.add_argument("--spp", type=int, default=1024)
    parser.add_argument("--scale", type=float, default=1, help="of each side of the picture")
    parser.add_argument("--first", type=int, default=1)
    parser.add_argument("--last", type=int, default=96)
    parser.add_argument("--plan", default="auto")
    parser.add_argument("--seeds", type=int, default=2)
    options = parser.parse_args()
    print("| Shot | CPU s a frame: plain | ours | relMSE over plain | Tile over plain | Speed-up |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name in options.shots:
            measure(name, options, Path(folder))


if __name__ == "__main__":
    main()
