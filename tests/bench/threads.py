"""How much faster two threads are than one, and how much memory each further thread takes.

Times are by the clock, for whole processes, so the machine must be idle. The best turn counts.
"""

import argparse
import tempfile
from pathlib import Path

from measuring import timed


def residual(estimator, spp):
    return "rerender", "--frame", 48, "--estimator", estimator, "--residual-spp", spp, "--residual"


JOBS = {
    "Plain": ("render", "--frames", 48, "--plan", "independent", "--spp", 256, "-o"),
    "`first-change`": residual("first-change", 256),
    "`dynamic-paths`": residual("dynamic-paths", 128),
    "`--plan auto`, 8 frames": ("render", "--frames", "45-52", "--spp", 128, "-o"),
}


def usage(shot, job, size, threads, folder):
    command, *flags = job
    output = folder / ("#.exr" if command == "render" else "residual.exr")
    return timed(command, shot, size, folder, *flags, output, "--threads", threads).usage


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shot", nargs="?", default="cornell-slide")
    parser.add_argument("--turns", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        print("| Job | Seconds: one thread | two | Ratio |\n|---|---|---|---|")
        for name, job in JOBS.items():
            turns = [
                [usage(options.shot, job, "256x256", threads, folder).seconds for threads in (1, 2)]
                for _ in range(options.turns)
            ]
            one, two = map(min, zip(*turns, strict=True))
            print(f"| {name} | {one:.1f} | {two:.1f} | {one / two:.2f} |", flush=True)

        print("\n| Residual at 3840x2160 | MB: 2 threads | 128 |\n|---|---|---|")
        for estimator in ("first-change", "dynamic-paths"):
            job = residual(estimator, 2)
            few, many = (usage(options.shot, job, "3840x2160", n, folder) for n in (2, 128))
            print(f"| `{estimator}` | {few.peak_megabytes:.0f} | {many.peak_megabytes:.0f} |")


if __name__ == "__main__":
    main()
