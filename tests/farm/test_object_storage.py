"""Blobs in a real S3 server, which may go away."""

import hashlib
import json
import os
import signal
import time

import grpc
import pytest

import residua as python_api
from residua.v1 import blobs_pb2, blobs_pb2_grpc
from support.farm import Farm, files_in, render_undisturbed
from support.object_store import KEYS, http
from support.programs import BIN, EXAMPLES, free_address, residua, run, wait_until

pytestmark = pytest.mark.long

SHOT = EXAMPLES / "cornell-mixed.glb"
JOB = (SHOT, "--frames", "9-12", "--size", "320x240", "--spp", "4", "--plan", "chain")


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return render_undisturbed(JOB, tmp_path_factory.mktemp("expected"))


@pytest.fixture
def farm(unstarted_farm, object_store, monkeypatch):
    """Only its server has the keys."""
    unstarted_farm.use(object_store)
    unstarted_farm.start_server()
    monkeypatch.setenv("RESIDUA_SERVER", unstarted_farm.address)
    return unstarted_farm


def status(job):
    return json.loads(residua("status", job, "--json").stdout)


def calls(farm, method):
    return farm.metrics().get(f'residua_call_seconds_count{{code="OK",method="{method}"}}', 0)


def test_films_and_scenes_pass_the_server_by_and_go_with_their_job(
    farm, object_store, expected, tmp_path
):
    farm.start_worker()
    job = residua("submit", *JOB, "--wait", "-o", tmp_path / "out/####.exr").stdout.strip()
    assert files_in(tmp_path / "out") == expected
    assert hashlib.sha256(SHOT.read_bytes()).hexdigest() in object_store.blobs()
    through_server = calls(farm, "UploadBlob")
    assert through_server < calls(farm, "SignUploads") / 4  # Films that were there already.
    assert (
        max((path.stat().st_size for path in (farm.state / "blobs").iterdir()), default=0) <= 65536
    )
    for log in tmp_path.glob("logs/*residua*"):
        assert "X-Amz-Signature" not in log.read_text()
        assert KEYS["AWS_SECRET_ACCESS_KEY"] not in log.read_text()

    with python_api.Farm() as connected:
        connected.submit(EXAMPLES / "cornell-slide.glb", paused=True).delete()
        connected.job(job).fetch(tmp_path / "python/####.exr")
    assert files_in(tmp_path / "python") == expected
    assert calls(farm, "UploadBlob") <= through_server
    assert farm.page(f"/api/jobs/{job}/frames/9.png").startswith(b"\x89PNG")
    residua("delete", job)
    wait_until(lambda: not object_store.blobs())


def test_bytes_that_are_not_those_of_their_name_never_count(farm, object_store):
    def signed(named, vouched_for):
        blob = {"sha256": sha256(named), "size": 5, "md5": hashlib.md5(vouched_for).digest()}
        return blobs.SignUploads(blobs_pb2.SignUploadsRequest(blobs=[blob])).uploads[0]

    def put(upload, data, url=None):
        return http("PUT", url or upload.url, data, {"Content-Type": "a/b", **upload.headers})[0]

    def is_missing(data):
        question = blobs_pb2.FindMissingBlobsRequest(sha256=[sha256(data)])
        return bool(blobs.FindMissingBlobs(question).sha256)

    def sha256(data):
        return hashlib.sha256(data).hexdigest()

    with grpc.insecure_channel(farm.address) as channel:
        blobs = blobs_pb2_grpc.BlobServiceStub(channel)
        upload = signed(b"right", b"right")
        assert put(upload, b"wrong") == 400
        assert put(upload, b"right", upload.url.replace(sha256(b"right"), "0" * 64)) == 403
        assert is_missing(b"right")
        assert put(upload, b"right") == 200
        assert http("GET", upload.url.split("?")[0])[0] == 403
        assert not is_missing(b"right")
        assert signed(b"right", b"wrong").url == ""

        put(signed(b"other", b"wrong"), b"wrong")
        assert is_missing(b"other")


@pytest.mark.parametrize("outage", ["killed", "frozen"])
def test_an_outage_pauses_work_and_changes_no_byte(farm, object_store, expected, tmp_path, outage):
    job = residua("submit", *JOB).stdout.strip()
    farm.start_worker()
    wait_until(lambda: status(job)["progress"]["tasks_done"] > 0)
    object_store.kill() if outage == "killed" else object_store.process.send_signal(signal.SIGSTOP)
    wait_until(lambda: "blob store does not answer" in status(job)["waiting_for"])
    if outage == "killed":
        farm.kill_server()
        farm.start_server()
        time.sleep(2)
    object_store.start() if outage == "killed" else object_store.process.send_signal(signal.SIGCONT)
    residua("fetch", job, "--wait", "-o", tmp_path / "out/####.exr")
    assert files_in(tmp_path / "out") == expected
    assert "failed" not in residua("logs", job).stdout


def test_a_film_that_is_spoiled_in_the_bucket_is_made_again(farm, object_store, expected, tmp_path):
    farm.start_worker()
    job = residua("submit", *JOB, "--wait", "-o", tmp_path / "first/####.exr").stdout.strip()
    frames = json.loads(farm.page(f"/api/jobs/{job}/frames"))["frames"]
    assert http("PUT", object_store.blobs()[frames[-1]["film_sha256"]], b"rot")[0] // 100 == 2
    out = ("-o", tmp_path / "out/####.exr")
    assert "damaged" in residua("fetch", job, *out, status=1).stderr
    residua("fetch", job, "--wait", *out)
    assert files_in(tmp_path / "out") == expected


def test_a_state_folder_moves_to_a_bucket_and_then_needs_it(
    unstarted_farm, object_store, processes, expected, tmp_path
):
    farm = unstarted_farm
    way = ("--server", farm.address)
    farm.start_server()
    farm.start_worker()
    earlier = residua("submit", *JOB, "--wait", "-o", tmp_path / "a/####.exr", *way).stdout.strip()
    farm.kill_server()
    farm.use(object_store)
    farm.start_server()
    later = residua(
        "submit", *JOB, "--seed", "1", "--wait", "-o", tmp_path / "b/####.exr", *way
    ).stdout.strip()

    # Another farm in the same place collects only its own.
    blobs = object_store.blobs()
    other = Farm(processes, tmp_path / "other")
    other.use(object_store)
    other.start_server()
    time.sleep(1)
    assert object_store.blobs() == blobs
    for job, folder in ((earlier, "a"), (later, "b")):
        residua("fetch", job, "-o", tmp_path / "again/####.exr", *way)
        assert files_in(tmp_path / "again") == files_in(tmp_path / folder)

    farm.kill_server()
    start = (BIN / "residua-server", "--state", farm.state, "--listen", free_address())
    elsewhere = ("--blob-store", "s3://renders/elsewhere", "--s3-endpoint", object_store.endpoint)
    for flags in ((), elsewhere):
        refusal = run(*start, *flags, env=os.environ | KEYS, status=1, timeout=60).stderr
        assert "keeps its blobs in s3://renders/a/prefix" in refusal


def test_wrong_keys_stop_a_new_server(object_store, tmp_path):
    start = (BIN / "residua-server", "--state", tmp_path / "state", "--listen", free_address())
    environment = os.environ | KEYS | {"AWS_SECRET_ACCESS_KEY": "wrong"}
    refusal = run(*start, *object_store.flags, env=environment, status=1, timeout=60).stderr
    assert "403 SignatureDoesNotMatch" in refusal
