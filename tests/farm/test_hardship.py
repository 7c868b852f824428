"""A farm that is short of files or memory, or stands behind a proxy."""

import json
import os
import re
import socket
import sys
import urllib.error
from contextlib import ExitStack
from pathlib import Path

import grpc
import pytest

import residua as python_api
from residua.v1 import tasks_pb2, tasks_pb2_grpc
from support.farm import files_in
from support.programs import BIN, EXAMPLES, ROOT, free_address, residua, run, wait_until

SHOT = EXAMPLES / "cornell-slide.glb"
JOB = (SHOT, "--frames", "1-2", "--size", "16x16", "--spp", "2")


def ask(*command):
    return json.loads(residua(*command, "--json").stdout)


def health(farm):
    try:
        return farm.page("/healthz").decode()
    except urllib.error.HTTPError as error:
        return f"{error.code} {error.read().decode()}"


@pytest.mark.parametrize(("limits", "has_room"), [("128:128", False), ("128:4096", True)])
def test_more_connections_than_open_files_do_not_stop_the_server(
    unstarted_farm, tmp_path, limits, has_room
):
    farm = unstarted_farm
    farm.launcher = ("/usr/bin/prlimit", f"--nofile={limits}")
    server = farm.start_server()
    way = ("--server", farm.address)
    farm.start_worker()
    wait_until(lambda: "joined" in server.output())
    host, port = farm.address.split(":")
    with ExitStack() as connections:
        for _ in range(200):
            connections.enter_context(socket.create_connection((host, int(port))))
        if has_room:
            residua("jobs", *way)
        else:
            wait_until(lambda: "refusing connections" in server.output())
            assert health(farm) == "503 out of open files\n"
        assert (farm.metrics()["residua_connections_refused_total"] == 0) == has_room
    wait_until(lambda: residua("jobs", *way, status=None).returncode == 0)
    residua("submit", *JOB, "--wait", "-o", tmp_path / "#.exr", *way)
    wait_until(lambda: health(farm) == "ok\n")


def peak_bytes(process):
    text = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s+(\d+)", text)[1]) << 10


@pytest.mark.unsanitized
def test_a_job_that_gets_its_workers_killed_fails_with_the_cause_and_others_go_on(
    unstarted_farm, monkeypatch
):
    farm = unstarted_farm
    farm.start_server("--lease", "1")
    monkeypatch.setenv("RESIDUA_SERVER", farm.address)
    worker = farm.start_worker()
    heavy = ("--frames", "1", "--size", "1000x1000", "--spp", "4096", "--priority", "9")
    killer = residua("submit", SHOT, *heavy, "--user", "ann").stdout.strip()
    other = residua("submit", *JOB, "--user", "bob").stdout.strip()

    # As the kernel would if the scene were too large, and then systemd.
    kills, reasons = 0, set()
    with python_api.Farm() as connected:
        job = connected.job(killer)

        def has_ended():
            nonlocal worker, kills
            status = job.status()
            reasons.add(status.waiting_for)
            if status.finished:
                return True
            if f"loaded job {killer}" in worker.output():
                worker.kill()
                worker.wait()
                kills += 1
                worker = farm.start_worker()
            return False

        wait_until(has_ended)
        assert "5 workers died" in job.status().error
        assert re.search(r"last seen with \d+ MiB of its .* more memory", job.status().error)
    assert kills == 5
    assert any("workers have died on it" in reason for reason in reasons)
    assert ask("status", other)["finish_time"] < ask("status", killer)["finish_time"]
    deaths = [event for event in ask("logs", killer) if event["message"].startswith("died")]
    assert [event["worker"] for event in deaths] == [socket.gethostname()] * 5


