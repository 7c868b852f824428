"""Running the built programs."""

import os
import socket
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("RESIDUA_BUILD_DIR", ROOT / "build")).resolve()
BIN = BUILD / "bin"
EXAMPLES = ROOT / "examples"


def run(*command, status=0, **options):
    """Runs a command to its end and checks its exit status, unless `status` is None."""
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert status in (None, result.returncode), (
        f"exit status {result.returncode}:\n{result.stdout}{result.stderr}"
    )
    return result


def residua(*arguments, **options):
    return run(BIN / "residua", *arguments, **options)


def free_address():
    """HOST:PORT on loopback, where nothing listens."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


def is_listening(address):
    host, port = address.rsplit(":", 1)
    with socket.socket() as probe:
        return probe.connect_ex((host, int(port))) == 0


def wait_until(condition, seconds=120):
    """The first true result of `condition`. The limit is generous, for loaded machines."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"the condition did not hold within {seconds} s"
        time.sleep(0.05)
    return result


class Process(subprocess.Popen):
    """A program in the background, whose standard output and error go to `log`."""

    def __init__(self, command, log, **options):
        self.log = log
        with log.open("w") as file:
            options = {"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file} | options
            super().__init__(list(map(str, command)), **options)

    def output(self):
        return self.log.read_text(errors="replace")


class Processes:
    """Owns background programs. At the end it prints their logs, which pytest shows on failure."""

    def __init__(self, logs):
        logs.mkdir(parents=True, exist_ok=True)
        self._logs = logs
        self._started = []

    def start(self, program, *arguments, **options):
        """`program` is a name in build/bin, or an absolute path."""
        log = self._logs / f"{len(self._started)}-{Path(program).name}.log"
        self._started.append(Process([BIN / program, *arguments], log, **options))
        return self._started[-1]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._started:
            process.kill()
            process.wait()
            print(f"--- {process.log.name}\n{process.output()[-4000:]}")
