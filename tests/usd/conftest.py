import os
import sys

import pytest

from support.programs import ROOT


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def exporter_on_path(tmp_path, monkeypatch):
    """The checkout's `residua-usd`, as pip would write it."""
    (tmp_path / "tools").mkdir()
    script = tmp_path / "tools/residua-usd"
    script.write_text(f"#!{sys.executable}\nfrom residua._usd.main import main\nmain()\n")
    script.chmod(0o755)
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "client/python/src"))
    monkeypatch.setenv("PATH", f"{script.parent}{os.pathsep}{os.environ['PATH']}")
