"""The `residua` package, against a real server."""

from pathlib import Path

import numpy as np
import pytest

import residua
from support import programs
from support.images import contents, read_rgb
from support.shots import SLIDE, TINY, write_floor

QUICK = {"size": (32, 24), "spp": 4}


@pytest.fixture
def client(farm):
    with residua.Farm() as connected:
        yield connected


def test_files_and_arrays_are_what_the_command_line_delivers(farm, client):
    farm.start_worker()
    job = client.submit(SLIDE, frames=range(-1, 4, 2), seed=3, **QUICK)
    fractions = [status.fraction for status in job.watch()]
    assert fractions == sorted(fractions)
    assert job.wait().frames_ready == 3
    assert [info.frame for info in job.frames()] == [-1, 1, 3]

    assert job.fetch("ours/s.##.exr")[0] == Path("ours/s.-01.exr")
    job.fetch("ours/s.%02d.png", exposure=1)
    flags = ("-o", "cli/s.##.exr", "--preview", "cli/s.%02d.png", "--exposure", "1")
    programs.residua("render", SLIDE, *TINY, "--frames", "-1-3x2", "--seed", "3", *flags)
    assert contents(Path("ours")) == contents(Path("cli"))
    assert (job.array(3)[..., :3] == read_rgb("cli/s.03.exr")).all()


def test_a_gltf_is_sent_with_its_files_and_its_sky(farm, client):
    farm.start_worker()
    shot = write_floor(Path("floor"))
    Path("sky.hdr").write_bytes(
        b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 2\n" + b"\x80\x80\x80\x81" * 2
    )
    job = client.submit(shot, environment="sky.hdr", **QUICK | {"spp": 64})
    assert np.mean(job.array(1)[..., :3]) == pytest.approx(1, rel=0.02)


def test_jobs_and_workers_are_controlled(farm, client):
    job = client.submit(SLIDE, frames=1, name="take 2", user="ann", **QUICK)
    assert job.pause().state == "paused"
    assert [each.name for each in client.jobs(user="ann", states=["paused"])] == ["take 2"]
    with pytest.raises(TimeoutError):
        job.wait(timeout=0)
    assert job.resume().state == "queued"
    assert job.cancel().finished
    with pytest.raises(residua.JobCancelledError):
        job.array(1)
    job.retry()

    worker = farm.start_worker()
    assert client.job(job.id).wait().state == "succeeded"
    client.drain(client.workers()[0].id)
    assert worker.wait() == 0
    job.delete()
    with pytest.raises(residua.NotFoundError, match=job.id):
        job.status()


def test_errors_carry_the_servers_message(client):
    shot = write_floor(Path("floor"))
    Path("floor/floor+.bin").unlink()
    with pytest.raises(residua.BadInputError, match=r"floor\.gltf.*floor\+\.bin"):
        client.submit(shot)
    with pytest.raises(residua.BadInputError, match="Nobody"):
        client.submit(SLIDE, camera="Nobody")


@pytest.mark.parametrize(
    "setting", [{"frames": []}, {"frames": "1-8"}, {"spp": 0}, {"size": (8,)}, {"plan": "fast"}]
)
def test_a_setting_that_would_be_misread_is_refused(client, setting):
    with pytest.raises(residua.BadInputError, match=next(iter(setting))):
        client.submit(SLIDE, **setting)


def test_a_server_that_is_not_there_is_named():
    address = programs.free_address()
    with pytest.raises(residua.UnavailableError, match=address):
        residua.Farm(address)


def test_watching_outlasts_a_killed_server(farm, client):
    updates = client.submit(SLIDE, frames=1, **QUICK).watch()
    assert next(updates).state == "queued"
    farm.kill_server()
    farm.start_server()
    farm.start_worker()
    assert list(updates)[-1].state == "succeeded"


def glowing_square(color):
    scene = residua.Scene()
    corners = np.array([[-1, -1, 0], [0, -1, 0], [0, 1, 0], [-1, 1, 0]])
    mesh = scene.add_mesh(corners, [[0, 1, 2], [0, 2, 3]])
    scene.add_object(mesh, scene.add_material(residua.Material(emissive=color)), name="square")
    scene.set_camera(residua.look_at((0, 0, 5), (0, 0, 0)), half_height=1)
    return scene, corners


def test_a_scene_from_arrays_shows_each_frames_state(farm, client):
    farm.start_worker()
    scene, corners = glowing_square((1, 0, 0))
    shift = np.eye(4)
    shift[0, 3] = 1
    scene.set_material(0, residua.Material(emissive=(0.25, 0, 0)), frame=4)
    scene.set_object(0, frame=3, positions=corners * (1, 0.5, 1) + (0, 0.5, 0))
    scene.set_object(0, frame=2, transform=shift)
    scene.set_object(0, frame=1, visible=True)

    job = client.submit(scene, size=(2, 2), spp=4)
    reds = np.array([job.array(frame)[..., 0] for frame in range(1, 5)])
    expected = [[[1, 0], [1, 0]], [[0, 1], [0, 1]], [[0, 1], [0, 0]], [[0, 0.25], [0, 0]]]
    assert reds == pytest.approx(np.array(expected), abs=1e-5)

    scene.save("square.rscene")
    assert "Frames: 1-4" in programs.residua("inspect", "square.rscene").stdout


def test_arrays_that_would_be_misread_are_refused(client):
    scene, corners = glowing_square((1, 1, 1))
    with pytest.raises(residua.BadInputError, match=r"positions must be n x 3.*\(3, 4\)"):
        scene.add_mesh(corners.T)
    with pytest.raises(residua.BadInputError, match="indices"):
        scene.add_mesh(corners, [[0, 1, -1]])
    scene.add_mesh(corners, [[0, 1, 9]])
    with pytest.raises(residua.BadInputError, match="mesh 1"):
        client.submit(scene)


def test_a_lamp_with_a_size_makes_a_scene_that_the_first_release_refuses():
    scene = residua.Scene()
    lamp = scene.add_light(residua.Light(intensity=[1, 1, 1], name="Bulb"))
    assert scene.message.version == 1
    scene.set_light(lamp, residua.Light(intensity=[1, 1, 1], radius=0.1), frame=2)
    assert scene.message.version == 2
