"""residua-usd FOLDER [SUBDIVIDER]

Exports a USD file for `residua render`, `submit`, `inspect` and `export`, which run it for you.
FOLDER holds request.json, and receives the scene and then outcome.txt, which is empty, or says what
went wrong. SUBDIVIDER is the path of residua-subdivide, which is otherwise looked for on PATH.
"""

import json
import os
import shutil
import sys
import traceback
from dataclasses import fields
from pathlib import Path

from residua._exporters.problems import ExportError
from residua._usd.request import VERSION, Request

INSTALL = "Install the Python package with its extra, as in: pip install './client/python[usd]'"
# Hierarchies and networks are followed by recursion.
_DEEPEST = 20_000


def _request_in(folder: Path) -> Request:
    given = json.loads((folder / "request.json").read_bytes())
    if given.pop("version", None) != VERSION or set(given) - {x.name for x in fields(Request)}:
        raise ExportError(f"residua-usd is of another release than its caller. {INSTALL}")
    return Request(**given)


def _export(folder: Path, subdivider: str | None) -> str:
    try:
        from residua._usd.shot import export_shot
    except ImportError as error:
        return f"USD needs what {sys.executable} lacks: {error}. {INSTALL}"
    try:
        export_shot(folder, _request_in(folder), subdivider)
    except (ExportError, OSError) as error:
        return str(error)
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return f"the exporter failed at {Path(place.filename).name}:{place.lineno}: {error!r}"
    return ""


def main() -> None:
    if len(sys.argv) not in (2, 3) or not Path(sys.argv[1], "request.json").is_file():
        print(__doc__, end="", file=sys.stderr)
        sys.exit(0 if sys.argv[1:] in (["-h"], ["--help"]) else 2)
    sys.setrecursionlimit(_DEEPEST)
    folder = Path(sys.argv[1])
    subdivider = next(filter(None, map(shutil.which, [*sys.argv[2:], "residua-subdivide"])), None)
    (folder / "outcome.txt").write_bytes(_export(folder, subdivider).encode(errors="replace"))
    os._exit(0)  # A large stage takes seconds to free.
