"""What lets a wrangler queue work, go home, and learn afterwards what happened."""

import hashlib
import hmac
import http.server
import io
import json
import os
import threading

import numpy as np
import pytest
from PIL import Image

import residua as python_api
from support.programs import EXAMPLES, residua, wait_until

SHOT = EXAMPLES / "cornell-slide.glb"
JOB = (SHOT, "--frames", "1-2", "--size", "16x16", "--spp", "2")


def submit(*flags):
    return residua("submit", *JOB, *flags).stdout.strip()


def ask(*command):
    return json.loads(residua(*command, "--json").stdout)


def finish_order():
    return [job["name"] for job in sorted(ask("jobs"), key=lambda job: job["finish_time"])]


def test_a_new_priority_outlasts_a_restart_and_decides_who_starts(farm):
    first, second = submit("--name", "first"), submit("--name", "second")
    assert ask("set", second, "--priority", "5")["priority"] == 5
    farm.kill_server()
    farm.start_server()
    assert [job["id"] for job in ask("jobs", "--sort", "priority", "--reverse")] == [first, second]
    assert [job["id"] for job in ask("jobs", "--search", "SEC")] == [second]
    farm.start_worker()
    for job in (first, second):
        residua("watch", job)
    assert ask("status", second)["start_time"] <= ask("status", first)["start_time"]
    assert "has succeeded" in residua("set", first, "--priority", "1", status=1).stderr
    assert "--priority" in residua("set", first, status=2).stderr


def test_a_job_waits_for_a_paused_one_through_its_cancelling_and_a_restart(farm):
    farm.start_worker()
    first = submit("--name", "first", "--paused")
    second = submit("--name", "second", "--after", first, "--priority", "9")
    assert f"{first} must succeed first" in ask("status", second)["waiting_for"]
    residua("cancel", first)
    farm.kill_server()
    farm.start_server()
    assert "Retry it" in ask("status", second)["waiting_for"]
    residua("retry", first)
    residua("watch", second)
    assert finish_order() == ["first", "second"]
    assert "no job" in residua("submit", *JOB, "--after", "j0", status=2).stderr


def test_a_job_fails_if_the_one_that_it_waits_for_is_deleted(farm):
    first = submit("--paused")
    second = submit("--after", first)
    residua("delete", first)
    assert "was deleted" in residua("watch", second, status=1).stderr


def test_a_job_goes_only_to_a_worker_with_its_tags_and_memory(farm):
    job = submit("--require", "floor=2", "--require", "big")
    farm.start_worker("--name", "untagged", "--tag", "big")
    wait_until(lambda: "tags that it requires: floor=2, big" in ask("status", job)["waiting_for"])
    farm.start_worker("--name", "small", "--tag", "big,floor=2", "--memory", "16MiB")
    wait_until(lambda: "the largest worker for it has 16 MiB" in ask("status", job)["waiting_for"])
    assert [worker["tasks_done"] for worker in ask("workers")] == [0, 0]
    assert ask("set", job, "--memory", "1.5GiB", "--require-nothing")["memory_bytes"] == 3 << 29
    residua("watch", job)
    done = {worker["name"]: worker["tasks_done"] for worker in ask("workers")}
    assert done["small"] == 0 < done["untagged"]
    for flags in (("--require", "two words"), ("--memory", "-1G"), ("--memory", "4")):
        residua("submit", *JOB, *flags, status=2)


def test_a_worker_sleeps_over_restarts_until_it_is_woken(farm):
    worker = farm.start_worker("--name", "desk7")
    wait_until(lambda: ask("workers"))
    assert [each["state"] for each in ask("sleep", "desk7")] == ["asleep"]
    worker.terminate()
    worker.wait()
    farm.kill_server()
    farm.start_server()
    farm.start_worker("--name", "desk7")
    job = submit()
    wait_until(lambda: "asleep" in ask("status", job)["waiting_for"])
    assert ask("status", job)["state"] == "queued"
    residua("wake", "desk7")
    residua("watch", job)
    residua("sleep", "nobody", status=2)


