"""residua-server and residua-worker as programs."""

import json
import re

import pytest

from support.programs import BIN, EXAMPLES, free_address, residua, run, wait_until

JOB = (EXAMPLES / "cornell-slide.glb", "--frames", "1-2", "--size", "16x16", "--spp", "2")


def test_metrics_follow_the_queue(farm):
    job = residua("submit", *JOB).stdout.strip()
    wait_until(lambda: farm.metrics()["residua_queue_depth"] > 0)
    assert farm.metrics()['residua_jobs{state="queued"}'] == 1
    farm.start_worker()
    done = json.loads(residua("watch", job, "--json").stdout.splitlines()[-1])
    metrics = farm.metrics()
    assert metrics["residua_queue_depth"] == 0
    assert metrics['residua_tasks_total{event="done"}'] == done["progress"]["task_count"]
    assert metrics['residua_call_seconds_count{code="OK",method="SubmitJob"}'] == 1


def test_json_log_keeps_a_name_as_text(unstarted_farm):
    server = unstarted_farm.start_server("--log-format", "json")
    name = 'é "},{ \\ %v {}'
    residua("submit", *JOB, "--name", name, "--server", unstarted_farm.address)
    server.terminate()
    assert server.wait() == 0
    lines = [json.loads(line) for line in server.output().splitlines()]
    assert all(set(line) == {"time", "level", "program", "message"} for line in lines)
    assert any(name in line["message"] for line in lines)


def test_worker_waits_for_its_server_and_leaves_on_sigterm(unstarted_farm):
    worker = unstarted_farm.start_worker("--name", "early")
    wait_until(lambda: "will keep trying" in worker.output())
    server = unstarted_farm.start_server()
    wait_until(lambda: "worker early" in server.output() and "answers" in worker.output())
    worker.terminate()
    assert worker.wait() == 0
    assert re.search(r"worker early \S+ left", server.output())


def test_worker_leaves_when_idle_but_not_before_its_work_is_done(farm):
    job = residua("submit", *JOB).stdout.strip()
    assert farm.start_worker("--idle-exit", "3").wait() == 0
    assert json.loads(residua("status", job, "--json").stdout)["state"] == "succeeded"


def test_worker_that_never_reached_a_server_fails_when_it_leaves(unstarted_farm):
    assert unstarted_farm.start_worker("--idle-exit", "0.2").wait() == 1


def test_second_server_gets_neither_the_port_nor_the_state(farm, tmp_path):
    def refusal(address, state):
        command = (BIN / "residua-server", "--listen", address, "--state", state)
        return run(*command, status=1, timeout=60).stderr

    assert "the port is in use" in refusal(farm.address, tmp_path / "other")
    assert "in use by another" in refusal(free_address(), farm.state)


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("residua-server", 2, "--state is required"),
        ("residua-server --state /dev/null/state --listen 127.0.0.1:0", 1, "cannot keep state"),
        ("residua-server --state state --listen 7470", 1, "HOST:PORT"),
        ("residua-server credentials secrets --host farm:7470", 1, "without a port"),
        ("residua-worker --server farm", 1, "HOST:PORT"),
        ("residua-worker --threads -1", 2, "--threads"),
        ("residua-worker --server 127.0.0.1:0 --cache /dev/null/cache", 1, "--cache"),
    ],
)
def test_bad_flags_are_refused_with_the_cause(tmp_path, command, status, message):
    program, *flags = command.split()
    assert message in run(BIN / program, *flags, status=status, cwd=tmp_path, timeout=60).stderr
