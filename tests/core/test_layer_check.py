"""The build's check of which folder includes which."""

import pytest

from support.programs import ROOT, run


def check(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return run("cmake", f"-DROOT={root}", "-P", ROOT / "cmake/Layers.cmake", status=None)


def test_a_folder_includes_its_own_headers_and_those_below_it(tmp_path):
    includes = '#include "core/plan/a.h"\n#include "core/contract/b.h"\n#include <vector>\n'
    assert check(tmp_path, {"core/plan/c.cc": includes}).returncode == 0


@pytest.mark.parametrize(
    ("file", "header"),
    [
        ("core/plan/a.h", "core/residual/tracer.h"),
        ("core/plan/a.h", "../residual/tracer.h"),
        ("server/jobs/a.cc", "core/plan/survey.h"),
        ("worker/a.cc", "server/server.h"),
        ("core/new/a.cc", "core/base/status.h"),
    ],
)
def test_an_include_across_the_layers_is_refused_with_its_file(tmp_path, file, header):
    result = check(tmp_path, {file: f'#include "{header}"\n'})
    assert result.returncode != 0
    assert file in result.stderr
