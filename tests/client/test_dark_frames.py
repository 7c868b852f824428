"""A dark frame gets a notice that names its cause, and doing as it says brings light."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import residua
from support import programs
from support.images import read_rgb
from support.shots import write_floor

SMALL = ("--size", "24x24", "--spp", "16")
GLASS = {"metallic": 0, "roughness": 0, "transmission": 1, "thickness": 1}
GLOW = {"emissive": [9] * 3, "metallic": 0, "specular": 0}


def matte(albedo=0.5):
    return {"base_color": [albedo] * 3, "metallic": 0, "specular": 0}


class Set(residua.Scene):
    """A floor that fills the view of a camera 2 above it, under a black sky."""

    def __init__(self, floor=None, **camera):
        super().__init__()
        self.message.environment.color.extend([0, 0, 0])
        self.sheet("floor", floor or matte(), height=0)
        eye = residua.look_at((0, 2, 0), (0, 0, 0), up=(0, 0, -1))
        self.set_camera(eye, **{"yfov": 0.8} | camera)

    def _add(self, name, material, corners, quads):
        triangles = [t for a, b, c, d in quads for t in ([a, b, c], [a, c, d])]
        paint = self.add_material(residua.Material(**material))
        self.add_object(self.add_mesh(corners, triangles), paint, name=name)
        return self

    def sheet(self, name, material, height, half=3):
        """It faces up."""
        corners = [[x * half, height, z * half] for x, z in ((-1, 1), (1, 1), (1, -1), (-1, -1))]
        return self._add(name, material, corners, [[0, 1, 2, 3]])

    def box(self, name, material, height, half):
        signs = [[i & 1, i >> 1 & 1, i >> 2] for i in range(8)]
        corners = (2 * np.array(signs) - 1) * half + [0, height, 0]
        quads = [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]]
        return self._add(name, material, corners, quads)

    def lamp(self, intensity=50, position=(0, 4, 0), **more):
        self.add_light(residua.Light(intensity=[intensity] * 3, position=position, **more))
        return self

    def notices(self, *flags):
        self.save("set.rscene")
        result = programs.residua("render", "set.rscene", *SMALL, *flags, "-o", "f.#.exr")
        return [line for line in result.stderr.splitlines() if line.startswith("note: ")]


def is_lit():
    return np.median(read_rgb("f.1.exr")) > 0.02


def aimed_away():
    scene = Set().lamp()
    scene.set_camera(residua.look_at((0, 2, 0), (0, 9, 1)))
    return scene


def in_a_room():
    return Set().box("room", matte(), 2, 8)


# The set, its flags, the words of its notice, and the flags that the notice advises.
DARK_SETS = {
    "no light": (Set, "", "nothing shines", "--environment 1"),
    "no light indoors": (in_a_room, "", 'enclosed by "room", so put a lamp inside', ""),
    "sky outside": (in_a_room, "--environment 5", 'the camera is enclosed by "room"', ""),
    "lamp outside": (lambda: in_a_room().lamp(position=(0, 20, 0)), "", 'enclosed by "room"', ""),
    "camera in a box": (
        lambda: Set().lamp(position=(2, 3, 0)).box("crate", matte(), 2, 0.2),
        "",
        'the back of "crate"',
        "--cull-back-faces",
    ),
    "lamp in glass": (
        lambda: Set().lamp().box("bulb", GLASS, 4, 0.2),
        "",
        'a lamp is behind the solid or rough glass "bulb"',
        "--glass-shadows",
    ),
    "lamp in a box": (
        lambda: Set().lamp().box("shade", matte(), 4, 0.2),
        "",
        'shut inside or behind "shade"',
        "--environment 1",
    ),
    "lamp in a box indoors": (
        lambda: in_a_room().lamp().box("shade", matte(), 4, 0.2),
        "",
        'shut inside or behind "shade"',
        "",
    ),
    "emitter in a box": (
        lambda: Set().box("coal", GLOW, 4, 0.4).box("stove", matte(), 4, 0.5),
        "",
        'shut inside or behind "stove"',
        "--environment 1",
    ),
    "emitter facing up": (lambda: Set().sheet("panel", GLOW, 4, 1), "", '"panel" faces away', ""),
    "lamp under the floor": (
        lambda: Set().lamp(position=(0, -1, 0)),
        "",
        'most of which is "floor"',
        "--environment 1",
    ),
    "spot aimed up": (
        lambda: Set().lamp(kind="KIND_SPOT", direction=(0, 1, 0)),
        "",
        'point away from "floor"',
        "--environment 1",
    ),
    "short range": (lambda: Set().lamp(range=1), "", "range ends", "--environment 1"),
    "far plane": (
        lambda: Set(clip_far=1).lamp(),
        "",
        'far clip plane, at 1, cuts away "floor"',
        "",
    ),
    "near plane": (lambda: Set(clip_near=5).lamp(), "", "near clip plane, at 5", ""),
    "aimed away": (aimed_away, "", "nothing in the camera's view", ""),
    "black": (lambda: Set(matte(0)).lamp(), "", '"floor" is black', ""),
    "mirror": (
        lambda: Set({"metallic": 1, "roughness": 0}).lamp(),
        "",
        '"floor" is smooth metal or glass',
        "--environment 1",
    ),
    "depth": (lambda: Set().lamp(), "--max-depth 0", "--max-depth 0 ends its paths", ""),
    "exposure": (lambda: Set().lamp(), "--exposure -20", "--exposure -20 darkens", ""),
}


@pytest.mark.parametrize(("make", "flags", "words", "advice"), DARK_SETS.values(), ids=DARK_SETS)
def test_the_notice_names_the_cause_and_only_flags_that_help(make, flags, words, advice):
    (notice,) = (line for line in make().notices(*flags.split()) if "frame 1 is dark" in line)
    assert words in notice
    named = set(re.findall(r"--[a-z-]+", notice)) - set(flags.split())
    assert named == set(advice.split()[:1])
    if advice:
        assert advice in notice
        assert make().notices(*advice.split()) == []
        assert is_lit()


@pytest.mark.parametrize("make", [Set, in_a_room])
def test_a_weak_lamp_is_told_how_much_it_lacks(make):
    (notice,) = make().lamp(0.001).notices()
    factor, stops = re.search(r"about (\S+) times .* --exposure (\d+)", notice).groups()
    assert make().lamp(0.001).notices("--exposure", stops) == []
    assert make().lamp(0.001 * float(factor)).notices() == []
    assert 0.02 < np.median(read_rgb("f.1.exr")) < 0.5


def test_photometric_units_are_blamed_where_they_dim_the_lamps():
    shot = write_floor(Path("floor"))
    result = programs.residua("render", shot, *SMALL, "--light-units", "photometric")
    assert "is dark: --light-units photometric makes its lamps 683 times dimmer" in result.stderr


def test_a_small_lit_thing_before_black_is_not_dark():
    assert Set(yfov=3).lamp().notices() == []
    assert 0 < (read_rgb("f.1.exr") > 0.01).mean() < 0.05


def test_glass_that_stops_one_of_two_lamps_gets_a_notice_though_the_frame_is_lit():
    scene = Set().lamp().box("bulb", GLASS, 4, 0.2).lamp(position=(2, 3, 0))
    (notice,) = scene.notices()
    assert 'glass "bulb"' in notice
    assert is_lit()
    assert scene.notices("--glass-shadows") == []


def test_the_shadow_of_a_small_glass_gets_no_notice():
    assert Set().lamp().box("bead", GLASS, 0.3, 0.1).notices() == []


def failing_lamp():
    """Lit in frames 1, 2 and 8, and dark between."""
    scene = Set().lamp()
    for frame, intensity in ((1, 50), (3, 0), (8, 50)):
        light = residua.Light(intensity=[intensity] * 3, position=(0, 4, 0))
        scene.set_light(0, light, frame=frame)
    return scene


def test_a_cause_is_told_once_and_all_dark_frames_are_listed():
    cause, listing = failing_lamp().notices()
    assert "frame 3 is dark: nothing shines" in cause
    assert listing == "note: frames 3-7 are dark."


def test_a_farms_job_keeps_its_notices_for_every_client(farm):
    farm.start_worker()
    with residua.Farm() as client:
        job = client.submit(failing_lamp(), size=(16, 16), spp=4)
        fetched = programs.residua("fetch", job.id, "--wait", "-o", "f.#.exr")
        notices = job.wait().notices
    assert notices[1] == "frames 3-7 are dark."
    farm.kill_server()
    farm.start_server()
    assert json.loads(programs.residua("status", job.id, "--json").stdout)["notices"] == [*notices]
    for output in (fetched.stderr, programs.residua("watch", job.id).stderr):
        assert all(notice in output for notice in notices)


def test_a_rerender_is_judged_by_its_picture_and_not_by_its_residual():
    scene = Set().lamp().box("shade", matte(), 40, 0.2)
    for frame, (x, y) in enumerate([(0, 0), (1, 0), (0, -36)], 1):
        scene.set_object(1, frame=frame, transform=residua.look_at((x, y, 0), (x, y, -1)))
    assert scene.notices("--frames", "1") == []
    edit = ("rerender", "set.rscene", "--base", "f.1.exr", "--from-frame", "1", "-o", "new.exr")
    assert "dark" not in programs.residua(*edit, "--frame", "2").stderr
    assert scene.notices("--frames", "1", "--spp", "4096", "--max-depth", "1") == []
    result = programs.residua(*edit, "--frame", "3", "--max-depth", "1", "--residual-spp", "4096")
    assert 'frame 3 is dark: its light is shut inside or behind "shade"' in result.stderr
