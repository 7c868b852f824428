"""A whole shot's speed-up over `--plan independent`, and whether it keeps the promise of --spp.

The speed-up is the ratio of relMSE x CPU seconds, for whole processes. Errors are measured among
seeds, on the first, middle and last frames. The plain side traces only those, but is given as many
frames as ours, so that it learns as good a guide. The others lie beyond the shot's ends, where
nothing changes. What it spends outside its frames is spread over all of them.

relMSE divides by the true picture, for which the mean of all the pictures stands in. That mean has
their fireflies in it, so it hides bright ones and can magnify a negative one hundreds of times.
Their median does neither, and the figures are given by it too.
"""

import argparse
import itertools
import os
import tempfile
from pathlib import Path

import numpy as np
import peering
from measuring import SHOTS, error_among, picture, size_of, timed

LAST_FRAME = 96


def ratios(values):
    return ", ".join(f"{value:.2f}" for value in values)


def plain_frames(probes, count):
    before = (count - len(probes)) // 2
    after = count - len(probes) - before
    held = [*range(1 - before, 1), *range(LAST_FRAME + 1, LAST_FRAME + 1 + after)]
    return ",".join(map(str, sorted(probes + held)))


def seconds_of_plain_frame(run):
    frames = run.report["frames"]
    traced = [frame["cpu_seconds"] for frame in frames if frame["kind"] == "key"]
    return np.mean(traced) + (run.usage.cpu_seconds - sum(traced)) / len(frames)


def worst_z(plain, ours):
    """Among 4 by 4 blocks in each channel and the whole picture. Pixels count as independent."""
    gap = np.mean(ours, axis=0) - np.mean(plain, axis=0)
    variance = sum(np.var(side, axis=0, ddof=1) / len(side) for side in (plain, ours))

    def sums(values):
        rows = np.array_split(values, 4)
        blocks = [block.sum(axis=(0, 1)) for row in rows for block in np.array_split(row, 4, 1)]
        return np.array([*blocks, np.sum(blocks, axis=0)])

    return np.abs(sums(gap) / np.sqrt(sums(variance) + 1e-30)).max()


def measure(name, options, folder):
    size = size_of(name, options.scale)
    probes = sorted({options.first, (options.first + options.last) // 2, options.last})
    count = options.last - options.first + 1
    sides = {
        "plain": ("--plan", "independent", f"--frames={plain_frames(probes, count)}"),
        "ours": ("--plan", options.plan, "--frames", f"{options.first}-{options.last}"),
    }
    seconds = {side: [] for side in sides}
    pictures = {(side, frame): [] for side in sides for frame in probes}
    for seed in range(options.seeds):
        for side, flags in sides.items():
            run = timed(
                "render", name, size, folder, *flags, "--spp", options.spp, "--seed", seed,
                "--shutter", options.shutter, "--threads", options.threads,
                "-o", folder / f"{side}-{seed}.#.exr",
            )  # fmt: skip
            each = run.usage.cpu_seconds / count
            seconds[side].append(seconds_of_plain_frame(run) if side == "plain" else each)
            for frame in probes:
                pictures[side, frame].append(picture(folder / f"{side}-{seed}.{frame}.exr"))

    def errors(middle, seeds=tuple(range(options.seeds))):
        """For each side and probe, with the `middle` of all its pictures as the divisor."""
        some = {key: [each[seed] for seed in seeds] for key, each in pictures.items()}
        references = {f: middle(some["plain", f] + some["ours", f], axis=0) for f in probes}
        by_side = [[error_among(some[s, f], references[f]) for f in probes] for s in sides]
        return references, *np.array(by_side)

    cpu = np.mean(seconds["plain"]), np.mean(seconds["ours"])

    def speed_up(plain, ours):
        return plain[:, 0].mean() * cpu[0] / (ours[:, 0].mean() * cpu[1])

    references, plain, ours = errors(np.mean)
    cost = ours[:, 0].mean() * cpu[1]
    cells = [f"{cpu[0]:.1f}", f"{cpu[1]:.2f}", *map(ratios, (ours / plain).T)]
    cells += [frames_over(options, pictures, probes, folder), f"{speed_up(plain, ours):.2f}"]
    if options.seeds > 2:
        pairs = itertools.combinations(range(options.seeds), 2)
        spread = [speed_up(*errors(np.mean, pair)[1:]) for pair in pairs]
        cells[-1] += f" ({min(spread):.1f} to {max(spread):.1f})"
    _, plain, ours = errors(np.median)
    cells += [*map(ratios, (ours / plain).T), f"{speed_up(plain, ours):.2f}"]
    for gain, worst in ((1, max), (1.01, min)):
        zs = [worst_z(pictures["plain", f], np.multiply(pictures["ours", f], gain)) for f in probes]
        cells.append(f"{worst(zs):.1f}")
    if options.cycles:
        job = peering.Job(name, probes[len(probes) // 2], size, options.cycles)
        peers = [cycles_cost(peer, job, references[job.frame], folder) for peer in peering.BLENDERS]
        cells.append(f"{min(peers) / cost:.0f}")
    print(f"| `{name}` | {' | '.join(cells)} |", flush=True)


def frames_over(options, pictures, probes, folder):
    """How many of all the frames have over 1.15 times the relMSE of the nearest plain one."""
    over = 0
    for frame in range(options.first, options.last + 1):
        plain = pictures["plain", min(probes, key=lambda probe: abs(probe - frame))]
        ours = [picture(folder / f"ours-{seed}.{frame}.exr") for seed in range(options.seeds)]
        reference = np.mean(plain + ours, axis=0)
        over += error_among(ours, reference).mean > 1.15 * error_among(plain, reference).mean
    return str(over)


def cycles_cost(peer, job, reference, folder):
    """relMSE x CPU seconds of one frame, without loading."""
    seconds, pictures = [], []
    for seed in range(2):
        seconds.append(peering.by_cycles(peer, job._replace(seed=seed), folder / "cycles.exr"))
        pictures.append(picture(folder / "cycles.exr"))
    return error_among(pictures, reference).mean * np.mean(seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "shots",
        nargs="*",
        default=list(SHOTS),
        help="or those of variations.py, or living-room-furry",
    )
    parser.add_argument("--spp", type=int, default=1024)
    parser.add_argument("--scale", type=float, default=1, help="of each side of the picture")
    parser.add_argument("--first", type=int, default=1)
    parser.add_argument("--last", type=int, default=LAST_FRAME)
    parser.add_argument("--shutter", type=float, default=0)
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--plan", default="auto")
    parser.add_argument("--seeds", type=int, default=2, help="more give the spread over pairs")
    parser.add_argument("--cycles", type=int, metavar="SPP", help="add the speed-up over Cycles")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the frames there")
    options = parser.parse_args()
    columns = ["Shot", "CPU s a frame: plain", "ours", "relMSE over plain", "Tile over plain"]
    columns += ["All frames: over 1.15", "Speed-up", "By the median: relMSE", "tile", "speed-up"]
    columns += ["Worst z", "if 1% brighter"]
    columns += ["Over Cycles"] * bool(options.cycles)
    if options.cycles:
        peering.install()
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.shots:
            folder = (options.keep or Path(scratch)) / name
            folder.mkdir(parents=True, exist_ok=True)
            measure(name, options, folder)


if __name__ == "__main__":
    main()
