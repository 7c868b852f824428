"""Fixtures for the tests of a farm of real processes."""

import pytest

from support.farm import Farm, Secrets
from support.object_store import WEED, ObjectStore


@pytest.fixture
def unstarted_farm(processes, tmp_path):
    return Farm(processes, tmp_path / "the-farm")


@pytest.fixture
def object_store(processes, tmp_path):
    if not WEED:
        pytest.skip("SeaweedFS is not installed. Run scripts/install long")
    store = ObjectStore(processes, tmp_path / "object-store")
    store.start()
    return store


@pytest.fixture(scope="session")
def secrets(tmp_path_factory):
    return Secrets(tmp_path_factory.mktemp("secrets"))
