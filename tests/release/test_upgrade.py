"""docs/upgrading.md, step by step. RELEASED_BIN is the folder of the released programs."""

import json
import os
import shutil
from pathlib import Path

import pytest

from release.pinned import look_alike
from support.farm import Farm
from support.images import read_rgb
from support.programs import BIN, residua, run, wait_until
from support.shots import SLIDE

JOB = (SLIDE, "--frames", "1-12", "--size", "96x96", "--spp", "512")


@pytest.mark.long
@pytest.mark.skipif("RELEASED_BIN" not in os.environ, reason="RELEASED_BIN is not set")
def test_a_job_spans_the_upgrade_and_the_copy_is_a_way_back(processes, tmp_path):
    released = Path(os.environ["RELEASED_BIN"])
    farm = Farm(processes, tmp_path / "farm", released)
    way = ("--server", farm.address)

    def job():
        return json.loads(run(released / "residua", "jobs", "--json", *way).stdout)

    farm.start_server()
    old_worker = farm.start_worker("--name", "old")
    client = processes.start(released / "residua", "submit", *JOB, "--wait", "-o", "#.exr", *way)
    wait_until(
        lambda: any(j["progress"]["planned"] and j["progress"]["fraction"] > 0.4 for j in job())
    )
    done = job()[0]["progress"]["tasks_done"]
    farm.server.terminate()
    assert farm.server.wait() == 0
    shutil.copytree(farm.state, "copy")

    farm.programs = BIN
    server = farm.start_server()
    assert old_worker.wait() == 1
    assert "from state format 1 to 2" in server.output()
    assert "refused worker old" in server.output()
    progress = job()[0]["progress"]
    assert done <= progress["tasks_done"] < progress["task_count"]
    new_worker = farm.start_worker()
    assert client.wait() == 0, client.output()
    residua("render", *JOB, "--frames", "12", "-o", "plain.exr")
    assert look_alike(read_rgb("12.exr"), read_rgb("plain.exr"), block=16)

    new_worker.kill()
    farm.kill_server()
    start = (released / "residua-server", "--state", farm.state, "--listen", farm.address)
    assert "Upgrade Residua" in run(*start, status=1, timeout=60).stderr
    shutil.rmtree(farm.state)
    shutil.copytree("copy", farm.state)
    farm.programs = released
    farm.start_server()
    assert job()[0]["progress"]["tasks_done"] >= done
