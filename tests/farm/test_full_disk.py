"""A disk that really fills up, in a mount namespace of the server's own."""

import errno
import json
import shutil
from pathlib import Path

import pytest

from support.farm import files_in, render_undisturbed
from support.programs import BIN, EXAMPLES, is_listening, residua, run, wait_until

JOB = (EXAMPLES / "cornell-slide.glb", "--frames", "1-4", "--size", "128x96", "--spp", "4")
UNSHARE = (shutil.which("unshare") or "false", "--map-root-user", "--mount")
ON_SMALL_DISK = (*UNSHARE, "sh", "-c", 'mount -t tmpfs -o size=32m small "$0" && exec "$@"')


def fill(path):
    with path.open("wb", buffering=0) as file, pytest.raises(OSError, match="space") as full:  # noqa: PT012
        for _ in range(10_000):
            file.write(bytes(4096))
    assert full.value.errno == errno.ENOSPC


# With no reserve, the server learns of it from writes that fail.
@pytest.mark.parametrize("reserve", ["256MiB", "0"])
def test_full_disk_pauses_work_and_corrupts_nothing(unstarted_farm, processes, tmp_path, reserve):
    farm = unstarted_farm
    farm.state.mkdir(parents=True)
    if run(*ON_SMALL_DISK, farm.state, "true", status=None).returncode != 0:
        pytest.skip("this user cannot mount a tmpfs in a namespace")
    flags = ("--listen", farm.address, "--state", farm.state, "--min-free", reserve)
    server = processes.start(*ON_SMALL_DISK, farm.state, BIN / "residua-server", *flags)
    wait_until(lambda: is_listening(farm.address))
    way = ("--server", farm.address)
    job = residua("submit", *JOB, *way).stdout.strip()

    def status():
        return json.loads(residua("status", job, "--json", *way).stdout)

    ballast = Path(f"/proc/{server.pid}/root{farm.state}/ballast")
    fill(ballast)
    farm.start_worker()
    wait_until(lambda: "disk is full" in (status()["waiting_for"] or ""))
    assert "disk is full" in residua("submit", *JOB, *way, status=1).stderr
    wait_until(lambda: "work is paused" in server.output())

    ballast.unlink()
    residua("fetch", job, "--wait", "-o", tmp_path / "out/####.exr", *way)
    assert files_in(tmp_path / "out") == render_undisturbed(JOB, tmp_path / "expected")
