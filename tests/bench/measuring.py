"""What the rendering benchmarks share: the shots, timed runs, and the error of two seeds."""

import functools
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import furry
import numpy as np
import variations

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


@functools.cache
def path_of(name):
    if name in variations.VARIATIONS:
        path = programs.BUILD / f"{name}.gltf"
        variations.write(name, path_of("cornell-slide"), path)
        return path
    if name.endswith("-turned"):
        path = programs.BUILD / f"{name}.gltf"
        variations.write_turned(path_of(name.removesuffix("-turned")), path)
        return path
    if name == "living-room-furry":
        path = programs.BUILD / f"{name}.rscene"
        # With the frames beyond its ends that shots.py asks for.
        programs.residua("export", path_of("living-room"), "--frames=-48-144", "-o", path)
        furry.add_fur(path)
        return path
    for path in (programs.EXAMPLES / f"{name}.glb", *SHARED.glob(f"shots/{name}.gl*")):
        if path.exists():
            return path
    sys.exit(f"{name}.glb is not in examples/ or in {SHARED / 'shots'}")


def shot_of(name):
    """That of its set, whose name it starts with."""
    return next((s for set_, s in SHOTS.items() if name.startswith(set_)), SHOTS["cornell-slide"])


def size_of(name, scale):
    return f"{round(shot_of(name).width * scale)}x{round(shot_of(name).height * scale)}"


class Usage(NamedTuple):
    """Of a whole process."""

    seconds: float
    cpu_seconds: float
    peak_megabytes: float


def usage_of(*command):
    start = time.monotonic()
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log)
        _, status, used = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        log.seek(0)
        assert process.returncode == 0, log.read().decode(errors="replace")
    return Usage(time.monotonic() - start, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)


class Run(NamedTuple):
    usage: Usage
    report: dict


def timed(command, name, size, folder, *flags, program=programs.BIN / "residua"):
    """Runs `residua COMMAND` on a shot."""
    sky = ("--environment", shot_of(name).sky) if shot_of(name).sky else ()
    report = folder / "report.json"
    usage = usage_of(
        program, command, path_of(name), "--size", size, "--max-depth", DEPTH,
        *sky, "--report", report, *flags,
    )  # fmt: skip
    return Run(usage, json.loads(report.read_text()))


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
