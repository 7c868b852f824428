"""How much faster two threads are than one, and how much memory each further thread takes.

Times are by the clock, for whole processes, so the machine must be idle. Each figure is the
median over turns. Two separate processes show what the machine itself gains from its second core.
"""

import argparse
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from measuring import timed


def residual(estimator, spp):
    return "rerender", "--frame", 48, "--estimator", estimator, "--residual-spp", spp, "--residual"


JOBS = {
    "Plain": ("render", "--frames", 48, "--plan", "independent", "--spp", 512, "-o"),
    "`first-change`": residual("first-change", 512),
    "`dynamic-paths`": residual("dynamic-paths", 320),
    "`--plan auto`, 8 frames": ("render", "--frames", "45-52", "--spp", 256, "-o"),
}


def usage(shot, job, size, threads, folder):
    command, *flags = job
    output = folder / ("#.exr" if command == "render" else "residual.exr")
    return timed(command, shot, size, folder, *flags, output, "--threads", threads).usage


def turn(shot, job, folder):
    """Seconds with one thread and with two, their ratio, the cores kept busy by two, and what two
    processes gain."""

    def run(threads, subfolder="a"):
        (folder / subfolder).mkdir(exist_ok=True)
        return usage(shot, job, "256x256", threads, folder / subfolder)

    two, one = run(2), run(1).seconds
    with ThreadPoolExecutor() as pool:
        pair = np.mean([each.seconds for each in pool.map(run, (1, 1), "ab")])
    return one, two.seconds, one / two.seconds, two.cpu_seconds / two.seconds, 2 * one / pair


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shot", nargs="?", default="cornell-slide")
    parser.add_argument("--turns", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        print("| Job | Seconds: one thread | two | Ratio | Cores busy | The machine's own |")
        print("|---|---|---|---|---|---|")
        for name, job in JOBS.items():
            turns = [turn(options.shot, job, folder) for _ in range(options.turns)]
            cells = " | ".join(f"{figure:.2f}" for figure in np.median(turns, axis=0))
            print(f"| {name} | {cells} |", flush=True)

        print("\n| Residual at 3840x2160 | MB: 2 threads | 128 |\n|---|---|---|")
        for estimator in ("first-change", "dynamic-paths"):
            job = residual(estimator, 2)
            few, many = (usage(options.shot, job, "3840x2160", n, folder) for n in (2, 128))
            print(f"| `{estimator}` | {few.peak_megabytes:.0f} | {many.peak_megabytes:.0f} |")


if __name__ == "__main__":
    main()
