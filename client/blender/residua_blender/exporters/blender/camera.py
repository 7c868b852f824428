"""The camera, for a picture of a given size."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..problems import ExportError, Losses
from ..writer import Fields
from .rna import cycles_setting, unit, y_up


def _focus_distance(camera: Any) -> float:
    focus = camera.data.dof
    if (target := focus.focus_object) is None:
        return float(focus.focus_distance)
    matrix = target.matrix_world
    if target.pose and (bone := target.pose.bones.get(getattr(focus, "focus_subtarget", ""))):
        matrix = matrix @ bone.matrix
    axis = camera.matrix_world.col[2].xyz.normalized()
    return abs(float(axis.dot(matrix.translation - camera.matrix_world.translation)))


def _depth_of_field(camera: Any) -> dict[str, Any]:
    if camera.type != "CAMERA" or not camera.data.dof.use_dof:
        return {}
    lens, focus = camera.data, camera.data.dof
    focal_length = 1 if lens.type == "ORTHO" else lens.lens / 1000
    fields = {
        "aperture_radius": focal_length / (2 * max(focus.aperture_fstop, 1e-5)),
        "focus_distance": max(_focus_distance(camera), 1e-5),
        "aperture_ratio": max(focus.aperture_ratio, 1e-3),
    }
    if focus.aperture_blades >= 3:
        # Cycles puts the middle of a side at this angle, and we put a corner.
        corner = focus.aperture_rotation + math.pi / focus.aperture_blades
        fields |= {"aperture_blades": focus.aperture_blades, "aperture_rotation": corner}
    return fields


def _without_scale(camera: Any, losses: Losses) -> Any:
    """A negative scale stays, and mirrors the picture."""
    transform = y_up(np.array(camera.matrix_world, float))
    x, y, back = (unit(column) for column in transform[:, :3].T)
    right = unit(np.cross(y, back))
    if not (np.isfinite(transform).all() and right.any()):
        raise ExportError(f'the camera "{camera.name}" has no direction: its scale is zero')
    if max(abs(x @ y), abs(y @ back), abs(back @ x)) > 1e-3:
        losses.add("The camera loses its shear", camera.name)
    up = np.cross(back, right)
    return np.column_stack([-right if right @ x < 0 else right, up, back, transform[:, 3]]).ravel()


def _lens_of(thing: Any) -> Any:
    """Blender can look through any object, and through a spot it sees the cone."""
    if thing.type == "CAMERA":
        return thing.data
    cone = getattr(thing.data, "spot_size", None)
    return SimpleNamespace(
        type="PERSP",
        lens=50 if cone is None else max(16 / math.tan(cone / 2), 0.1),
        sensor_fit="AUTO",
        sensor_width=36,
        shift_x=0,
        shift_y=0,
        clip_start=1e-5,
        clip_end=1e5,
    )


def camera_of(camera: Any, scene: Any, size: tuple[int, int], losses: Losses) -> Fields:
    """A SceneCamera. `camera` and `scene` are evaluated."""
    lens = _lens_of(camera)
    if lens.type not in ("PERSP", "ORTHO"):
        losses.add("Panoramic and custom cameras are rendered in perspective", camera.name)

    # The sensor spans the picture's width or its height, and shifts are shares of that span.
    pixel_aspect = scene.render.pixel_aspect_x / scene.render.pixel_aspect_y
    shape = size[0] * pixel_aspect / size[1]
    spans_width = lens.sensor_fit == "HORIZONTAL" or (lens.sensor_fit == "AUTO" and shape > 1)
    span = shape if spans_width else 1  # In heights of the picture.
    sensor = lens.sensor_height if lens.sensor_fit == "VERTICAL" else lens.sensor_width
    if lens.type == "ORTHO":
        projection = {"half_height": max(lens.ortho_scale, 1e-9) / (2 * span)}
    else:
        projection = {"yfov": 2 * math.atan(sensor / (2 * span * lens.lens))}
    return {
        "transform": _without_scale(camera, losses),
        **projection,
        "aspect_ratio": size[0] / size[1],
        "pixel_aspect": pixel_aspect,
        "shift": (lens.shift_x * span, lens.shift_y * span),
        "clip_near": lens.clip_start,
        "clip_far": max(lens.clip_end, lens.clip_start * (1 + 1e-6)),
        "exposure": cycles_setting(scene, "film_exposure", 1),
        **_depth_of_field(camera),
    }