@pytest.mark.unsanitized
@pytest.mark.parametrize("size", ["2400x1600", pytest.param("12000x6000", marks=pytest.mark.long)])
def test_the_servers_memory_does_not_grow_with_the_picture(farm, tmp_path, size):
    worker = farm.start_worker()
    residua("submit", *JOB, "--wait", "-o", tmp_path / "#.exr")
    before = peak_bytes(farm.server)
    flags = ("--frames", "1", "--size", size, "--spp", "1", "--max-depth", "1")
    job = residua("submit", SHOT, *flags, "--wait", "-o", tmp_path / "large.exr").stdout.strip()
    with python_api.Farm() as connected:
        connected.job(job).fetch(tmp_path / "by-worker.exr")
        worker.terminate()
        worker.wait()
        connected.job(job).fetch(tmp_path / "by-server.exr")
    for name in ("by-worker.exr", "by-server.exr"):
        assert (tmp_path / name).read_bytes() == (tmp_path / "large.exr").read_bytes()
    # The smaller picture is 46 MB of floats, and the larger 864 MB.
    assert peak_bytes(farm.server) - before < 40 << 20


def test_an_idle_worker_encodes_what_python_fetches(farm):
    farm.start_worker()
    with python_api.Farm() as connected:
        job = connected.submit(SHOT, frames=1, size=(16, 16), spp=2)
        job.wait()

        def is_encoded_there():
            before = connected.workers()[0].tasks_done
            return job.array(1).shape == (16, 16, 4) and connected.workers()[0].tasks_done > before

        wait_until(is_encoded_there, seconds=20)


def test_jobs_for_different_folders_are_not_fetched_over_each_other(farm, tmp_path):
    farm.start_worker()
    jobs = [
        residua(
            "submit", *JOB, "--seed", seed, "-o", tmp_path / f"sh{seed}/beauty.####.exr"
        ).stdout.strip()
        for seed in (1, 2)
    ]
    desk = tmp_path / "desk"
    desk.mkdir()
    for _ in range(2):
        residua("fetch", jobs[0], "--wait", cwd=desk)
    first = files_in(desk)
    assert set(first) == {"beauty.0001.exr", "beauty.0002.exr"}
    refusal = residua("fetch", jobs[1], "--wait", cwd=desk, status=None)
    assert refusal.returncode != 0
    assert "may be another job's" in refusal.stderr
    assert files_in(desk) == first
    residua("fetch", jobs[1], "--wait", "-o", "beauty.####.exr", cwd=desk)
    assert files_in(desk) != first


# This name is loopback to the resolver, and not to the programs, which never proxy loopback.
@pytest.mark.parametrize(("variable", "reaches"), [("http_proxy", True), ("grpc_proxy", False)])
def test_only_grpc_proxy_diverts_the_programs_and_python(farm, variable, reaches):
    environment = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
    environment[variable] = f"http://{free_address()}"
    environment["RESIDUA_SERVER"] = farm.address.replace("127.0.0.1", "[::ffff:127.0.0.1]")
    environment["PYTHONPATH"] = str(ROOT / "client/python/src")
    for command in (
        (BIN / "residua", "jobs"),
        (BIN / "residua-worker", "--idle-exit", "0.5", "--cache", ""),
        (sys.executable, "-c", "import residua; residua.Farm()"),
    ):
        assert (run(*command, env=environment, status=None).returncode == 0) == reaches, command


def test_an_idle_worker_that_is_told_to_stop_is_not_listed_as_lost(farm):
    worker = farm.start_worker()
    syncs = 'residua_call_seconds_count{code="OK",method="Sync"}'
    wait_until(lambda: syncs in farm.metrics())
    worker.terminate()
    assert worker.wait() == 0
    assert ask("workers") == []
    assert farm.metrics()['residua_workers{state="lost"}'] == 0


def test_a_worker_of_the_last_release_is_refused_in_the_servers_log(farm):
    version = {"release": "0.1.0", "protocol": 1, "oldest_protocol": 1}
    request = tasks_pb2.SyncRequest(version=version, worker_id="w", name="node9")
    with grpc.insecure_channel(farm.address) as channel, pytest.raises(grpc.RpcError):
        tasks_pb2_grpc.TaskServiceStub(channel).Sync(request)
    assert re.search(r"refused worker node9: .* Upgrade the worker", farm.server.output())
