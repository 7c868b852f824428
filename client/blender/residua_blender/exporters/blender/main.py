"""The script that the `residua` program and the Python package have Blender run:

    blender --background --factory-startup --python main.py -- FOLDER
    python main.py -- FOLDER

FOLDER holds request.json, with the arguments of `export_file`, and receives the scene. Or those
of `export_view` stand under "view". At the end it receives outcome.txt, which is empty, or says
what went wrong. Without one, Blender has died.
"""

import importlib
import importlib.util
import json
import os
import sys
import traceback
from pathlib import Path

_PACKAGE = "residua_exporters"


def _export(folder: Path) -> str:
    for module, advice in (
        ("bpy", "Give a Blender, or a Python that has the bpy module"),
        ("numpy", "Install it for that Python: on Debian, python3-numpy"),
    ):
        try:
            importlib.import_module(module)
        except ImportError as error:
            return f"{sys.executable} cannot import {module}: {error}. {advice}"
    # By its path, since the folders above it need packages that Blender does not have.
    spec = importlib.util.spec_from_file_location(
        _PACKAGE, Path(__file__).parents[1] / "__init__.py"
    )
    assert spec is not None
    sys.modules[_PACKAGE] = importlib.util.module_from_spec(spec)
    refusal = importlib.import_module(_PACKAGE + ".problems").ExportError
    try:
        request = json.loads((folder / "request.json").read_bytes())
        headless = importlib.import_module(_PACKAGE + ".blender.headless")
        if "view" in request:
            headless.export_view(str(folder), **request["view"])
        else:
            headless.export_file(folder=str(folder), **request)
    except (refusal, OSError) as error:
        return str(error)
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return f"the exporter failed at {Path(place.filename).name}:{place.lineno}: {error!r}"
    return ""


if __name__ == "__main__":
    sys.dont_write_bytecode = True
    sys.path[:] = [each for each in sys.path if Path(each) != Path(__file__).resolve().parent]
    _folder = Path(sys.argv[-1])
    (_folder / "outcome.txt").write_bytes(_export(_folder).encode(errors="replace"))
    os._exit(0)  # The bpy module can hang while it shuts down.
