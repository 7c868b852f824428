"""Running another program, such as an exporter, to its end."""

import os
import signal
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

from residua.errors import BadInputError, ResiduaError
from residua.v1 import settings_pb2


class Outcome(NamedTuple):
    output: str
    ending: str
    """Words for how it ended."""
    succeeded: bool


def run(command: list[str], folder: Path) -> Outcome:
    """It has `folder` for its temporary files."""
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
    said = f", and last said {last[0][:200]!r}" if last else ""
    return Outcome(output, ending + said, code == 0)


def overrides_of(settings: settings_pb2.RenderSettings) -> dict[str, Any]:
    """Those of a job's settings that change what an exporter writes."""
    overrides: dict[str, Any] = {"region": {}} if settings.HasField("region") else {}
    if settings.HasField("shutter"):
        overrides["shutter"] = settings.shutter
    given = {name: getattr(settings, name) for name in ("shutter_position", "fps")}
    return overrides | {name: value for name, value in given.items() if value}


def check_export(exporter: str, outcome: Outcome, folder: Path, subject: str) -> None:
    """An exporter ends by writing outcome.txt into its folder: empty, or with what went wrong."""
    if not (folder / "outcome.txt").exists():
        raise ResiduaError(
            f"{subject}{exporter} died before it had exported it. It {outcome.ending}"
        )
    if refusal := (folder / "outcome.txt").read_bytes():
        raise BadInputError(subject + refusal.decode(errors="replace"))
