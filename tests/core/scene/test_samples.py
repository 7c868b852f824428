"""The public glTF samples, rendered by the real program."""

from collections import defaultdict

import numpy as np

from support.images import read_rgb
from support.programs import residua


def test_every_sample_shows_something_and_its_encodings_agree(shared, tmp_path):
    pictures = defaultdict(list)
    for path in sorted((shared / "samples").rglob("*.gl*")):
        if path.suffix not in (".gltf", ".glb"):
            continue
        frame = tmp_path / path.parent.name / f"{path.stem}.exr"
        residua("render", path, "--size", "32x24", "--spp", 4, "--frames", 1, "-o", frame)
        picture = read_rgb(frame)
        assert np.isfinite(picture).all(), path
        assert np.ptp(picture) > 0.01, f"{path} shows nothing"
        pictures[path.stem].append(picture.mean(axis=(0, 1)))
    assert pictures
    for name, means in pictures.items():
        assert np.allclose(means, means[0], rtol=0.05), f"the encodings of {name} differ"
