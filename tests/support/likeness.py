"""How far one of our pictures is from another renderer's, noise apart."""

import numpy as np

from support.images import read_exr


def blocks(path, channels):
    """The means of 8 by 8 pixels, with highlights compressed."""
    picture = np.dstack([read_exr(path)[0][name] for name in channels])
    means = picture.reshape(len(picture) // 8, 8, -1, 8, len(channels)).mean(axis=(1, 3)).clip(0)
    return means / (1 + means)


def distance(ours, theirs, channels="RGB"):
    return (
        np.abs(blocks(ours, channels) - blocks(theirs, channels)).mean()
        / blocks(theirs, channels).mean()
    )
