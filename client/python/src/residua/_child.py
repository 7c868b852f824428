"""Running another program to its end."""

import os
import signal
import subprocess
from pathlib import Path
from typing import NamedTuple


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
