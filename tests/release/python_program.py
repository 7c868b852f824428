"""A program written against the release, which makes each of the package's calls.

Its arguments are cornell-slide.glb and the id of the stored job. One worker must be running.
"""

import sys

import numpy as np
import pytest

import residua
from residua.errors import NotFoundError

shot, stored = sys.argv[1:]
print(residua.__file__)


def lit_floor():
    """Its left half has an albedo of 0.5 and shows 0.5, then 0.25; in frame 3 it is gone."""
    scene = residua.Scene()
    corners = [[-1, 0, 1], [0, 0, 1], [0, 0, -1], [-1, 0, -1]]
    mesh = scene.add_mesh(
        corners,
        [[0, 1, 2], [0, 2, 3]],
        normals=[[0, 1, 0]] * 4,
        uvs=np.zeros((4, 2)),
        colors=np.ones((4, 4)),
    )
    white = residua.Texture(image=scene.add_image(np.full((1, 1, 4), 255, np.uint8)))
    paint = {"metallic": 0, "specular": 0, "base_color_texture": white}
    grey = scene.add_material(residua.Material(base_color=[0.5] * 3, **paint))
    floor = scene.add_object(mesh, grey, name="floor", transform=np.eye(4))
    sun = residua.Light(kind="KIND_DIRECTIONAL", intensity=[np.pi] * 3, direction=(0, -1, 0))
    scene.set_light(scene.add_light(residua.Light()), sun, frame=1)
    scene.set_camera(residua.look_at((0, 3, 0), (0, 0, 0), up=(0, 0, -1)), half_height=0.5)
    scene.set_material(grey, residua.Material(base_color=[0.25] * 3, **paint), frame=2)
    scene.set_object(floor, frame=3, visible=False)
    scene.save("floor.rscene")
    return scene


with residua.Farm(reconnect_timeout=5) as farm:
    assert farm.job(stored).fetch("stored.#.exr", frames=[2])[0].name == "stored.2.exr"

    for source in (lit_floor(), "floor.rscene"):
        job = farm.submit(source, size=(2, 2), spp=64)
        rows = [job.array(frame)[0, :, 0] for frame in (1, 2, 3)]
        assert np.allclose(rows, [[0.5, 0], [0.25, 0], [0, 0]], atol=0.02), rows

    job = farm.submit(
        shot,
        name="take 2",
        user="ann",
        priority=1,
        request_id="once",
        frames=range(1, 3),
        size=(16, 12),
        fps=24,
        spp=4,
        max_depth=3,
        seed=1,
        environment=0.5,
        light_units="radiometric",
        aperture=0.01,
        focus_distance=3,
        plan="chain",
        estimator="first-change",
        retake=True,
        aov=["depth", "albedo"],
        transparent_background=True,
    )
    assert list(job.watch())[-1].finished
    status = job.wait(timeout=60)
    assert (status.state, status.size, status.frames_ready) == ("succeeded", (16, 12), 2)
    assert [info.frame for info in job.frames() if info.ready] == [1, 2]
    assert set(job.channels(2)) == {*"RGBAZ", "albedo.R", "albedo.G", "albedo.B"}
    options = {"pixel_type": "half", "compression": "zip", "clamp_negative": True}
    assert job.fetch("s.#.exr", **options)[1].read_bytes().startswith(b"v/1")
    assert job.fetch("s.#.png", 1, exposure=1)[0].read_bytes().startswith(b"\x89PNG")
    assert [each.name for each in farm.jobs(user="ann", states=["succeeded"])] == ["take 2"]
    assert farm.submit(shot, frames=1, size=(8, 8), dry_run=True).wait().summary

    (worker,) = farm.workers()
    assert [each.id for each in farm.drain(worker.id)] == [worker.id]
    job = farm.submit(shot, size=(64, 64), spp=100_000, plan="independent")
    assert job.pause().state == "paused"
    assert not job.resume().finished
    assert job.cancel().state == "cancelled"
    with pytest.raises(residua.JobCancelledError):
        job.wait()
    assert not job.retry().finished
    job.delete()
    with pytest.raises(NotFoundError):
        job.status()
    with pytest.raises(residua.BadInputError, match="Nobody"):
        farm.submit(shot, camera="Nobody")