def test_python_does_all_of_it(farm):
    farm.start_worker("--name", "node", "--tag", "fast", "--memory", "2GiB")
    with python_api.Farm() as connected:
        small = {"frames": 1, "size": (16, 16), "spp": 2}
        first = connected.submit(SHOT, name="first", paused=True, require="slow", **small)
        second = connected.submit(SHOT, name="second", after=first, memory=1 << 30, **small)
        (worker,) = wait_until(connected.workers)
        assert (worker.tags, worker.memory) == (("fast",), 2 << 30)
        assert worker.memory_used > 0
        assert connected.sleep(worker.id)[0].state == "asleep"
        changed = first.set(priority=-3, require=["fast"])
        assert (changed.state, changed.priority, changed.required_tags) == ("paused", -3, ("fast",))
        assert [job.name for job in connected.jobs(sort="name", search="s")] == ["first", "second"]
        first.resume()
        connected.wake("node")
        assert second.wait().after == (first.id,)
        history = [event.message for event in first.logs()]
    assert history[1:3] == ["set to priority -3, tags [fast]", "queued"]
    assert history[-1] == "succeeded"


def test_rough_pictures_come_within_the_first_tenth_and_look_like_the_frames(farm, tmp_path):
    with python_api.Farm() as connected:
        job = connected.submit(SHOT, frames=range(1, 97), size=(128, 128), spp=256)
        assert "no sketch" in residua("sketch", job.id, status=1).stderr
        farm.start_worker()
        status = next(status for status in job.watch() if len(status.sketches) == 3)
        job.cancel()
        assert status.sketches == (1, 49, 96)
        assert status.fraction < 0.1
        sketches = job.sketches()
    residua("sketch", job.id, "-o", tmp_path / "sketch.#.png")
    assert (tmp_path / "sketch.96.png").read_bytes() == sketches[96]

    def blocks(file):
        return np.asarray(Image.open(file).convert("RGB").resize((8, 8), Image.BOX), float)

    flags = ("--frames", "1,49", "--size", "64x64", "--spp", "16", "--plan", "independent")
    residua("render", SHOT, *flags, "-o", tmp_path / "#.png")
    sketch = blocks(io.BytesIO(sketches[49]))
    its_own, another = (np.abs(sketch - blocks(tmp_path / f"{n}.png")).mean() for n in (49, 1))
    assert its_own < 8
    assert its_own < another


@pytest.fixture
def hook():
    """Refuses with the statuses in `answers` first, and keeps the posts that it takes."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            status = server.answers.pop() if server.answers else 204
            if status == 204:
                server.posts.append((self.headers, body))
            self.send_response(status)
            self.send_header("Content-Length", "0")
            self.end_headers()

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.answers, server.posts = [], []
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        yield server
        server.shutdown()


def test_the_webhook_hears_of_every_end_despite_outages(unstarted_farm, hook, monkeypatch):
    farm = unstarted_farm
    farm.flags += ("--webhook", f"http://127.0.0.1:{hook.server_port}/private-path")
    farm.environment = os.environ | {"RESIDUA_WEBHOOK_SECRET": "shared"}
    monkeypatch.setenv("RESIDUA_SERVER", farm.address)
    hook.answers = [503] * 1000
    farm.start_server()
    name = '"}, {"é\\'
    residua("cancel", submit("--name", name))
    wait_until(lambda: "will keep trying the webhook" in farm.server.output())
    assert "private-path" not in farm.server.output()
    farm.kill_server()
    hook.answers = [503]
    farm.start_server()
    farm.start_worker()
    job = submit()
    wait_until(lambda: len(hook.posts) == 2)

    cancelled, succeeded = (json.loads(body)["job"] for _, body in hook.posts)
    assert (cancelled["name"], cancelled["state"]) == (name, "cancelled")
    assert (succeeded["id"], succeeded["state"], succeeded["frames_ready"]) == (job, "succeeded", 2)
    headers, body = hook.posts[0]
    assert (
        headers["X-Residua-Signature"]
        == "sha256=" + hmac.new(b"shared", body, hashlib.sha256).hexdigest()
    )
