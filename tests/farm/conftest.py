"""Fixtures for the tests of a farm of real processes."""

import pytest

from support.farm import Farm, Secrets


@pytest.fixture
def unstarted_farm(processes, tmp_path):
    return Farm(processes, tmp_path / "the-farm")


@pytest.fixture(scope="session")
def secrets(tmp_path_factory):
    return Secrets(tmp_path_factory.mktemp("secrets"))
