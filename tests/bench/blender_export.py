"""What exporting a .blend costs, and how much of the saving it keeps. Exits 1 if a goal is missed.

instances: time and memory for each instance stay within 1.5 times, up to a million.
frames:    240 frames of a large set take at most 1.5 times Blender's own evaluation plus 10
           seconds, in no more memory than 24 do, within a tenth.
saving:    `staircase`, imported and saved, keeps 80% of the saving that it has as glTF.
"""

import argparse
import json
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import DEPTH, error_among, path_of, picture, size_of, usage_of

from support.blenders import BLENDERS, run_script
from support.programs import BIN

BLENDER = BLENDERS["5.0"]
SCENES = Path(__file__).with_name("blender_scenes.py")


def export(file, frames):
    """The peak memory is that of the larger of the exporter and `residua`."""
    flags = ("--blender", BLENDER, "--frames", frames, "-o", file.with_suffix(".rscene"))
    return usage_of(BIN / "residua", "export", file, *flags)


def grows_linearly(file, write):
    """`write(count)` makes the file with so many instances."""
    print("Instances  export: s     MB  load: s     MB")
    each = []
    for count in (62_500, 250_000, 1_000_000):
        write(count)
        runs = export(file, "1"), usage_of(BIN / "residua", "inspect", file.with_suffix(".rscene"))
        cells = [(run.cpu_seconds, run.peak_megabytes) for run in runs]
        print(f"{count:9}", *(f"{seconds:9.2f} {megabytes:6.0f}" for seconds, megabytes in cells))
        each.append([count, *np.ravel(cells)])
    steps = np.diff(each, axis=0)
    slopes = steps[:, 1:] / steps[:, :1]
    growth = slopes[1] / slopes[0]
    print("Cost of one more instance, last step over first:", *growth.round(2))
    return growth.max() <= 1.5


def instances(folder, options):
    file = folder / "crowd.blend"
    return grows_linearly(file, lambda n: run_script(BLENDER, SCENES, "instances", file, n))


def frames(folder, options):
    file = folder / "set.blend"
    run_script(BLENDER, SCENES, "set", file)
    said = run_script(BLENDER, SCENES, "evaluate", file, 240).stdout
    evaluation = float(re.search(r"seconds (\S+)", said)[1])
    short, long = export(file, "1-24"), export(file, "1-240")
    limit = 1.5 * evaluation + 10
    print(f"Blender evaluates 240 frames in {evaluation:.1f} s, so the limit is {limit:.1f} s")
    print(f"Export: {long.seconds:.1f} s, {long.cpu_seconds:.1f} CPU s")
    print(f"{short.peak_megabytes:.0f} MB for 24 frames, {long.peak_megabytes:.0f} for 240")
    return long.seconds <= limit and long.peak_megabytes <= 1.1 * short.peak_megabytes


def saving_of(shot, folder, options):
    """relMSE x CPU seconds of plain frames over ours. Only ours pays for the export."""
    probes, costs = (1, 48, 96), []
    export_flags = ("--size", size_of("staircase", 1), "--blender", BLENDER)
    raw = ("--no-denoise", "--filter", "box")
    common = (*export_flags, *raw, "--max-depth", DEPTH, "--spp", options.spp)
    common += ("--threads", options.threads)
    plain_shot = folder / "plain.rscene" if shot.suffix != ".glb" else shot
    if plain_shot != shot:
        usage_of(BIN / "residua", "export", shot, *export_flags, "-o", plain_shot)
    sides = {
        "plain": (plain_shot, "--plan", "independent", "--frames", "1,48,96"),
        "ours": (shot, "--frames", "1-96"),
    }
    seconds = {}
    for side, flags in sides.items():
        for seed in range(2):
            outputs = ("-o", folder / f"{side}-{seed}.#.exr", "--report", folder / "report.json")
            used = usage_of(BIN / "residua", "render", *flags, *common, "--seed", seed, *outputs)
            count = len(json.loads((folder / "report.json").read_text())["frames"])
            seconds[side] = seconds.get(side, 0) + used.cpu_seconds / count / 2
    pictures = {
        (side, f): [picture(folder / f"{side}-{seed}.{f}.exr") for seed in range(2)]
        for side in sides
        for f in probes
    }
    for side in sides:
        errors = [
            error_among(
                pictures[side, f], np.mean(pictures["plain", f] + pictures["ours", f], axis=0)
            ).mean
            for f in probes
        ]
        costs.append(np.mean(errors) * seconds[side])
    print(f"{shot.name}: CPU s a frame {seconds['plain']:.1f} plain, {seconds['ours']:.2f} ours")
    print(f"Saving: {costs[0] / costs[1]:.1f}", flush=True)
    return costs[0] / costs[1]


def keeps_the_saving(file, action, folder, options):
    run_script(BLENDER, SCENES, action, file, path_of("staircase"))
    share = saving_of(file, folder, options) / saving_of(path_of("staircase"), folder, options)
    print(f"The {file.suffix} has {share:.0%} of the saving")
    return share >= 0.8


def saving(folder, options):
    return keeps_the_saving(folder / "staircase.blend", "import", folder, options)


def main(description, *functions):
    parts = {part.__name__: part for part in functions}
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--spp", type=int, default=1024)
    parser.add_argument("--threads", type=int, default=0, help="of the renders")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        met = [parts[name](Path(folder), options) for name in options.parts]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main(__doc__, instances, frames, saving))
