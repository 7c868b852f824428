"""Time and memory until `staircase`'s first 1920x1080 frame at one sample is on disk."""

import tempfile
from pathlib import Path

import numpy as np
import peering
from measuring import timed, usage_of

JOB = peering.Job("staircase", frame=1, size="1920x1080", spp=1)
TURNS = 3


def main():
    peering.install()
    turns = {name: [] for name in ("Residua", *peering.BLENDERS)}
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch) / "frame.exr"
        for _ in range(TURNS):
            flags = ("--frames", JOB.frame, "--spp", JOB.spp, "-o", output)
            turns["Residua"].append(
                timed("render", JOB.shot, JOB.size, output.parent, *flags).usage
            )
            for name in peering.BLENDERS:
                turns[name].append(usage_of(*peering.cycles_command(name, JOB, output, cold=True)))
    print("| Renderer | Seconds | CPU s | Peak MB |\n|---|---|---|---|")
    for name, usages in turns.items():
        seconds, cpu_seconds, megabytes = np.median(usages, axis=0)
        print(f"| {name} | {seconds:.1f} | {cpu_seconds:.1f} | {megabytes:.0f} |")


if __name__ == "__main__":
    main()
