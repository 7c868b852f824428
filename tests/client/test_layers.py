"""--aov and --transparent-background, on a card that covers a known part of the picture."""

import json
import struct

import numpy as np
import pytest
from PIL import Image

import residua
from support import programs
from support.images import read_exr
from support.shots import SLIDE, TINY

ALL_LAYERS = ("--aov", "depth,normal,albedo", "--aov", "cryptomatte,variance")


@pytest.fixture
def card():
    """In a picture of 4x4, it covers column 0 and half of column 1, and then moves one column."""
    scene = residua.Scene()
    mesh = scene.add_mesh(
        [[-9, -9, 0], [-0.5, -9, 0], [-0.5, 9, 0], [-9, 9, 0]], [[0, 1, 2], [0, 2, 3]]
    )
    paint = residua.Material(base_color=(0.25, 0.5, 0.75), metallic=0, specular=0)
    scene.add_object(mesh, scene.add_material(paint), name="bunny")
    scene.set_camera(residua.look_at((0, 0, 5), (0, 0, 0)), half_height=2)
    scene.set_object(0, frame=1, visible=True)
    scene.set_object(0, frame=2, transform=residua.look_at((1, 0, 0), (1, 0, -1)))
    scene.save("card.rscene")
    return ("card.rscene", "--size", "4x4", "--spp", "256", "--environment", "1")


def test_each_layer_holds_what_the_camera_sees_in_each_frame(card):
    programs.residua("render", *card, *ALL_LAYERS, "-o", "f.#.exr")
    for frame, covered in ((1, [1, 0.5, 0, 0]), (2, [1, 1, 0.5, 0])):
        channels, header = read_exr(f"f.{frame}.exr")
        row = {name: pixels.mean(axis=0) for name, pixels in channels.items()}
        assert row["Z"][0] == pytest.approx(5, rel=1e-3)
        assert [row[f"normal.{axis}"][0] for axis in "XYZ"] == pytest.approx([0, 0, 1], abs=1e-3)
        assert [row[f"albedo.{c}"][0] for c in "RGB"] == pytest.approx([0.25, 0.5, 0.75], abs=1e-3)
        assert row["CryptoObject00.G"] == pytest.approx(covered, abs=0.05)
        manifest = json.loads(header["cryptomatte/3ae39a5/manifest"])
        assert struct.pack(">f", channels["CryptoObject00.R"][0, 0]).hex() == manifest["bunny"]


@pytest.mark.parametrize("plan", ["auto", "chain", "independent"])
def test_identical_objects_that_swap_places_take_their_mattes_along(plan):
    scene = residua.Scene()
    mesh = scene.add_mesh([[-1, -9, 0], [1, -9, 0], [1, 9, 0], [-1, 9, 0]], [[0, 1, 2], [0, 2, 3]])
    paint = scene.add_material(residua.Material(base_color=[0.5] * 3, metallic=0, specular=0))
    for name, side in (("ann", -1), ("bob", 1)):
        twin = scene.add_object(mesh, paint, name=name)
        for frame, x in ((1, side), (2, -side), (3, side)):
            scene.set_object(twin, frame=frame, transform=residua.look_at((x, 0, 0), (x, 0, -1)))
    scene.set_camera(residua.look_at((0, 0, 5), (0, 0, 0)), half_height=2)
    scene.save("twins.rscene")
    flags = ("--size", "4x4", "--environment", "1", "--aov", "cryptomatte", "--plan", plan)
    programs.residua("render", "twins.rscene", *flags, "-o", "f.#.exr")
    for frame, left in ((1, "ann"), (2, "bob"), (3, "ann")):
        channels, header = read_exr(f"f.{frame}.exr")
        manifest = json.loads(header["cryptomatte/3ae39a5/manifest"])
        assert struct.pack(">f", channels["CryptoObject00.R"][0, 0]).hex() == manifest[left]
        assert channels["G"].mean() == pytest.approx(0.5, abs=0.02)


def test_the_variance_layer_agrees_with_the_spread_among_seeds():
    """Two seeds would not do: slivers of the lamp, in a few pixels, hold most of the variance."""
    flags = (*TINY, "--frames", "1", "--spp", "64", "--max-depth", "4", "--aov", "variance")
    frames = []
    for seed in range(8):
        programs.residua("render", SLIDE, *flags, "--seed", seed, "-o", "f.exr")
        frames.append(read_exr("f.exr")[0])
    green, stated = (np.array([frame[name] for frame in frames]) for name in ("G", "variance.G"))
    weight = 1 / (green.mean(axis=0) ** 2 + 0.01)
    measured = np.mean(weight * green.var(axis=0, ddof=1))
    assert 1 / 2 < np.mean(weight * stated) / measured < 2


