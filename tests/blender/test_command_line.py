"""A .blend file on the command line and in the Python package."""

import json
import os
import shutil
import signal
from pathlib import Path

import pytest

import residua as package
from support.blenders import run_script
from support.images import contents, read_exr
from support.programs import residua, wait_until
from support.shots import SLIDE


@pytest.fixture(scope="module")
def files(blender, tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    run_script(blender, Path(__file__).with_name("troubles.py"), folder)
    return folder


def inspect(*arguments):
    return json.loads(residua("inspect", *arguments, "--json").stdout)


def refusal(*arguments, status=2):
    (line,) = residua("render", *arguments, status=status).stderr.splitlines()
    assert not list(Path("scratch").iterdir())
    return line


def fake_blender(body):
    path = Path("fake").absolute()
    path.write_text(f'#!/bin/sh\n[ "$1" = --version ] && exec echo Blender 9\n{body}\n')
    path.chmod(0o755)
    return path


def test_the_files_settings_are_the_defaults_and_flags_override_them(files):
    residua("render", files / "plain.blend", "--report", "report.json")
    assert list(contents(Path("out"))) == [f"plain.000{frame}.exr" for frame in (2, 4, 6, 8)]
    channels, header = read_exr("out/plain.0002.exr")
    assert (channels["A"].shape, channels["A"].min()) == ((32, 40), 0)
    assert float(header["framesPerSecond"]) == 24
    settings = json.loads(Path("report.json").read_text())["settings"]
    assert (settings["samples_per_pixel"], settings["max_depth"]) == (8, 4)
    assert not list(Path("scratch").iterdir())

    flags = ("--frames", "3", "--size", "16x16", "--opaque-background", "--camera", "Top")
    not_text = shutil.copy(files / "plain.blend", os.fsdecode(b"caf\xe9 #1.BLEND"))
    residua("render", not_text, *flags, "-o", "top.exr")
    channels, header = read_exr("top.exr")
    assert (channels["A"].shape, channels["A"].min()) == ((16, 16), 1)
    assert abs(header["worldToCamera"][3, 2]) == pytest.approx(9)


def test_only_what_changes_is_dynamic(files):
    shot = inspect(files / "plain.blend")
    assert [frame["dynamic"] for frame in shot["frames"]] == [[], ["Box"], [], []]
    assert not any(frame["camera_changed"] or frame["lights_changed"] for frame in shot["frames"])
    assert sorted(shot["cameras"]) == ["Camera", "Shifted", "Top"]


def test_the_scene_and_the_view_layer_are_chosen_by_name(files):
    assert inspect(files / "plain.blend", "--view-layer", "Bare")["object_count"] == 3
    assert inspect(files / "plain.blend", "--scene", "Empty")["object_count"] == 0
    assert 'no scene "Set". There are: Empty, Scene' in refusal(
        files / "plain.blend", "--scene", "Set"
    )
    assert "are for a .blend" in refusal(SLIDE, "--scene", "Set")


def test_an_exported_scene_gives_the_same_bytes_here_and_on_a_farm(files, farm, monkeypatch):
    residua("render", files / "plain.blend", "-o", "direct/#.exr")
    residua("export", files / "plain.blend", "-o", "kept/take one.rscene")
    farm.start_worker()
    residua("submit", files / "plain.blend", "--wait", "-o", "farm/#.exr")
    with package.Farm() as connection:
        assert connection.jobs()[0].name == "plain.blend"
        job = connection.submit(files / "plain.blend", frames=4, camera="Top", size=(8, 6))
        assert job.array(4).shape == (6, 8, 4)
        assert "clamping" in " ".join(job.status().notices)

        monkeypatch.setenv("RESIDUA_BLENDER", "/no/blender")
        shutil.move("kept", "moved")
        residua("render", "moved/take one.rscene", "-o", "later/#.exr")
        assert connection.submit("moved/take one.rscene").array(8).shape == (32, 40, 4)
    assert contents(Path("direct")) == contents(Path("farm")) == contents(Path("later"))
    assert "frame 3 was not exported" in refusal("moved/take one.rscene", "--frames", "3")


def test_an_export_keeps_the_flags_and_a_frames_header_has_the_shift_and_the_pixels_shape(files):
    flags = ("--fps", "50", "--spp", "3", "--max-depth", "2", "--camera", "Shifted")
    residua("export", files / "plain.blend", "--frames", "2", *flags, "-o", "kept.rscene")
    residua("render", "kept.rscene", "--report", "report.json", "-o", "kept.exr")
    settings = json.loads(Path("report.json").read_text())["settings"]
    assert [settings[name] for name in ("fps", "samples_per_pixel", "max_depth")] == [50, 3, 2]
    header = read_exr("kept.exr")[1]
    x, y, _, w = (0, 0, 0, 1) @ header["worldToNDC"]  # On the camera's axis.
    assert (x / w, y / w) == pytest.approx((0.5 - 0.2, 0.5 + 0.1 * 40 * 1.5 / 32))
    assert header["pixelAspectRatio"] == 1.5


def test_a_gltf_file_is_exported_with_its_settings():
    residua("export", SLIDE, "--frames", "5,9", "--size", "12x8", "-o", "slide.rscene")
    shot = inspect("slide.rscene")
    assert ([frame["frame"] for frame in shot["frames"]], shot["width"]) == ([5, 9], 12)


@pytest.mark.long
def test_an_edit_between_frames_is_rerendered(files):
    residua("render", files / "plain.blend", "--frames", "2", "-o", "2.exr")
    flags = ("--from-frame", "2", "--frame", "4", "--base", "2.exr", "-o", "4.exr")
    residua("rerender", files / "plain.blend", *flags)
    assert abs(read_exr("4.exr")[0]["B"] - read_exr("2.exr")[0]["B"]).max() > 0.05


def test_what_is_not_carried_is_named_with_its_object(files):
    notices = " ".join(inspect(files / "losses.blend")["notices"])
    for words in (
        "Bevel node is not carried",
        "Grease Pencil is left out (Sketch)",
        "a rolling shutter",
    ):
        assert words in notices


def test_a_file_brings_its_denoiser_unless_a_flag_says_no(files):
    for flags, denoised in (([], True), (["--no-denoise"], False)):
        residua("render", files / "losses.blend", "--frames=1", "--spp=2", *flags, "-o", "a.exr")
        assert ("noisy.R" in read_exr("a.exr")[0]) == denoised


def test_a_files_scripts_run_only_when_asked(files):
    shot = inspect(files / "scripted.blend")
    for name in ("Box", "start.py"):
        assert f"--allow-scripts if you trust the file ({name})" in " ".join(shot["notices"])
    assert (shot["frames"][1]["dynamic"], Path("the script ran").exists()) == ([], False)
    shot = inspect(files / "scripted.blend", "--allow-scripts")
    assert "--allow-scripts" not in " ".join(shot["notices"])
    assert (shot["frames"][1]["dynamic"], Path("the script ran").exists()) == (["Box"], True)


def test_missing_files_are_refused_with_their_paths_unless_allowed(files, farm):
    line = refusal(files / "missing.blend")
    notices = " ".join(inspect(files / "missing.blend", "--allow-missing")["notices"])
    for path in ("textures/oak.png", "props.blend", "walk.mdd"):
        assert str(files / path) in line
        assert str(files / path) in notices
    with pytest.raises(package.BadInputError, match=r"oak\.png"):
        package.Farm().submit(files / "missing.blend")


def test_a_broken_file_gets_one_line(files):
    whole = (files / "plain.blend").read_bytes()
    for data in (b"not Blender's", whole[: len(whole) // 2]):
        Path("broken.blend").write_bytes(data)
        assert "broken.blend: Blender" in refusal("broken.blend")
    assert "past Blender's limit" in refusal(files / "plain.blend", "--frames", "2000000")
    assert "absent.blend: no such file" in refusal("absent.blend")


def test_no_blender_or_one_that_dies_gets_one_line(farm):
    Path("a.blend").write_text("BLENDER")
    assert '"/no/blender" cannot be run' in refusal("a.blend", "--blender", "/no/blender")
    assert "neither Blender nor Python" in refusal("a.blend", "--blender", "true")
    dying = fake_blender("echo out of luck; kill -KILL $$")
    assert 'Killed, and last said "out of luck"' in refusal("a.blend", "--blender", dying, status=1)
    with pytest.raises(package.BadInputError, match="cannot be run"):
        package.Farm().submit("a.blend", blender="/no/blender")
    with pytest.raises(package.ResiduaError, match=r"died.*out of luck"):
        package.Farm().submit("a.blend", blender=dying)


def test_an_interrupted_export_leaves_no_blender_and_no_files(processes):
    Path("a.blend").write_text("BLENDER")
    slow = fake_blender("echo $$ > id; mv id started; exec sleep 100")
    render = processes.start("residua", "render", "a.blend", "--blender", slow)
    wait_until(Path("started").exists)
    render.send_signal(signal.SIGINT)
    assert render.wait() == 130
    assert not list(Path("scratch").iterdir())
    with pytest.raises(ProcessLookupError):
        os.kill(int(Path("started").read_text()), 0)
