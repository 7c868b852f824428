"""--denoise, with the Open Image Denoise that scripts/install puts in the build folder."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import residua as package
from support.blenders import BLENDERS
from support.images import contents, read_exr, read_rgb
from support.programs import BIN, residua, run, wait_until
from support.shots import SLIDE, TINY

SHOT = (SLIDE, "--size", "64x48", "--spp", "8")


def noisy_of(path):
    channels = read_exr(path)[0]
    return np.stack([channels[f"noisy.{name}"] for name in "RGB"], axis=-1)


@pytest.fixture(scope="module")
def error_of(tmp_path_factory):
    """The median relative squared error of a picture of frame 20. At this size the mean is that of
    the few pixels on the lamp's edge."""
    path = tmp_path_factory.mktemp("reference") / "20.exr"
    residua("render", *SHOT, "--frames", "20", "--spp", "1024", "--seed", "1", "-o", path)
    truth = read_rgb(path)
    return lambda picture: np.median((picture - truth) ** 2 / (truth**2 + 0.01))


def test_a_denoised_frame_is_cleaner_and_has_the_unbiased_one_beside_it(error_of):
    shot = (*SHOT, "--frames", "17-24", "--spp", "16")
    residua("render", *shot, "--denoise", "--no-denoise", "-o", "plain/#.exr")
    residua("render", *shot, "--no-denoise", "--denoise", "-o", "clean/#.exr")
    assert np.array_equal(noisy_of("clean/20.exr"), read_rgb("plain/20.exr"))
    assert sorted(read_exr("clean/20.exr")[0]) == [*"ABGR", "noisy.B", "noisy.G", "noisy.R"]
    assert error_of(read_rgb("clean/20.exr")) < error_of(read_rgb("plain/20.exr")) / 2


def test_a_job_waits_for_a_worker_that_can_denoise_and_says_so(farm, monkeypatch):
    shot = (SLIDE, *TINY, "--frames", "1-3", "--aov", "depth", "--transparent-background")
    residua("render", *shot, "--denoise", "-o", "here/#.exr", "--preview", "here/#.png")
    residua("render", *shot, "-o", "plain/#.exr")
    with monkeypatch.context() as patch:
        patch.setenv("RESIDUA_OIDN", "none")
        farm.start_worker("--name", "bare")
    with package.Farm() as client:
        flags = {"size": (32, 24), "spp": 4, "aov": ["depth"], "transparent_background": True}
        job = client.submit(SLIDE, frames=[1, 2, 3], denoise=True, **flags)
        wait_until(lambda: "no worker has Open Image Denoise" in job.status().waiting_for)
        client.submit(SLIDE, frames=1, **flags).wait()
        assert job.status().state == "queued"

        farm.start_worker("--name", "able")
        job.fetch("farm/#.exr")
        job.fetch("farm/#.png")
        job.fetch("only/#.exr", noisy="only")
        workers = {worker.name: worker.can_denoise for worker in client.workers()}
    assert workers == {"bare": False, "able": True}
    assert contents(Path("farm")) == contents(Path("here"))
    assert contents(Path("only")) == contents(Path("plain"))
    residua("fetch", job.id, "--noisy", "none", "-o", "none/#.exr")
    assert sorted(read_exr("none/1.exr")[0]) == [*"ABGRZ"]


def test_a_retake_builds_on_the_unbiased_frames_and_denoises_none_twice():
    def retake(name, *flags):
        shot = (SLIDE, *TINY, "--frames", "1-2", "--state", "store", "--retake")
        residua("render", *shot, *flags, "-o", f"{name}/#.exr", "--report", "report.json")
        return json.loads(Path("report.json").read_text())["cost"]["rays"]

    assert retake("first", "--denoise") > 0
    assert retake("again", "--denoise") == retake("plain") == 0
    assert contents(Path("again")) == contents(Path("first"))
    assert np.array_equal(read_rgb("plain/2.exr"), noisy_of("first/2.exr"))


def test_rerender_adds_to_the_unbiased_picture_and_denoises_the_sum(error_of, farm, monkeypatch):
    residua("render", *SHOT, "--frames", "1", "--denoise", "-o", "clean.exr")
    residua("render", *SHOT, "--frames", "1", "-o", "plain.exr")
    edit = ("rerender", *SHOT, "--from-frame", "1", "--frame", "20", "--residual-spp", "8")
    residua(*edit, "--base", "plain.exr", "-o", "a.exr")
    with monkeypatch.context() as patch:
        patch.setenv("RESIDUA_OIDN", "none")
        farm.start_worker()
    outputs = ("-o", "b.exr", "--residual", "r.exr", "--server", farm.address)
    assert "layers" not in residua(*edit, "--base", "clean.exr", *outputs).stderr
    assert np.allclose(noisy_of("b.exr"), read_rgb("a.exr"), atol=1e-5)
    assert error_of(read_rgb("b.exr")) < error_of(read_rgb("a.exr")) / 2
    assert sorted(read_exr("r.exr")[0]) == [*"BGR"]

    residua("render", *SHOT, "--frames", "1", "--denoise", "--noisy", "none", "-o", "alone.exr")
    refusal = residua(*edit, "--base", "alone.exr", "-o", "c.exr", status=2)
    assert "lacks the unbiased picture" in refusal.stderr


def test_without_a_denoiser_the_flag_is_refused_and_a_shots_own_wish_gets_a_notice(monkeypatch):
    residua("export", SLIDE, *TINY, "--frames", "1", "--denoise", "-o", "shot.rscene")
    monkeypatch.setenv("RESIDUA_OIDN", "libz.so.1")
    refusal = residua("render", "shot.rscene", "--denoise", status=2)
    assert "libz.so.1: it has no function oidnNewDevice" in refusal.stderr
    assert "without denoising" in residua("render", "shot.rscene", "-o", "a.exr").stderr
    assert "noisy.R" not in read_exr("a.exr")[0]


def test_a_program_without_a_denoiser_of_its_own_finds_blenders():
    Path("bin").mkdir()
    program = shutil.copy(BIN / "residua", "bin")
    flags = ("--frames", "1", "--denoise", "--blender", BLENDERS["5.0"], "-o", "a.exr")
    run(program, "render", SLIDE, *TINY, *flags)
    assert "noisy.R" in read_exr("a.exr")[0]


def test_denoising_outlasts_a_server_that_dies_and_films_that_rot(farm):
    shot = (SLIDE, "--size", "160x120", "--spp", "1", "--frames", "1-6", "--denoise")
    residua("render", *shot, "-o", "here/#.exr")
    farm.start_worker()
    with package.Farm() as client:
        job = client.job(residua("submit", *shot).stdout.strip())
        wait_until(lambda: job.status().frames_ready > 0)
        farm.kill_server()
        for blob in (farm.state / "blobs").rglob("*"):
            if blob.is_file() and blob.stat().st_size not in (0, SLIDE.stat().st_size):
                blob.write_bytes(blob.read_bytes()[:-1])
        farm.start_server()
        job.wait()
        # A fetch that finds a frame damaged has it made again.
        wait_until(
            lambda: not residua("fetch", job.id, "--wait", "-o#.exr", status=None).returncode
        )
    assert all(Path(name).read_bytes() == data for name, data in contents(Path("here")).items())
