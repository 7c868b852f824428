"""The camera, for a picture of a given size."""

import math
from typing import Any

import numpy as np
from pxr import UsdGeom

from residua._exporters.problems import ExportError, Losses
from residua._exporters.writer import Fields
from residua._usd.poses import FARTHEST, Pose, unit
from residua._usd.settings import Settings
from residua._usd.timing import Array, Moment, value_at

_TENTH = 0.1  # Apertures and focal lengths are in tenths of the stage's unit.


def _conformed(width: float, height: float, settings: Settings) -> tuple[float, float]:
    """The aperture's height once it has the picture's shape, and a pixel's aspect ratio."""
    pixels = settings.size[0] / settings.size[1]
    pixel_aspect = settings.get("pixelAspectRatio", 1)
    policy = settings.get("aspectRatioConformPolicy", "expandAperture")
    if policy == "adjustPixelAspectRatio":
        return height, width / height / pixels
    if not pixel_aspect > 0:
        raise ExportError(f"the render settings' pixelAspectRatio is {pixel_aspect:g}")
    by_width = width / (pixels * pixel_aspect)
    heights = {
        "cropAperture": min(height, by_width),
        "adjustApertureWidth": height,
        "adjustApertureHeight": by_width,
    }
    return heights.get(policy, max(height, by_width)), pixel_aspect


def _without_scale(matrix: Array, path: str, losses: Losses) -> Array:
    """A negative scale stays, and mirrors the picture."""
    axes = unit(matrix[:3, :3])
    right = unit(np.cross(axes[1], axes[2]))
    if not right.any() or not axes[0].any():
        raise ExportError(f"the camera {path} has no direction: its scale is zero")
    if not np.allclose(
        matrix[:3, :3] @ axes.T / np.linalg.norm(matrix[2, :3]), np.eye(3), atol=1e-3
    ):
        losses.add("The camera loses its shear or uneven scale", path)
    up = np.cross(axes[2], right)
    return np.column_stack([math.copysign(1, right @ axes[0]) * right, up, axes[2], matrix[3, :3]])


def camera_of(pose: Pose, settings: Settings, moment: Moment, losses: Losses) -> Fields:
    """A SceneCamera."""
    prim, path = settings.camera, str(settings.camera.GetPath())

    def get(name: str) -> Any:
        return value_at(prim.GetAttribute(name), moment.time)

    def length(name: str) -> float:
        if not 0 < (value := get(name)) < FARTHEST:
            raise ExportError(f"{path}.{name} is {value:g}, and must be above zero")
        return float(value)

    matrix = pose.at(moment.time)
    metres = float(np.linalg.norm(matrix[2, :3]))  # In the camera's unit.
    height, pixel_aspect = _conformed(
        length("horizontalAperture"), length("verticalAperture"), settings
    )
    near, far = (float(each) * metres for each in get("clippingRange"))
    if not near < far:
        raise ExportError(f"{path}.clippingRange ends before it starts")
    fields = {
        "transform": _without_scale(matrix, path, losses).ravel() + 0,
        "aspect_ratio": settings.size[0] / settings.size[1],
        "pixel_aspect": pixel_aspect,
        "shift": [get(f"{way}ApertureOffset") / height for way in ("horizontal", "vertical")],
        "clip_near": max(near, 0),
        "clip_far": far,
        "exposure": UsdGeom.Camera(prim).ComputeLinearExposureScale(moment.frame),
    }
    if len(get("clippingPlanes")):
        losses.add("The camera's further clipping planes are ignored", path)
    if get("projection") == "orthographic":
        return fields | {"half_height": height * _TENTH * metres / 2}
    fields["yfov"] = 2 * math.atan(height / (2 * length("focalLength")))
    if get("fStop") > 0 and not settings.get("disableDepthOfField", False):
        if get("focusDistance") > 0:
            fields["aperture_radius"] = get("focalLength") * _TENTH * metres / (2 * get("fStop"))
            fields["focus_distance"] = get("focusDistance") * metres
        else:
            losses.add("A camera with an fStop but no focusDistance is a pinhole", path)
    return fields
