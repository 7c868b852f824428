"""Fixtures for the tests that drive the real programs."""

import os

import pytest

from support.programs import ROOT, Processes


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="run the slow tests too")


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
            if name.startswith("RESIDUA_") and name != "RESIDUA_BUILD_DIR":
                patch.delenv(name)
        yield


@pytest.fixture
def processes(tmp_path):
    """Starts programs in the background, and kills those that are left when the test ends."""
    with Processes(tmp_path / "logs") as started:
        yield started


@pytest.fixture(scope="session")
def shared():
    """The folder of benchmark material beside the checkout. The test skips without it."""
    folder = ROOT.parent / "shared"
    if not (folder / "shots").is_dir():
        pytest.skip("../shared is not there")
    return folder
