import pytest

from release.pinned import install_released_package, open_stored_farm


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def stored_farm(processes, tmp_path, monkeypatch):
    """A server on the released store, with no workers yet, which RESIDUA_SERVER names."""
    farm = open_stored_farm(processes, tmp_path / "the-farm")
    monkeypatch.setenv("RESIDUA_SERVER", farm.address)
    return farm


@pytest.fixture(scope="session")
def released_package(tmp_path_factory):
    return install_released_package(tmp_path_factory.mktemp("released-package"))
