"""Whatever a stage's numbers are, the exporter refuses it by name, or writes a scene that loads."""

import random
import re
from pathlib import Path

import pytest

from residua._exporters.problems import ExportError
from usd.stages import Exported

TEXT = Path(__file__).with_name("everything.usda").read_text()
NUMBERS = list(re.finditer(r"(?<=[ (\[])-?\d[\d.]*(?=[,)\]\n])", TEXT))[1:]
ODD = ("0", "-1", "7", "100000", "1e-30", "1e30", "-1e30", "inf", "nan")


def export_or_refuse(text, name):
    Path(name).write_text(text)
    try:
        shot = Exported(name, subdivision_level=1, frames=[1, 2])
    except ExportError as error:
        return str(error)
    assert len(shot.steps()) == 2
    return None


def test_the_stage_itself_is_whole():
    assert export_or_refuse(TEXT, "whole.usda") is None


@pytest.mark.parametrize("count", [25, pytest.param(1000, marks=pytest.mark.long)])
def test_one_odd_number_at_a_time(count):
    choices = random.Random(count)
    for i in range(count):
        number, odd = choices.choice(NUMBERS), choices.choice(ODD)
        print(TEXT[TEXT.rfind("\n", 0, number.start()) + 1 : number.start()], odd)
        text = TEXT[: number.start()] + odd + TEXT[number.end() :]
        refusal = export_or_refuse(text, f"odd{i}.usda")
        assert refusal is None or re.search(r"/[A-Z]|\.usda|[a-z]Per[A-Z]", refusal), refusal
