"""The paper's estimator renders a whole shot on a farm."""

import json

import numpy as np
import pytest

from support.images import read_rgb
from support.programs import EXAMPLES, residua

SHOT = (EXAMPLES / "cornell-slide.glb", "--size", "32x32", "--max-depth", "8")


def blocks(path):
    return read_rgb(path).astype(float).reshape(4, 8, 4, 8, 3).mean(axis=(1, 3, 4))


@pytest.mark.long
def test_chain_of_residuals_ends_at_the_plain_last_frame(farm, tmp_path):
    farm.start_worker()
    farm.start_worker()
    residua(
        "submit", *SHOT, "--frames", "1-96", "--plan", "chain", "--estimator", "dynamic-paths",
        "--spp", "256", "-o", tmp_path / "chain.#.exr", "--report", tmp_path / "report.json",
        "--wait",
    )  # fmt: skip
    residua(
        "render", *SHOT, "--frames", "1,96", "--plan", "independent", "--spp", "2048",
        "--seed", "1", "-o", tmp_path / "plain.#.exr",
    )  # fmt: skip

    frames = json.loads((tmp_path / "report.json").read_text())["frames"]
    assert len(frames) == 96
    assert sum(frame.get("estimator") == "dynamic-paths" for frame in frames) > 48
    assert frames[-1]["kind"] == "residual"
    first, last = (blocks(tmp_path / f"plain.{frame}.exr") for frame in (1, 96))
    assert np.abs(blocks(tmp_path / "chain.96.exr") / last - 1).max() < 0.04
    assert np.abs(first / last - 1).max() > 0.15
