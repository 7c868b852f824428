"""Writes a release's facts and report from its own programs. Run it once, when it is released:

PYTHONPATH=tests .venv/bin/python tests/release/record.py
"""

import contextlib
import os
import tempfile
from pathlib import Path

from release import surfaces
from release.pinned import RELEASE, SUCCEEDED, open_stored_farm
from support.programs import Processes, residua


@contextlib.contextmanager
def stored_farm():
    with tempfile.TemporaryDirectory() as folder, Processes(Path(folder) / "logs") as processes:
        os.chdir(folder)
        farm = open_stored_farm(processes, Path(folder))
        os.environ["RESIDUA_SERVER"] = farm.address
        yield farm


def write(name, facts):
    (RELEASE / name).write_text("".join(f"{fact}\n" for fact in sorted(facts)))


if __name__ == "__main__":
    write("command-lines.txt", surfaces.all_command_lines())
    write("blender.txt", surfaces.blender_add_on())
    with stored_farm() as farm:
        residua("fetch", SUCCEEDED, "-o", "####.exr", "--report", RELEASE / "report.json")
        write("http.txt", surfaces.http_routes(farm))
    with stored_farm() as farm:
        write("json.txt", surfaces.json_outputs(farm))
