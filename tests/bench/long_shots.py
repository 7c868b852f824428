"""What a retake of ten frames costs, and how peak memory grows with the number of frames."""

import argparse
import tempfile
from pathlib import Path

from measuring import size_of, timed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spp", type=int, default=1024)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)

        def render(shot, *flags):
            flags += ("--spp", options.spp, "-o", folder / "#.exr")
            return timed("render", shot, size_of(shot, 1), folder, *flags)

        first = render("cornell-slide", "--state", folder / "short")
        retake = render("retake", "--state", folder / "short", "--retake")
        traced = sum(frame["kind"] != "reused" for frame in retake.report["frames"])
        before, after = first.usage.cpu_seconds, retake.usage.cpu_seconds
        print(
            f"A retake of {traced} frames: {after:.1f} CPU s of {before:.1f}, {after / before:.1%}"
        )

        long = render("cornell-slide", "--state", folder / "long", "--fps=240", "--frames=1-960")
        for run in (first, long):
            print(f"{len(run.report['frames'])} frames: {run.usage.peak_megabytes:.0f} MB at most")
        print(f"Growth: {long.usage.peak_megabytes / first.usage.peak_megabytes:.2f}")


if __name__ == "__main__":
    main()
