import shutil

import pytest

from support.blenders import BLENDERS


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    """The working directory and the home, with a folder "scratch" for temporary files."""
    (tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "scratch"))
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)


@pytest.fixture(
    scope="module",
    params=["5.0", *(pytest.param(old, marks=pytest.mark.long) for old in ("4.5", "3.4"))],
)
def blender(request):
    """Each version's program, which RESIDUA_BLENDER names."""
    program = BLENDERS[request.param]
    assert shutil.which(program), f"{program} is not there. Run scripts/install blender long"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", "/usr/bin:/bin")  # Debian's Blender takes the first Python on it.
        patch.setenv("RESIDUA_BLENDER", str(program))
        yield program
