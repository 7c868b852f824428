"""Plain path tracing's efficiency, 1 / (relMSE x CPU seconds), beside Cycles' and Mitsuba's.

Each renderer is measured among its own seeds, with its loading left out. All use every core.
With --against, the one peer is another build of Residua.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import peering
from measuring import SHOTS, error_among, picture, programs, size_of, timed

FRAME = 48


def by_residua(program, job, output):
    flags = ("--frames", job.frame, "--plan", "independent", "--spp", job.spp, "--seed", job.seed)
    run = timed("render", job.shot, job.size, output.parent, *flags, "-o", output, program=program)
    return run.report["frames"][0]["cpu_seconds"]


PEERS = {
    **{name: partial(peering.by_cycles, name) for name in peering.BLENDERS},
    "Mitsuba, scalar": partial(peering.by_mitsuba, "scalar_rgb"),
    "Mitsuba, LLVM": partial(peering.by_mitsuba, "llvm_ad_rgb"),
}


def compare(shot, peers, options, folder):
    """Our efficiency over each peer's."""
    renderers = {"Residua": partial(by_residua, programs.BIN / "residua"), **peers}
    seconds, pictures = ({name: [] for name in renderers} for _ in range(2))
    for seed in range(options.seeds):
        job = peering.Job(shot, FRAME, size_of(shot, options.scale), options.spp, seed)
        for name, render in renderers.items():
            seconds[name].append(render(job, folder / "frame.exr"))
            pictures[name].append(picture(folder / "frame.exr"))
    reference = np.mean(list(pictures.values()), axis=(0, 1))
    cost = {}
    for name in renderers:
        error, cpu = error_among(pictures[name], reference).mean, np.mean(seconds[name])
        cost[name] = error * cpu
        # Shows that all render the same picture. Lamps and windows must not drown the rest.
        light = np.minimum(pictures[name], 1).mean() / np.minimum(pictures["Residua"], 1).mean()
        cells = f"{light:.2f} | {error:.2e} | {cpu:.2f} | {cost[name] / cost['Residua']:.2f}"
        print(f"| `{shot}` | {name} | {cells} |", flush=True)
    return [cost[name] / cost["Residua"] for name in peers]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shots", nargs="*", default=list(SHOTS))
    parser.add_argument("--spp", type=int, default=256)
    parser.add_argument("--scale", type=float, default=0.5, help="of each side of the picture")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--against", metavar="PROGRAM", help="another build's `residua`")
    options = parser.parse_args()
    if options.against:
        peers = {"The other build": partial(by_residua, options.against)}
    else:
        peers = PEERS
        peering.install()
    print("| Shot | Renderer | Brightness over ours | relMSE | CPU s | Our efficiency over its |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        gains = [min(compare(shot, peers, options, Path(folder))) for shot in options.shots]
    print(f"\nOver each shot's best peer: {geometric_mean(gains):.2f} in the geometric mean.")


if __name__ == "__main__":
    main()
