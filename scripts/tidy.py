"""Runs clang-tidy once for each CMake target, on all its sources joined into one unit.

Nearly all of clang-tidy's time goes to library headers, so a unit for each target is many times
quicker than one for each file. Names in anonymous namespaces must be unique within a target.
"""

import argparse
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


@dataclass
class Unit:
    target: str
    directory: str
    flags: list[str]
    sources: list[Path] = field(default_factory=list)


def hand_written(source: Path, build: Path) -> list[Path]:
    """The project's own files behind one compiled file, which may be a unity file of CMake's."""
    sources = [source]
    if source.parent.name == "Unity":
        sources = [Path(name) for name in re.findall(r'#include "(.+)"', source.read_text())]
    return [path for path in sources if path.suffix == ".cc" and not path.is_relative_to(build)]


def flags_for_clang(command: str) -> list[str]:
    """What decides the meaning of the code in a GCC command. Warnings are the compiler's job."""
    flags = []
    words = iter(shlex.split(command))
    for word in words:
        if word in ("-isystem", "-include"):
            flags += [word, next(words)]
        elif word.startswith(("-I", "-D", "-U", "-std=")):
            flags.append(word)
    return flags


def read_units(build: Path) -> dict[str, Unit]:
    units: dict[str, Unit] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        target = re.findall(r"CMakeFiles/([^/]+)\.dir/", entry["command"])[0]
        for source in hand_written(Path(entry["file"]), build):
            unit = Unit(target, entry["directory"], flags_for_clang(entry["command"]))
            units.setdefault(target, unit).sources.append(source)
    return units


def without_variants(units: list[Unit]) -> list[Unit]:
    """Drops a target whose sources another has too, as the builds for each SIMD level do."""
    seen: set[Path] = set()
    kept = []
    for unit in units:
        if not seen.issuperset(unit.sources):
            kept.append(unit)
        seen.update(unit.sources)
    return kept


def check(unit: Unit, build: Path) -> bool:
    joined = build / "tidy" / f"{unit.target}.cc"
    joined.parent.mkdir(exist_ok=True)
    joined.write_text("".join(f'#include "{source}"\n' for source in unit.sources))
    command = ["clang-tidy", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", str(joined)]
    with subprocess.Popen(
        [*command, "--", "-w", *unit.flags],
        cwd=unit.directory,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    details, verdict = ("", "clean") if status == 0 else (output, "FAILED")
    seconds = usage.ru_utime + usage.ru_stime
    print(f"{details}clang-tidy {unit.target}: {verdict} ({seconds:.0f} CPU s)", flush=True)
    return status == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="a folder in which the targets were built")
    parser.add_argument("targets", nargs="*", help="default: all")
    arguments = parser.parse_args()
    build = arguments.build.resolve()
    if not (build / "compile_commands.json").exists():
        parser.error(f"nothing is built in {build}. Run scripts/build --tests first.")
    units = read_units(build)
    if unknown := set(arguments.targets) - set(units):
        parser.error(f"no target {', '.join(unknown)}. There are: {', '.join(sorted(units))}")
    chosen = without_variants([units[name] for name in arguments.targets or units])
    chosen.sort(key=lambda unit: -len(unit.sources))  # So that no long one is left for last.
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return 0 if all(list(pool.map(lambda unit: check(unit, build), chosen))) else 1


if __name__ == "__main__":
    sys.exit(main())