def test_a_transparent_background_still_lights_the_scene(card):
    flags = ("--transparent-background", "-o", "f.#.exr", "--preview", "f.#.png")
    programs.residua("render", *card, *flags)
    channels, _ = read_exr("f.2.exr")
    assert channels["A"].mean(axis=0) == pytest.approx([1, 1, 0.5, 0], abs=0.05)
    assert channels["G"].mean(axis=0) == pytest.approx([0.5, 0.5, 0.25, 0], abs=0.03)
    assert Image.open("f.2.png").getpixel((3, 0))[3] == 0


def test_a_rerender_moves_the_alpha_with_the_object(card):
    flags = (*card, "--transparent-background")
    programs.residua("render", *flags, "--frames", "1", "-o", "old.exr")
    programs.residua("rerender", *flags, "--frame", "2", "--base", "old.exr", "-o", "new.exr")
    assert read_exr("new.exr")[0]["A"].mean(axis=0) == pytest.approx([1, 1, 0.5, 0], abs=0.05)


def test_mattes_are_not_spoilt_by_a_lossy_compression(card):
    result = programs.residua("render", *card, *ALL_LAYERS, "--compression", "dwaa", status=2)
    assert "Cryptomatte" in result.stderr


def test_python_gets_the_same_layers(card, farm):
    farm.start_worker()
    programs.residua("render", *card, *ALL_LAYERS, "--frames", "1", "-o", "f.exr")
    layers = ["depth", "normal", "albedo", "cryptomatte", "variance"]
    with residua.Farm() as client:
        job = client.submit(card[0], frames=1, size=(4, 4), spp=256, environment=1, aov=layers)
        np.testing.assert_equal(job.channels(1), read_exr("f.exr")[0])


def test_a_lamp_keeps_its_layer_while_it_is_off_and_through_an_export(farm):
    """A sun of irradiance E, straight ahead, leaves a matte card at albedo x E / pi."""
    scene = residua.Scene()
    mesh = scene.add_mesh([[-9, -9, 0], [9, -9, 0], [9, 9, 0], [-9, 9, 0]], [[0, 1, 2], [0, 2, 3]])
    paint = residua.Material(base_color=[0.5] * 3, metallic=0, specular=0)
    scene.add_object(mesh, scene.add_material(paint))
    scene.set_camera(residua.look_at((0, 0, 5), (0, 0, 0)), half_height=2)

    def sun(name, strength):
        intensity = [np.pi * strength] * 3
        return residua.Light(
            kind="KIND_DIRECTIONAL", name=name, intensity=intensity, direction=(0, 0, -1)
        )

    flash = scene.add_light(sun("", 0))
    scene.add_light(sun("fill", 1))
    scene.set_light(flash, sun("", 0), frame=1)
    scene.set_light(flash, sun("flash'), ('x", 4), frame=2)
    scene.save("suns.rscene")
    programs.residua("export", "suns.rscene", "-o", "again.rscene")
    farm.start_worker()
    with residua.Farm() as client:
        job = client.submit("again.rscene", size=(4, 4), spp=8, aov=["lights", "depth"])
        for frame, flashed in ((1, 0), (2, 2)):
            means = {name: pixels.mean() for name, pixels in job.channels(frame).items()}
            assert means["light_flash______x.G"] == pytest.approx(flashed, rel=1e-3)
            assert means["light_fill.G"] == pytest.approx(0.5, rel=1e-3)
            assert means["G"] == pytest.approx(flashed + 0.5, rel=1e-3)
            assert means["Z"] == pytest.approx(5, rel=1e-3)


def test_layers_of_lights_add_up_to_the_noisy_picture_of_a_denoised_frame():
    flags = (*TINY, "--frames", "1-2", "--environment", "1", "--aov", "lights", "--denoise")
    programs.residua("render", SLIDE, *flags, "-o", "f.#.exr")
    channels, _ = read_exr("f.2.exr")
    layers = [v for name, v in channels.items() if name.startswith("light_") and name[-1] == "G"]
    assert len(layers) == 2
    np.testing.assert_allclose(sum(layers), channels["noisy.G"], rtol=1e-5)


@pytest.mark.long
def test_oiiotool_reads_the_layers(card):
    programs.residua("render", *card, *ALL_LAYERS, "--frames", "1", "-o", "f.exr")
    info = programs.run("oiiotool", "--info", "-v", "--stats", "f.exr").stdout
    for name in ("Z", "normal.X", "albedo.R", "variance.B", "CryptoObject02.A", "worldToCamera"):
        assert name in info
    programs.run("oiiotool", "f.exr", "--ch", "albedo.R,albedo.G,albedo.B", "-o", "albedo.png")
