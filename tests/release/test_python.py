"""The released Python package drives today's server, and today's package takes its place."""

import os
import sys
from pathlib import Path

import pytest

from release.pinned import SUCCEEDED, stored_frame
from support.images import read_rgb
from support.programs import ROOT, run
from support.shots import SLIDE

TODAY = ROOT / "client/python/src"


def output_of(script, package, *arguments):
    environment = os.environ | {"PYTHONPATH": str(package)}
    return run(sys.executable, Path(__file__).with_name(script), *arguments, env=environment).stdout


def test_the_package_keeps_its_functions_classes_and_arguments(released_package):
    released = set(output_of("python_facts.py", released_package).splitlines())
    assert {"Farm.submit has priority=0", "Settings's plan may be chain"} <= released
    assert sorted(released - set(output_of("python_facts.py", TODAY).splitlines())) == []


@pytest.mark.parametrize("which", ["released", "today's"])
def test_a_program_written_against_the_release_runs(stored_farm, released_package, which):
    package = released_package if which == "released" else TODAY
    stored_farm.start_worker()
    assert output_of("python_program.py", package, SLIDE, SUCCEEDED).startswith(str(package))
    assert (read_rgb("stored.2.exr") == read_rgb(stored_frame(2))).all()
