"""`residua submit`, and the commands that run a farm, against real servers and workers."""

import json
import signal
from pathlib import Path

import pytest

from residua import AccessDeniedError, Farm
from support.images import contents, read_rgb
from support.programs import BIN, residua, run, wait_until
from support.shots import ENDLESS, MIXED, SLIDE, TINY, write_floor


def ask(*command):
    return json.loads(residua(*command, "--json").stdout)


def submit(*flags, shot=SLIDE):
    return residua("submit", shot, *TINY, "--frames", "1-2", *flags).stdout.strip()


@pytest.mark.parametrize("plan", ["auto", "chain", "independent"])
def test_render_and_a_server_with_two_workers_give_the_same_bytes(farm, plan):
    farm.start_worker()
    farm.start_worker()
    job = (MIXED, "--frames", "7-12,25,33", "--size", "40x40", "--spp", "64", "--plan", plan)
    residua("render", *job, "-o", "here/s.##.exr", "--preview", "here/s.##.png", "--threads", "2")
    residua("submit", *job, "-o", "farm/s.##.exr", "--preview", "farm/s.##.png", "--wait")
    assert len(contents(Path("here"))) == 16
    assert contents(Path("here")) == contents(Path("farm"))


def test_a_shots_files_travel_with_it(farm):
    shot = write_floor(Path("floor"))
    job = submit("--frames", "1", shot=shot)
    Path("floor").rename("gone")
    farm.start_worker()
    residua("fetch", job, "--wait", "-o", "f.exr")
    assert read_rgb("f.exr") == pytest.approx(0.5, rel=0.01)


def test_a_job_goes_through_pause_cancel_retry_and_delete(farm):
    job = submit("--name", "take 2", "--priority", "-3", "--user", "ann")
    assert ask("pause", job)["state"] == "paused"
    assert ask("resume", job)["state"] == "queued"
    assert ask("cancel", job)["state"] == "cancelled"
    assert "residua retry" in residua("watch", job, status=6).stderr
    assert ask("retry", job)["state"] == "queued"

    farm.start_worker()
    last = json.loads(residua("watch", job, "--json").stdout.splitlines()[-1])
    assert (last["state"], last["progress"]["frames_ready"]) == ("succeeded", 2)
    status = ask("status", job)
    assert (status["user"], status["priority"], status["settings"]["frames"]) == ("ann", -3, [1, 2])
    assert len(residua("jobs").stdout.splitlines()) == 2
    assert "Cost:" in residua("status", job).stdout

    assert ask("delete", job) == {"id": job, "deleted": True}
    assert job in residua("status", job, status=2).stderr


def test_jobs_are_listed_newest_first_and_filtered(farm):
    first, second, third = (submit("--user", user) for user in ("ann", "bo", "ann"))
    residua("pause", first)

    def listed(*flags):
        return [job["id"] for job in ask("jobs", *flags)]

    assert listed() == [third, second, first]
    assert listed("--user", "ann") == [third, first]
    assert listed("--state", "paused,failed") == [first]
    assert listed("--limit", "1") == [third]


def test_the_same_request_id_is_one_job(farm):
    assert submit("--request-id", "sh010") == submit("--request-id", "sh010")
    assert len(ask("jobs")) == 1


def test_fetch_writes_what_the_submitter_asked_for_but_only_under_its_own_folder(farm, tmp_path):
    job = submit("-o", tmp_path / "theirs/s.#.exr", "--preview", "small/s.#.png")
    assert "frames 1-2" in residua("fetch", job, status=1).stderr
    assert "has frames 1-2" in residua("fetch", job, "--frames", "3", status=2).stderr
    farm.start_worker()
    fetched = ask("fetch", job, "--wait", "--frames", "2")
    assert fetched["frames"] == [{"frame": 2, "paths": ["s.2.exr", "small/s.2.png"]}]
    assert Path("small/s.2.png").exists()
    assert not Path("theirs").exists()


def test_a_drained_worker_exits(farm):
    worker = farm.start_worker()
    (listed,) = wait_until(lambda: ask("workers"))
    assert listed["id"] in residua("workers").stdout
    assert [each["id"] for each in ask("drain", listed["id"])] == [listed["id"]]
    assert worker.wait() == 0


def test_a_secured_farm_takes_only_its_authority_and_its_client_token(farm, monkeypatch):
    run(BIN / "residua-server", "credentials", "keys")
    farm.kill_server()
    farm.start_server("--credentials", "keys")
    tls = ("--tls-ca", "keys/ca.pem")
    farm.start_worker(*tls, "--token-file", "keys/worker.token")

    assert "--tls-ca" in residua("jobs", status=4).stderr
    assert "token" in residua("jobs", *tls, status=5).stderr
    assert "token" in residua("jobs", *tls, "--token-file", "keys/worker.token", status=5).stderr
    with pytest.raises(AccessDeniedError):
        Farm(tls_ca="keys/ca.pem", token="wrong")

    job = submit("--wait", *tls, "--token-file", "keys/client.token")
    monkeypatch.setenv("RESIDUA_TLS_CA", "keys/ca.pem")
    monkeypatch.setenv("RESIDUA_TOKEN", Path("keys/client.token").read_text())
    assert ask("status", job)["state"] == "succeeded"
    with Farm() as client:
        assert client.job(job).status().frames_ready == 2


def test_a_waiting_client_outlasts_a_killed_server(farm, processes):
    client = processes.start("residua", "submit", SLIDE, *TINY, "--frames", "1-2", "--wait")
    wait_until(lambda: "queued" in client.output())
    farm.kill_server()
    wait_until(lambda: "lost the server" in client.output())
    farm.start_server()
    farm.start_worker()
    assert client.wait() == 0
    assert len(contents(Path("out"))) == 2


def test_a_waiting_client_gives_up_when_told_to(farm, processes):
    client = processes.start("residua", "watch", submit(), "--reconnect-timeout", "0.3")
    wait_until(lambda: "queued" in client.output())
    farm.kill_server()
    assert client.wait() == 4


def test_interrupting_a_waiting_client_leaves_the_job_and_says_so(farm, processes):
    client = processes.start("residua", "submit", SLIDE, *ENDLESS, "--wait")
    wait_until(lambda: "queued" in client.output())
    client.send_signal(signal.SIGINT)
    assert client.wait() == 130
    (job,) = ask("jobs")
    assert job["state"] == "queued"
    assert f"residua cancel {job['id']}" in client.output()
