"""Colour spaces. The renderer works in linear Rec. 709."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from pxr import Gf, Sdf, Usd

from residua._usd.timing import Array

_WORKING = "lin_rec709_scene"
# USD's names, and what MaterialX and OpenColorIO's configurations call the same, in lower case.
_OTHER_NAMES = {
    _WORKING: (
        *("raw", "data", "identity", "none", "unknown", "non-color", "utility - raw", "linear"),
        *("lin_rec709", "lin_srgb", "linear rec.709", "linear rec.709 (srgb)", "scene_linear"),
        *("utility - linear - srgb", "scene-linear rec.709-srgb"),
    ),
    "srgb_rec709_scene": (
        *("srgb", "srgb_texture", "srgb_tx", "srgb - texture", "utility - srgb - texture"),
        "srgb encoded rec.709 (srgb)",
    ),
    "lin_ap1_scene": ("acescg", "lin_ap1", "aces - acescg"),
    "lin_ap0_scene": ("aces2065-1", "lin_ap0", "aces - aces2065-1"),
    "g22_ap1_scene": ("g22_ap1",),
    "g18_rec709_scene": ("g18_rec709", "gamma18"),
    "g22_rec709_scene": ("g22_rec709", "gamma22"),
    "g24_rec709_scene": ("g24_rec709", "gamma24", "rec709_display"),
    "g22_adobergb_scene": ("adobergb",),
    "lin_adobergb_scene": ("lin_adobergb",),
    "lin_p3d65_scene": ("lin_displayp3",),
    "srgb_p3d65_scene": ("srgb_displayp3",),
    "lin_rec2020_scene": ("lin_rec2020",),
}
_NAMES = {other: name for name, others in _OTHER_NAMES.items() for other in others}


class Space(NamedTuple):
    is_srgb: bool = False
    """Whether it has sRGB's curve. Otherwise it has `gamma`."""
    gamma: float = 1
    matrix: tuple[tuple[float, ...], ...] = ()
    """From its primaries to ours, for a column. Empty if they are ours."""


LINEAR, SRGB = Space(), Space(is_srgb=True)


@cache
def space_named(name: str) -> Space | None:
    name = _NAMES.get(name.lower(), name)
    if not Gf.ColorSpace.IsValid(name):
        return None
    space, ours = Gf.ColorSpace(name), Gf.ColorSpace(_WORKING)
    matrix = np.linalg.solve(np.array(ours.GetRGBToXYZ()), np.array(space.GetRGBToXYZ()))
    rows = () if np.allclose(matrix, np.eye(3), atol=1e-5) else tuple(map(tuple, matrix.tolist()))
    is_srgb = space.GetLinearBias() > 0
    return Space(is_srgb, 1 if is_srgb else space.GetGamma(), rows)


def is_working_space(name: str) -> bool:
    return not name or space_named(name) == LINEAR


def space_name_of(attribute: Any) -> str:
    """Its own, or the one that it inherits. Empty if none is named."""
    inherited = Usd.ColorSpaceAPI.ComputeColorSpaceName
    return str(attribute.GetColorSpace() or inherited(attribute.GetPrim(), None))


def converted(rows: Array, space: Space) -> Array:
    """The first three numbers of each row."""
    rgb = rows[:, :3].astype(float)
    if space.is_srgb:
        rgb = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb.clip(0) + 0.055) / 1.055) ** 2.4)
    rgb = np.sign(rgb) * np.abs(rgb) ** space.gamma
    rgb = rgb @ np.transpose(space.matrix) if space.matrix else rgb
    return np.hstack([rgb, rows[:, 3:]]).astype(rows.dtype)


def to_working_space(rows: Array, attribute: Any) -> Array:
    """What is no colour stays as it is."""
    if attribute.GetTypeName().role != Sdf.ValueRoleNames.Color:
        return rows
    if is_working_space(name := space_name_of(attribute)):
        return rows
    if (space := space_named(name)) is None:
        Usd.ColorSpaceAPI.ComputeColorSpace(attribute, None)  # USD's warning names it.
        return rows
    return converted(rows, space)
