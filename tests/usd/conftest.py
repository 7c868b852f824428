import os
import sys

import numpy as np
import pytest
from PIL import Image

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


@pytest.fixture
def images(in_a_folder_of_its_own):
    """quarters.png and grey.png."""
    quarters = (
        np.uint8([[(1, 0, 0), (0, 1, 0)], [(0, 0, 1), (1, 1, 1)]]).repeat(16, 0).repeat(16, 1) * 255
    )
    Image.fromarray(quarters).save("quarters.png")
    Image.new("RGB", (1, 1), (128, 128, 128)).save("grey.png")
