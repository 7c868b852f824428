"""Released command lines mean what they meant, and end with the same codes."""

import json
import signal
from pathlib import Path

import pytest

from release.pinned import CANCELLED, PAUSED
from support.images import read_exr
from support.programs import BIN, free_address, residua, run, wait_until
from support.shots import ENDLESS, SLIDE, TINY


def settings_of(*flags):
    residua("render", SLIDE, *flags, "--report", "report.json")
    return json.loads(Path("report.json").read_text())["settings"]


def test_the_defaults_are_the_released_ones():
    expected = {
        "fps": 24,
        "samples_per_pixel": 128,
        "max_depth": 12,
        "seed": 0,
        "plan": "auto",
        "estimator": "auto",
        "light_units": "radiometric",
    }
    assert expected.items() <= settings_of("--size", "8", "--frames", "1").items()
    channels, _ = read_exr("out/cornell-slide.0001.exr")
    assert {name: pixels.dtype for name, pixels in channels.items()} == dict.fromkeys("RGBA", "f4")
    shot = json.loads(residua("inspect", SLIDE, "--json").stdout)
    assert (shot["width"], shot["first_frame"], shot["last_frame"]) == (1280, 1, 96)


def test_each_flag_of_a_picture_sets_what_it_set():
    flags = """--frames -1-3x2,7 --fps 30 --size 12x8 --spp 3 --max-depth 2 --seed 5
        --environment 1,2,3 --light-units photometric --aperture 0.5 --focus-distance 4
        --transparent-background --plan chain --estimator dynamic-paths --no-mapping --retake
        --state store --aov depth,variance --threads 1 -o s.%03d.exr --preview s.##.png
        --exposure 1 --pixel-type half --compression zip --clamp-negative --progress none"""
    settings = settings_of(*flags.split())
    expected = {
        "frames": [-1, 1, 3, 7],
        "fps": 30,
        "width": 12,
        "height": 8,
        "samples_per_pixel": 3,
        "max_depth": 2,
        "seed": 5,
        "light_units": "photometric",
        "aperture_radius": 0.5,
        "focus_distance": 4,
        "transparent_background": True,
        "plan": "chain",
        "estimator": "dynamic-paths",
        "no_path_mapping": True,
        "retake": True,
        "aovs": ["depth", "variance"],
    }
    assert {name: settings[name] for name in expected} == expected
    assert settings["environment"]["color"] == {"r": 1, "g": 2, "b": 3}
    channels, header = read_exr("s.007.exr")
    assert set(channels) == {*"RGBAZ", "variance.R", "variance.G", "variance.B"}
    assert (channels["R"].dtype, header["compression"].name) == ("f2", "ZIP_COMPRESSION")
    assert Path("s.-01.png").exists()


@pytest.mark.parametrize(
    ("form", "last"), [("openjd", "openjd_progress: 100.0"), ("deadline", "Progress: 100%")]
)
def test_farm_managers_get_the_lines_that_they_parse(form, last):
    result = residua("render", SLIDE, *TINY, "--frames", "1", "--progress", form)
    assert last in result.stdout.splitlines()


def test_each_failure_has_its_released_exit_code(stored_farm):
    residua("fetch", PAUSED, "-o", "####.exr", status=1)
    residua("render", SLIDE, "--no-such-flag", status=2)
    residua("render", "absent.glb", status=2)
    residua("status", "absent", status=2)
    Path("file").touch()
    residua("render", SLIDE, "-o", "file/####.exr", status=3)
    residua("jobs", "--server", free_address(), status=4)
    residua("watch", CANCELLED, status=6)

    run(BIN / "residua-server", "credentials", "keys")
    stored_farm.kill_server()
    stored_farm.start_server("--keep-days", "36500", "--credentials", "keys")
    residua("jobs", "--tls-ca", "keys/ca.pem", status=5)
    residua("jobs", "--tls-ca", "keys/ca.pem", "--token-file", "keys/client.token", status=0)


@pytest.mark.parametrize(
    ("number", "code"), [(signal.SIGHUP, 129), (signal.SIGINT, 130), (signal.SIGTERM, 143)]
)
def test_each_signal_has_its_released_exit_code(farm, processes, number, code):
    client = processes.start("residua", "submit", SLIDE, *ENDLESS, "--wait")
    wait_until(lambda: "queued" in client.output())
    client.send_signal(number)
    assert client.wait() == code


def test_the_daemons_have_their_released_exit_codes(farm):
    for program in ("residua-server", "residua-worker"):
        run(BIN / program, "--no-such-flag", status=2)
    run(BIN / "residua-server", "--state", farm.state, "--listen", free_address(), status=1)
    run(BIN / "residua-worker", "--cache", "", "--token-file", "absent", status=1)
    assert farm.start_worker("--idle-exit", "0.1").wait() == 0
    farm.server.terminate()
    assert farm.server.wait() == 0
