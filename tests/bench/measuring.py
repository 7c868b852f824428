"""What the rendering benchmarks share: the shots, timed runs, and the error of two seeds."""

import json
import resource
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from support import programs
from support.images import read_exr

SHARED = programs.ROOT.parent / "shared"
DEPTH = 8


class Shot(NamedTuple):
    width: int
    height: int
    sky: float = 0


# Each has at least 65,000 pixels.
SHOTS = {
    "cornell-slide": Shot(256, 256),
    "cornell-glass": Shot(256, 256),
    "staircase": Shot(192, 341),
    "dining-room": Shot(341, 192, 8),
    "living-room": Shot(341, 192, 8),
}


def path_of(name):
    for path in (programs.EXAMPLES / f"{name}.glb", SHARED / "shots" / f"{name}.glb"):
        if path.exists():
            return path
    sys.exit(f"{name}.glb is not in examples/ or in {SHARED / 'shots'}")


def shot_of(name):
    return SHOTS.get(name, SHOTS["cornell-slide"])


def size_of(name, scale):
    return f"{round(shot_of(name).width * scale)}x{round(shot_of(name).height * scale)}"


class Run(NamedTuple):
    cpu_seconds: float  # Of the whole process.
    report: dict


def timed(command, name, scale, folder, *flags):
    """Runs `residua COMMAND` on a shot."""
    sky = ("--environment", shot_of(name).sky) if shot_of(name).sky else ()
    report = folder / "report.json"
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    programs.residua(
        command, path_of(name), "--size", size_of(name, scale), "--max-depth", DEPTH, *sky,
        "--report", report, *flags,
    )  # fmt: skip
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return Run(seconds, json.loads(report.read_text()))


def picture(path):
    channels, _ = read_exr(path)
    return np.stack([channels[name] for name in "RGB"], axis=-1).astype(float)


class Error(NamedTuple):
    mean: float  # relMSE.
    tile: float  # The same in the 99th-percentile tile of 16x16 pixels.


def error_among(pictures, reference):
    """Of any one of some pictures that differ in their seed alone."""
    relative = (np.var(pictures, axis=0, ddof=1) / (reference**2 + 0.01)).mean(axis=-1)
    rows, columns = (side // 16 for side in relative.shape)
    tiles = relative[: 16 * rows, : 16 * columns].reshape(rows, 16, columns, 16).mean(axis=(1, 3))
    return Error(relative.mean(), np.percentile(tiles, 99))
