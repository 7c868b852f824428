"""Fixtures for the tests that drive the real programs."""

import os
import runpy

import pytest

from support.farm import Farm
from support.programs import ROOT, Processes


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="run the slow tests too")


def pytest_configure():
    """Lets tests import the `residua` package, and the gRPC stubs in `residua.v1`."""
    runpy.run_path(str(ROOT / "client/python/hatch_build.py"), run_name="__main__")


def pytest_collection_modifyitems(config, items):
    slow = [item for item in items if item.get_closest_marker("long")]
    if config.getoption("--long"):
        for item in slow:
            item.add_marker(pytest.mark.timeout(3600))
    elif slow:
        config.hook.pytest_deselected(items=slow)
        items[:] = [item for item in items if item not in slow]


@pytest.fixture(scope="session", autouse=True)
def without_the_users_farm():
    """Keeps the developer's own server address and tokens out of the tests."""
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith(("RESIDUA_", "OCIO")) and name != "RESIDUA_BUILD_DIR":
                patch.delenv(name)
        yield


@pytest.fixture
def processes(tmp_path):
    """Starts programs in the background, and kills those that are left when the test ends."""
    with Processes(tmp_path / "logs") as started:
        yield started


@pytest.fixture
def farm(processes, tmp_path, monkeypatch):
    """A running server with no workers yet, which RESIDUA_SERVER names."""
    started = Farm(processes, tmp_path / "the-farm")
    started.start_server()
    monkeypatch.setenv("RESIDUA_SERVER", started.address)
    return started


@pytest.fixture(scope="session")
def shared():
    """The folder of benchmark material beside the checkout. The test skips without it."""
    folder = ROOT.parent / "shared"
    if not (folder / "shots").is_dir():
        pytest.skip("../shared is not there")
    return folder
