"""Frames that the server puts on the studio's storage."""

import json

import pytest

import residua as python_api
from support.farm import files_in, render_undisturbed
from support.programs import EXAMPLES, residua, wait_until

SHOT = EXAMPLES / "cornell-mixed.glb"
JOB = (SHOT, "--frames", "7-10", "--size", "32x24", "--spp", "4")
PLACE = ("--deliver", "sh010/v1/####.exr")


@pytest.fixture
def root(unstarted_farm, tmp_path, monkeypatch):
    (tmp_path / "root").mkdir()
    (tmp_path / "desk").mkdir()
    unstarted_farm.flags += ("--output-root", tmp_path / "root")
    unstarted_farm.start_server()
    monkeypatch.setenv("RESIDUA_SERVER", unstarted_farm.address)
    monkeypatch.chdir(tmp_path / "desk")
    return tmp_path / "root"


def submit(*flags):
    return residua("submit", *JOB, *flags).stdout.strip()


def status(job):
    return json.loads(residua("status", job, "--json").stdout)


# The larger frames travel as blobs, and the first two of each job are the same file.
@pytest.mark.parametrize("flags", [("--pixel-type", "half"), ("--size", "400x300", "--spp", "1")])
def test_frames_arrive_with_no_client_running(unstarted_farm, root, tmp_path, flags):
    job = submit(*PLACE, *flags)
    unstarted_farm.start_worker()
    wait_until(lambda: "SUCCEEDED" in unstarted_farm.server.output())
    assert files_in(root / "sh010/v1") == render_undisturbed((*JOB, *flags), tmp_path / "expected")
    assert status(job)["progress"]["frames_delivered"] == 4
    assert "failed" not in residua("logs", job).stdout
    residua("delete", job)
    assert len(files_in(root / "sh010/v1")) == 4
    wait_until(lambda: not files_in(unstarted_farm.state / "blobs"))


def test_python_delivers_what_it_would_fetch(unstarted_farm, root, tmp_path):
    unstarted_farm.start_worker()
    with python_api.Farm() as farm:
        form = {"png_bits": 16, "exposure": 1}
        job = farm.submit(SHOT, frames=[9], size=(32, 24), spp=2, deliver="a.png", deliver_as=form)
        assert job.wait().frames_delivered == 1
        assert job.fetch("b.png", **form)[0].read_bytes() == (root / "a.png").read_bytes()


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("../up.####.exr", "relative path"),
        ("a/../../up.####.exr", "relative path"),
        ("OUTSIDE/abs.####.exr", "relative path"),
        ("a//b.####.exr", "relative path"),
        ("link/out.####.exr", "passes through a link"),
        ("one.exr", "Put ####"),
        ("script.####.sh", "must end in"),
    ],
)
def test_a_job_cannot_name_a_place_outside_the_root(root, tmp_path, pattern, message):
    (root / "link").symlink_to(tmp_path / "desk")
    pattern = pattern.replace("OUTSIDE", str(tmp_path / "desk"))
    assert message in residua("submit", *JOB, "--deliver", pattern, status=2).stderr
    assert json.loads(residua("jobs", "--json").stdout) == []


def test_links_that_appear_after_the_submission_lead_nowhere(unstarted_farm, root, tmp_path):
    through_folder = submit(*PLACE)
    through_file = submit("--deliver", "f.####.exr", "--overwrite")
    (root / "sh010").symlink_to(tmp_path / "desk")
    (root / "f.0007.exr").symlink_to(tmp_path / "desk/target")
    unstarted_farm.start_worker()
    assert "passes through a link" in residua("watch", through_folder, status=1).stderr
    residua("watch", through_file)
    assert not (root / "f.0007.exr").is_symlink()
    assert files_in(tmp_path / "desk") == {}


def test_another_jobs_frames_are_replaced_only_when_asked(unstarted_farm, root, tmp_path):
    first = submit(*PLACE, "--request-id", "once")
    overlapping = ("--frames", "10-11", "--seed", "1", "--deliver", "sh010/v1/%04d.exr")
    for flags in ((), ("--overwrite",)):
        assert (
            f"job {first} is to deliver"
            in residua("submit", *JOB, *overlapping, *flags, status=2).stderr
        )
    unstarted_farm.start_worker()
    residua("watch", first)
    before = files_in(root / "sh010/v1")
    assert submit(*PLACE, "--request-id", "once") == first
    assert "--overwrite" in residua("submit", *JOB, *overlapping, status=2).stderr

    assert (
        "Delivered 2 frames"
        in residua("submit", *JOB, *overlapping, "--overwrite", "--wait").stderr
    )
    after = files_in(root / "sh010/v1")
    assert {name for name in after if after[name] != before.get(name)} == {"0010.exr", "0011.exr"}
    assert list((tmp_path / "desk").iterdir()) == []


def test_a_file_that_appears_meanwhile_is_kept_and_fails_the_job(unstarted_farm, root):
    job = submit("--deliver", "####.exr")
    (root / "0009.exr").write_text("painted by hand")
    unstarted_farm.start_worker()
    assert "something else has written 0009.exr" in residua("watch", job, status=1).stderr
    assert (root / "0009.exr").read_text() == "painted by hand"
    (root / "0009.exr").unlink()
    residua("retry", job)
    residua("watch", job)
    assert len(files_in(root)) == 4


def test_a_cancelled_job_does_not_write_over_the_one_that_took_its_place(unstarted_farm, root):
    old = submit(*PLACE, "--overwrite")
    residua("cancel", old)
    unstarted_farm.start_worker()
    submit(*PLACE, "--seed", "1", "--wait")
    newer = files_in(root / "sh010/v1")
    residua("retry", old)
    assert "given to a later job" in residua("watch", old, status=1).stderr
    assert files_in(root / "sh010/v1") == newer


def test_a_job_succeeds_only_once_the_storage_is_back(unstarted_farm, root, tmp_path):
    job = submit(*PLACE)
    root.rename(tmp_path / "unmounted")
    unstarted_farm.start_worker()
    wait_until(lambda: "cannot deliver sh010" in status(job)["waiting_for"])
    wait_until(lambda: status(job)["progress"]["frames_ready"] == 4)
    assert status(job)["state"] == "running"
    assert not root.exists()

    unstarted_farm.kill_server()
    (tmp_path / "unmounted").rename(root)
    unstarted_farm.start_server()
    residua("watch", job)
    assert files_in(root / "sh010/v1") == render_undisturbed(JOB, tmp_path / "expected")


def test_a_server_without_a_root_says_so(farm):
    assert "no --output-root" in residua("submit", *JOB, *PLACE, status=2).stderr
