"""One run of the `residua` program, followed through its JSON lines on another thread."""

import json
import subprocess
import threading
from collections.abc import Callable
from typing import Any

from .program import environment


class Run:
    """Calls `tidy` when the program has ended.

    `farm` holds the flags that reach the server, and is empty for a render on this machine. The
    attributes may be read at any time; once it has finished, they no longer change.
    """

    def __init__(
        self,
        program: str,
        farm: list[str],
        flags: list[str],
        tidy: Callable[[], None] = lambda: None,
    ) -> None:
        self.status = "Loading"
        self.fraction = 0.0
        self.notices: list[str] = []
        self.error = ""
        self.frames_written = 0
        self.cancelled = False
        self._program, self._farm, self._tidy = program, farm, tidy
        self._job_id = ""
        command = ["submit", "--wait", *farm] if farm else ["render"]
        self._process = subprocess.Popen(
            [program, *command, "--progress=json", *flags],
            env=environment(),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
        self._reader = threading.Thread(target=self._follow, daemon=True)
        self._reader.start()

    def wait(self, seconds: float | None = None) -> bool:
        """Tells whether it has finished."""
        self._reader.join(seconds)
        return not self._reader.is_alive()

    def cancel(self) -> None:
        """Returns at once. A farm's job is cancelled too."""
        self.cancelled = True
        self._process.terminate()

    def _follow(self) -> None:
        last_words = ""
        with self._process as process:
            for line in process.stdout or ():
                try:
                    self._take(json.loads(line))
                except (ValueError, TypeError, KeyError):
                    last_words = line.strip()
        self._tidy()
        if self.cancelled and self._job_id:
            command = [self._program, "cancel", self._job_id, "--reconnect-timeout=10", *self._farm]
            self.error = subprocess.run(command, capture_output=True, text=True).stderr.strip()
        elif self.cancelled:
            self.error = ""
        elif process.returncode != 0:
            self.error = self.error or last_words or f"residua ended with {process.returncode}"

    def _take(self, event: dict[str, Any]) -> None:
        kind = event["event"]
        if kind == "submitted":
            self._job_id = event["job_id"]
        elif kind == "notice":
            self.notices.append(event["message"])
        elif kind == "error":
            self.error = event["message"]
        elif kind == "frame":
            self.frames_written += 1
        elif kind == "progress":
            self.fraction, left = event["fraction"], event["seconds_left"]
            self.status = (
                f"{event['state'].capitalize()}: {event['fraction']:.0%}, "
                f"{event['frames_ready']} of {event['frame_count']} frames"
                + ("" if left is None else f", {int(left) // 60}:{int(left) % 60:02d} left")
            )
