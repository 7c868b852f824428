"""A point cloud's spheres, as instances of one mesh or joined into one."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..problems import Losses
from ..writer import Fields
from .meshes import Needs, four_of, tame
from .rna import read

_RINGS = 12
# A sphere has about four times the square of its rings.
_JOINED_TRIANGLES = 2_000_000


def unit_sphere(rings: int = _RINGS) -> Fields:
    """Stands for each point of a point cloud."""
    around = 2 * rings
    ring, step = np.divmod(np.arange((rings + 1) * around), around)
    down, turn = np.pi * ring / rings, 2 * np.pi * step / around
    across = np.sin(down).round(12)  # Exactly zero at both poles, so that they are closed.
    points = np.column_stack([across * np.cos(turn), across * np.sin(turn), np.cos(down)])
    here = np.arange(rings * around)
    right = here - step[here] + (step[here] + 1) % around
    upper = np.column_stack([here, here + around, right])[around:]
    lower = np.column_stack([right, here + around, right + around])[:-around]
    return {
        "positions": points.astype("<f4"),
        "normals": points.astype("<f4"),
        "triangles": np.vstack([upper, lower]).astype("<u4"),
    }


def spheres_of(cloud: Any) -> NDArray[Any]:
    """Each point's transform, within the object."""
    centres = read(cloud.attributes["position"].data, "vector", np.float32, 3)
    radius = cloud.attributes.get("radius")
    radii = read(radius.data, "value", np.float32) if radius else np.full(len(centres), 0.01)
    spheres = np.eye(4, dtype=np.float32) * radii.astype(np.float32)[:, None, None]
    spheres[:, :3, 3], spheres[:, 3, 3] = centres, 1
    return spheres


def joined_spheres(thing: Any, needs: Needs, losses: Losses) -> Fields:
    """For a material that reads the points' attributes, which instances cannot have."""
    spheres = tame(spheres_of(thing.data))
    count = len(spheres)
    sphere = unit_sphere(min(max(math.isqrt(_JOINED_TRIANGLES // (4 * count)), 2), _RINGS))
    corners = len(sphere["positions"])

    def spread(name: str) -> NDArray[Any]:
        attribute = thing.data.attributes.get(name)
        if name.startswith("\0"):
            losses.add("Points have only the attributes that are asked for by name", thing.name)
        values = None if attribute is None else four_of(attribute)
        return tame(np.zeros((count, 4)) if values is None else values).repeat(corners, 0)

    firsts = np.arange(count, dtype="<u4")[:, None, None] * corners
    return {
        "positions": tame(sphere["positions"] * spheres[:, :1, :1] + spheres[:, None, :3, 3]),
        "normals": np.tile(sphere["normals"], (count, 1)),
        "triangles": (sphere["triangles"] + firsts).astype("<u4"),
        "uv_sets": [tame(spread(name)[:, :2] * (1, -1) + (0, 1)) for name in needs.uv_maps],
        "attributes": [spread(name) for name in needs.attributes],
    }
