"""A .blend file as a shot: Blender runs our exporter, which writes a protobuf scene."""

import json
import os
import re
import tempfile
from pathlib import Path
from typing import Any

from residua._child import check_export, overrides_of, run
from residua._connection import StrPath
from residua.errors import BadInputError, NotFoundError
from residua.v1 import image_pb2, settings_pb2

_SCRIPT = Path(__file__).with_name("_exporters") / "blender" / "main.py"
_ADVICE = "Give blender= or set RESIDUA_BLENDER: Blender 3.4 or later, or a Python with bpy"


def is_blend(path: Path) -> bool:
    """By its name, which may be a backup's, as in shot.blend1."""
    return re.fullmatch(r"\.blend\d*", path.suffix.lower()) is not None


def _script_runner(program: str, purpose: str, folder: Path) -> list[str]:
    try:
        output, ending, _ = run([program, "--version"], folder)
    except OSError as error:
        message = f"{purpose} needs Blender, and {program!r} cannot be run: {error.strerror}"
        raise BadInputError(f"{message}. {_ADVICE}") from None
    if output.startswith("Python "):
        return [program]
    if "Blender " in output:
        return [program, "--background", "--factory-startup", "--python"]
    message = f"{program!r} is neither Blender nor Python: with --version it {ending}"
    raise BadInputError(f"{message}. {_ADVICE}")


def _ask(
    request: dict[str, Any], purpose: str, subject: str, folder: Path, blender: StrPath | None
) -> None:
    (folder / "request.json").write_text(json.dumps(request))
    program = os.fspath(blender or os.environ.get("RESIDUA_BLENDER") or "blender")
    runner = _script_runner(program, purpose, folder)
    outcome = run([*runner, str(_SCRIPT), "--", str(folder)], folder)
    check_export("Blender", outcome, folder, subject)


def export(
    file: Path,
    folder: Path,
    settings: settings_pb2.RenderSettings,
    blender: StrPath | None = None,
    **choices: Any,
) -> Path:
    """Gives the scene's file in `folder`. The camera is chosen here, and leaves `settings`."""
    if not file.is_file():
        raise NotFoundError(f"{file}: no such file")
    if settings.animation:
        raise BadInputError("a .blend has no clips for `animation`. See `scene`")
    request = choices | {
        "file_hex": os.fsencode(file.absolute()).hex(),
        "stem": "shot",
        "camera": settings.camera,
        "frames": list(settings.frames),
        "width": settings.width,
        "height": settings.height,
        "overrides": overrides_of(settings),
        "no_world": settings.HasField("environment"),
    }
    settings.ClearField("camera")
    _ask(request, "a .blend", f"{file}: ", folder, blender)
    return folder / "shot.rscene"


def bake_view(arguments: dict[str, str], blender: StrPath | None) -> image_pb2.DisplayView:
    """The arguments are those of `export_view` in the exporter."""
    with tempfile.TemporaryDirectory(prefix="residua-") as folder:
        _ask({"view": arguments}, "this view", "", Path(folder), blender)
        return image_pb2.DisplayView.FromString((Path(folder) / "view.pb").read_bytes())
