"""The quality suite: whether the default plan keeps the promise of --spp, on many kinds of shot.

Each run's first, middle and last frames are held against plain frames at the same --spp, and the
worst is given: the ratio of relMSE in the frame, in the 99th-percentile tile, and over the pixels
that see a mover. Errors are variances among seeds, over the square of the mean of all the pictures.
Both sides have the same seeds, so a job that is planned as plain frames gives exactly one.
The planner is tuned on the half `tune`, and reported on the half `held-out`.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import everyday
import numpy as np
from measuring import SHARED, picture, programs, usage_of

from support.blenders import BLENDERS
from support.images import read_exr

LIMITS = np.array([1.15, 1.5, 1.25])
# Below this relMSE a picture has rounding in place of noise.
NO_NOISE = 1e-9
FIRST_SEED = 100


class Run(NamedTuple):
    shot: str
    spp: int
    first: int
    last: int
    size: str = "128x96"
    flags: tuple = ()

    @property
    def name(self):
        words = (
            Path(self.shot).stem,
            self.size,
            self.spp,
            f"{self.first}-{self.last}",
            *self.flags,
        )
        return " ".join(map(str, words))


def sample(name):
    return f"samples/{name}/glTF-Binary/{name}.glb"


ROOM = ("--environment", 8, "--max-depth", 8)
HALVES = {
    "tune": [
        Run("cases/gltf/turning-part.glb", 64, 1, 24),
        Run("cases/gltf/turning-part.glb", 16, 1, 12),
        Run("cases/gltf/lone-mover.glb", 64, 1, 8, "96x96"),
        Run("cases/gltf/lone-unlit-mover.glb", 128, 1, 2, "96x96"),
        Run(sample("BoxAnimated"), 64, 20, 35),
        Run("turntable", 32, 1, 16),
        Run("falling-bricks", 128, 1, 12),
        Run("clock-hand", 16, 1, 24),
        Run("clock-hand", 96, 1, 8),
        Run("gnats", 256, 1, 12, "96x72"),
        Run("ball-on-checks", 64, 1, 12),
        Run("opening-door", 64, 1, 8),
        Run("stop-and-go", 1024, 1, 8, "64x48"),
        Run("shadow-from-outside", 32, 1, 16),
        Run("shots/cornell-slide.glb", 8, 1, 48),
        Run("shots/cornell-glass.glb", 64, 30, 41, "96x96"),
        Run("shots/pairs/move-100.glb", 128, 1, 2, "96x96"),
        Run("shots/living-room.glb", 32, 37, 60, "160x90", ROOM),
        Run("blends/trs.blend", 32, 10, 21, "128x72"),
    ],
    "held-out": [
        Run("cases/gltf/turning-part.glb", 96, 5, 16, "160x120"),
        Run(sample("Fox"), 64, 1, 12),
        Run(sample("RiggedFigure"), 32, 1, 16),
        Run("samples/RobotExpressive/RobotExpressive.glb", 16, 1, 12),
        Run(sample("InterpolationTest"), 128, 2, 9),
        Run("samples/AnimatedColorsCube/glTF/AnimatedColorsCube.gltf", 96, 1, 12),
        Run("turntable", 1024, 1, 6, "64x48"),
        Run("falling-bricks", 16, 1, 24, "192x144"),
        Run("ceiling-fan", 64, 1, 12),
        Run("marble", 128, 1, 12),
        Run("mirror-floor", 96, 1, 12),
        Run("confetti", 32, 1, 16),
        Run("dark-cat", 8, 1, 240, "96x72"),
        Run("shots/cornell-slide.glb", 128, 40, 55, "96x96", ("--shutter", 0.5)),
        Run("shots/cornell-mixed.glb", 16, 1, 24, "96x96"),
        Run("shots/pairs/count-4.glb", 64, 1, 2, "96x96"),
        Run("shots/staircase.glb", 32, 40, 55, "72x128", ("--max-depth", 8)),
        Run("shots/dining-room.glb", 64, 40, 55, "128x72", ROOM),
        Run("blends/skinned.blend", 64, 10, 21, "128x72"),
    ],
    "tours": [
        Run("walk-in", 64, 1, 32, "80x48"),
        Run("look-round", 64, 1, 32, "80x48"),
        Run("hand-held", 64, 1, 32, "80x48", ("--shutter", 0.5)),
        Run("orbit-in-the-sun", 64, 1, 32, "80x48"),
        Run("shots/cornell-mixed.glb", 128, 25, 40, "64x64"),
        Run("shots/cornell-slide-orbit.gltf", 128, 1, 32, "64x64"),
    ],
    "large": [
        Run("clock-hand", 16, 1, 8, "1920x1080"),
        Run("cases/gltf/turning-part.glb", 32, 1, 6, "1920x1080"),
    ],
}


def file_of(run, folder):
    scene = folder / "shot.rscene"
    if run.shot in everyday.SHOTS:
        everyday.SHOTS[run.shot](run.last).save(scene)
    elif not run.shot.endswith(".blend"):
        return SHARED / run.shot
    elif not scene.exists():
        choices = ("--frames", f"{run.first}-{run.last}", "--size", run.size, "--no-denoise")
        blender = ("--blender", BLENDERS["5.0"], "--allow-missing")
        programs.residua("export", SHARED / run.shot, *blender, *choices, "-o", scene)
    return scene


class Trial:
    def __init__(self, run, folder):
        self.run, self.folder, self.file = run, folder, file_of(run, folder)
        self.probes = sorted({run.first, (run.first + run.last) // 2, run.last})
        self.all_frames = f"{run.first}-{run.last}"

    def render(self, stem, frames, *flags, program=programs.BIN / "residua"):
        run, report = self.run, self.folder / f"{stem}.json"
        usage = usage_of(
            program, "render", self.file, "--frames", frames, "--size", run.size, "--spp", run.spp,
            *run.flags, "--threads", 1, "--report", report, "-o", self.folder / f"{stem}.#.exr",
            *flags,
        )  # fmt: skip
        return usage.cpu_seconds, json.loads(report.read_text())

    def pictures(self, stem, seeds):
        return np.array(
            [
                [picture(self.folder / f"{stem}{s}.{f}.exr") for s in range(seeds)]
                for f in self.probes
            ]
        )

    def plain_pictures(self, seeds):
        """They are not timed, so those of an earlier run serve."""
        for seed in range(seeds):
            if not (self.folder / f"plain{seed}.json").exists():
                flags = (
                    "--plan",
                    "independent",
                    "--seed",
                    FIRST_SEED + seed,
                    "--aov",
                    "cryptomatte",
                )
                self.render(
                    f"plain{seed}", ",".join(map(str, self.probes)), *flags[: 4 if seed else 6]
                )
        return self.pictures("plain", seeds)

    def mover_pixels(self, report):
        movers = {name for frame in report["frames"] for name in frame["dynamic"]}
        masks = []
        for frame in self.probes:
            channels, header = read_exr(self.folder / f"plain0.{frame}.exr")
            manifest = json.loads(next(v for k, v in header.items() if k.endswith("/manifest")))
            ids = [int(manifest[name], 16) for name in movers]
            ranks = [v for k, v in channels.items() if "00." in k and k[-1] in "RB"]
            masks.append(np.isin(np.array(ranks, np.float32).view(np.uint32), ids).any(axis=0))
        return masks


def errors_of(pictures, reference, mask):
    relative = (np.var(pictures, axis=0, ddof=1) / (reference**2 + 0.01)).mean(axis=-1)
    rows, columns = (side // 16 for side in relative.shape)
    tiles = relative[: 16 * rows, : 16 * columns].reshape(rows, 16, columns, 16).mean(axis=(1, 3))
    on_movers = relative[mask].mean() if mask.any() else 0
    return np.array([relative.mean(), np.percentile(tiles, 99), on_movers]) + NO_NOISE


class Result(NamedTuple):
    ratios: np.ndarray
    reported: float  # Over the measured error, or NaN.
    cpu: float  # Over that of the plain job, or NaN.
    plain_seconds: float


def measure(run, options, folder):
    trial = Trial(run, folder)
    plain = trial.plain_pictures(options.seeds)
    jobs = [
        trial.render(
            f"ours{seed}", trial.all_frames, "--seed", FIRST_SEED + seed, program=options.program
        )
        for seed in range(options.seeds)
    ]
    ours, report = trial.pictures("ours", options.seeds), jobs[0][1]
    references = np.concatenate([plain, ours], axis=1).mean(axis=1)
    masks = trial.mover_pixels(report)
    promised, reached = (
        np.array([errors_of(*each) for each in zip(side, references, masks, strict=True)])
        for side in (plain, ours)
    )
    said = [
        frame["estimated_error"] for frame in report["frames"] if frame["frame"] in trial.probes
    ]
    reported = np.mean(np.array(said, float)) / reached[:, 0].mean()
    seconds, plain_seconds = np.mean([job[0] for job in jobs]), np.nan
    if not options.untimed:
        plain_seconds, _ = trial.render("timed", trial.all_frames, "--plan", "independent")
    result = Result(
        (reached / promised).max(axis=0), reported, seconds / plain_seconds, plain_seconds
    )
    residuals = sum(frame["kind"] == "residual" for _, each in jobs for frame in each["frames"])
    cells = [f"{value:.2f}" for value in (*result.ratios, reported, seconds, result.cpu)]
    marks = " !" * bool((result.ratios > LIMITS).any())
    share = residuals / (options.seeds * len(report["frames"]))
    print(f"| {run.name}{marks} | {share:.0%} | {' | '.join(cells)} |", flush=True)
    return result


def summarize(results):
    """Returns whether the floors are met."""
    over = np.array([result.ratios / LIMITS for result in results]).max(axis=1)
    reported = np.array([result.reported for result in results])
    true = ~(np.abs(np.log(reported.clip(1e-30))) > np.log(1.5))
    print(f"\nThe promise holds in {(over <= 1).sum()} of {len(over)} runs.")
    print(f"The worst is {over.max():.2f} times its limit.")
    print(f"The reported error is within 1.5, or absent, in {true.sum()}.")
    long = [result.cpu for result in results if result.plain_seconds >= 10]
    if long:
        print(f"Of {len(long)} jobs of ten seconds, the dearest takes {max(long):.2f} of plain.")
    return (
        (over <= 1).mean() >= 0.98
        and over.max() <= 2
        and true.mean() >= 0.9
        and max(long, default=0) <= 1.1
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("halves", nargs="*", default=["held-out", "large"], help=", ".join(HALVES))
    parser.add_argument(
        "--only", default="", help="the runs whose names hold one of these, by commas"
    )
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--untimed", action="store_true", help="spare the whole plain jobs")
    parser.add_argument("--program", default=programs.BIN / "residua", help="another build's")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the frames there")
    options = parser.parse_args()
    columns = ["Run", "By residuals", "relMSE over plain: frame", "tile", "movers"]
    columns += ["Reported over measured", "CPU s", "over plain"]
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    results = []
    with tempfile.TemporaryDirectory() as scratch:
        for run in (run for half in options.halves for run in HALVES[half]):
            if any(word in run.name for word in options.only.split(",")):
                folder = (options.keep or Path(scratch)) / run.name.replace(" ", "_")
                folder.mkdir(parents=True, exist_ok=True)
                results.append(measure(run, options, folder))
    sys.exit(not summarize(results))


if __name__ == "__main__":
    main()
