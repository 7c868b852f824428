"""A whole denoised shot against Cycles 5.0 with its adaptive sampling and its denoiser.

Each is measured against its own converged picture: a denoised one of many more samples and another
seed. Cycles renders a few frames in a row, at ever lower noise thresholds until it is as clean as
we are, and its time at our error is interpolated. Ours is that of the whole process over all the
frames; Cycles' leaves out loading and syncing. Flicker is the relMSE of the change from one frame
to the next. Exits 1 unless we are 25 times cheaper, with no more flicker.
"""

import argparse
import re
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import flip_evaluator
import numpy as np
import peering
from measuring import SHARED, path_of, picture, programs, size_of, timed

from support.blenders import BLENDERS

FLOOR = 25
MOST_SAMPLES = 4096
CONVERGED_SEED = 1000


class Quality(NamedTuple):
    seconds: float  # For each frame.
    relmse: float
    flip: float
    flicker: float


def quality_of(seconds, frames, converged):
    errors = np.array(frames) - converged
    divisor = np.square(converged) + 0.01
    flips = [
        flip_evaluator.evaluate(*(np.float32(x).clip(0) for x in pair), "HDR")[1]
        for pair in zip(converged, frames, strict=True)
    ]
    flicker = np.mean(np.diff(errors, axis=0) ** 2 / divisor[1:])
    return Quality(seconds, np.mean(errors**2 / divisor), np.mean(flips), flicker)


class Comparison:
    def __init__(self, name, options, folder):
        self.name, self.options, self.folder = name, options, folder
        self.size = size_of(name, options.scale)
        self.frames = range(48, 48 + options.frames)
        self.listed = ",".join(map(str, self.frames))

    def read(self, stem):
        return [picture(self.folder / f"{stem}.{frame:04}.exr") for frame in self.frames]

    def by_residua(self, stem, *flags):
        output = ("--denoise", "--threads", 1, "-o", self.folder / f"{stem}.####.exr")
        run = timed("render", self.name, self.size, self.folder, *output, *flags)
        return run.usage.cpu_seconds / len(run.report["frames"])

    def by_cycles(self, stem, spp, seed, threshold):
        flags = peering.Job(self.name, 0, self.size, spp, seed).flags()
        printed = programs.run(
            BLENDERS["5.0"], peering.SCRIPTS / "cycles_peer.py", "--", "--finish",
            SHARED / "tools" / "cycles_render.py", path_of(self.name),
            self.folder / f"{stem}.####.exr", "--frames", self.listed, "--adaptive", threshold,
            *flags, timeout=None,
        ).stdout  # fmt: skip
        return np.mean([float(each) for each in re.findall(r"render_seconds (\S+)", printed)])

    def converged(self, renderer):
        """They are not timed, so those of an earlier run serve."""
        spp = self.options.converged
        stem = f"{renderer}-{self.size}-{spp}"
        if not (self.folder / f"{stem}.{self.frames[-1]:04}.exr").exists():
            if renderer == "cycles":
                self.by_cycles(stem, spp, CONVERGED_SEED, 0)
            else:
                plain = ("--plan", "independent", "--frames", self.listed)
                self.by_residua(stem, *plain, "--spp", spp, "--seed", CONVERGED_SEED)
        return self.read(stem)

    def ours(self):
        seconds = self.by_residua("ours", "--spp", self.options.spp)
        return quality_of(seconds, self.read("ours"), self.converged("ours"))

    def cycles_at(self, relmse):
        """On the line through the last two runs, in logarithms."""
        runs, threshold = [], self.options.threshold
        while len(runs) < 2 or (runs[-1].relmse > relmse) == (runs[0].relmse > relmse):
            if len(runs) == 6:
                sys.exit(f"Cycles did not reach a relMSE of {relmse:.2e}: {runs}")
            seconds = self.by_cycles("cycles", MOST_SAMPLES, 0, threshold)
            runs.append(quality_of(seconds, self.read("cycles"), self.converged("cycles")))
            print(f"Cycles at a threshold of {threshold:.3f}: {runs[-1]}", file=sys.stderr)
            threshold *= 0.7 if runs[0].relmse > relmse else 1 / 0.7
        before, after = np.log(runs[-2:])
        share = (np.log(relmse) - before[1]) / (after[1] - before[1])
        return Quality(*np.exp(before + share * (after - before)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shots", nargs="*", default=["staircase", "living-room"])
    parser.add_argument("--spp", type=int, default=128)
    parser.add_argument("--scale", type=float, default=0.5, help="of each side of the picture")
    parser.add_argument("--frames", type=int, default=2, help="that are compared")
    parser.add_argument("--converged", type=int, default=1024, metavar="SPP")
    parser.add_argument("--threshold", type=float, default=0.1, help="Cycles' first")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the frames there")
    options = parser.parse_args()
    columns = ["Shot", "relMSE", "CPU s a frame: ours", "Cycles", "Cheaper by", "FLIP: ours"]
    columns += ["Cycles", "Flicker: ours", "Cycles"]
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    short = False
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.shots:
            folder = (options.keep or Path(scratch)) / name
            folder.mkdir(parents=True, exist_ok=True)
            comparison = Comparison(name, options, folder)
            ours = comparison.ours()
            theirs = comparison.cycles_at(ours.relmse)
            saving = theirs.seconds / ours.seconds
            print(
                f"| `{name}` | {ours.relmse:.2e} | {ours.seconds:.2f} | {theirs.seconds:.1f} | "
                f"{saving:.0f} | {ours.flip:.3f} | {theirs.flip:.3f} | {ours.flicker:.1e} | "
                f"{theirs.flicker:.1e} |",
                flush=True,
            )
            short |= saving < FLOOR or ours.flicker > theirs.flicker
    sys.exit(bool(short))


if __name__ == "__main__":
    main()
