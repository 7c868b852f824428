"""Each setting of each node, as a swatch beside Cycles' own."""

import json
from pathlib import Path

import numpy as np
import pytest

from support.blenders import BLENDERS, run_script
from support.images import read_exr
from support.programs import residua

PIXELS = 16
LIMIT = 0.004
# Cycles 3.4 works these out a little differently from its successors, which we follow.
CHANGED_SINCE_3_4 = ("transform NORMAL", "bump", "displacement BUMP")


def swatches(*paths):
    """Each picture's swatches, as the means of two by two pixels. Their outlines are left out."""
    pictures = np.array([np.dstack([read_exr(x)[0][name] for name in "RGBA"]) for x in paths])
    pictures = pictures[..., :3].clip(0, 2) * (pictures[..., 3:] > 0.999).all(axis=0)
    side = PIXELS // 2
    rows = pictures.reshape(len(paths), -1, side, 2, pictures.shape[2] // PIXELS, side, 2, 3)
    return rows.mean(axis=(3, 6)).swapaxes(2, 3).reshape(len(paths), -1, side * side * 3)


@pytest.fixture(scope="module")
def sheet(blender, tmp_path_factory):
    folder = tmp_path_factory.mktemp("swatches")
    run_script(blender, Path(__file__).with_name("swatches.py"), folder)
    residua("render", folder / "swatches.blend", "--frames", "4", "-o", folder / "#.exr")
    names = json.loads((folder / "swatches.json").read_text())
    return names, *swatches(folder / "4.exr", folder / "swatches.exr")


def test_every_node_gives_what_it_does_in_cycles(sheet, blender):
    names, ours, theirs = sheet
    errors = np.abs(ours - theirs).mean(axis=1)[: len(names)]
    if blender == BLENDERS["3.4"]:
        errors[[name.startswith(CHANGED_SINCE_3_4) for name in names]] /= 2.5
    assert len(names) > 250
    assert not {name: error for name, error in zip(names, errors, strict=False) if error > LIMIT}


def test_the_measure_tells_one_noise_from_another(sheet):
    names, ours, theirs = sheet
    assert (
        np.abs(ours[names.index("noise 3D Color")] - theirs[names.index("noise 4D Color")]).mean()
        > LIMIT
    )
