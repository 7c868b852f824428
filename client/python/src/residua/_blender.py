"""A .blend file as a shot: Blender runs our exporter, which writes a protobuf scene."""

import json
import os
import re
import signal
import subprocess
from pathlib import Path
from typing import Any

from residua._connection import StrPath
from residua.errors import BadInputError, NotFoundError, ResiduaError
from residua.v1 import settings_pb2

_SCRIPT = Path(__file__).with_name("_exporters") / "blender" / "main.py"
_ADVICE = "Give blender= or set RESIDUA_BLENDER: Blender 3.4 or later, or a Python with bpy"


def is_blend(path: Path) -> bool:
    """By its name, which may be a backup's, as in shot.blend1."""
    return re.fullmatch(r"\.blend\d*", path.suffix.lower()) is not None


def _run(command: list[str], folder: Path) -> tuple[str, str]:
    """Gives its output, and words for how it ended."""
    done = subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=os.environ | {"TMPDIR": str(folder)},
        check=False,
    )
    output, code = done.stdout.decode(errors="replace"), done.returncode
    ending = f"ended with {signal.strsignal(-code) if code < 0 else f'exit code {code}'}"
    last = output.strip().splitlines()[-1:]
    return output, f"{ending}, and last said {last[0][:200]!r}" if last else ending


def _script_runner(program: str, folder: Path) -> list[str]:
    try:
        output, ending = _run([program, "--version"], folder)
    except OSError as error:
        message = f"a .blend needs Blender, and {program!r} cannot be run: {error.strerror}"
        raise BadInputError(f"{message}. {_ADVICE}") from None
    if output.startswith("Python "):
        return [program]
    if "Blender " in output:
        return [program, "--background", "--factory-startup", "--python"]
    message = f"{program!r} is neither Blender nor Python: with --version it {ending}"
    raise BadInputError(f"{message}. {_ADVICE}")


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
        "no_world": settings.HasField("environment"),
    }
    settings.ClearField("camera")
    (folder / "request.json").write_text(json.dumps(request))
    program = os.fspath(blender or os.environ.get("RESIDUA_BLENDER") or "blender")
    _, ending = _run([*_script_runner(program, folder), str(_SCRIPT), "--", str(folder)], folder)
    if not (folder / "outcome.txt").exists():
        raise ResiduaError(f"{file}: Blender died before it had exported it. It {ending}")
    if refusal := (folder / "outcome.txt").read_bytes():
        raise BadInputError(f"{file}: {refusal.decode(errors='replace')}")
    return folder / "shot.rscene"
