"""Plain path tracing's efficiency, 1 / (relMSE x CPU seconds), beside that of Debian's Cycles.

Each renderer is measured against its own second seed, with its loading left out.
"""

import argparse
import re
import tempfile
from pathlib import Path

import numpy as np
from measuring import DEPTH, SHARED, SHOTS, error_among, path_of, picture, programs, size_of, timed

FRAME = 48


def by_residua(name, options, seed, output):
    flags = ("--frames", FRAME, "--plan", "independent", "--spp", options.spp, "--seed", seed)
    run = timed("render", name, options.scale, output.parent, *flags, "-o", output)
    return run.report["frames"][0]["cpu_seconds"]


def by_cycles(name, options, seed, output):
    printed = programs.run(
        "blender", "-b", "--factory-startup", "-P", SHARED / "tools" / "cycles_render.py", "--",
        path_of(name), output, "--frames", FRAME, "--size", size_of(name, options.scale),
        "--spp", options.spp, "--max-depth", DEPTH, "--seed", seed, "--sky", SHOTS[name].sky,
    ).stdout  # fmt: skip
    return float(re.search(r"cpu_seconds (\S+)", printed)[1])


def compare(name, options, folder):
    seconds, pictures = {}, {}
    for seed in range(2):
        for render in (by_residua, by_cycles):
            output = folder / f"{render.__name__}.exr"
            seconds.setdefault(render, []).append(render(name, options, seed, output))
            pictures.setdefault(render, []).append(picture(output))
    reference = np.mean(list(pictures.values()), axis=(0, 1))
    efficiency, cells = [], []
    for render in (by_residua, by_cycles):
        error, cpu = error_among(pictures[render], reference).mean, np.mean(seconds[render])
        efficiency.append(1 / (error * cpu))
        cells += [f"{error:.2e}", f"{cpu:.1f}"]
    print(f"| `{name}` | {' | '.join(cells)} | {efficiency[0] / efficiency[1]:.1f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shots", nargs="*", default=list(SHOTS))
    parser.add_argument("--spp", type=int, default=256)
    parser.add_argument("--scale", type=float, default=0.5, help="of each side of the picture")
    options = parser.parse_args()
    print("| Shot | Our relMSE | CPU s | Cycles' relMSE | CPU s | Our efficiency over Cycles' |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name in options.shots:
            compare(name, options, Path(folder))


if __name__ == "__main__":
    main()
