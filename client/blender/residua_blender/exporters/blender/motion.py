"""Motion blur as the file sets it: the shutter, and what moves in how many steps."""

from enum import IntEnum
from typing import Any

from ..writer import Fields
from ..writer.schema import SHUTTER_CENTER, SHUTTER_END, SHUTTER_START
from .rna import cycles_setting

_POSITIONS = {"CENTER": SHUTTER_CENTER, "START": SHUTTER_START, "END": SHUTTER_END}
_MOST_STEPS = 64  # Each is one more evaluation of the scene.


class Blur(IntEnum):
    NONE = 0
    TRANSFORM = 1
    DEFORMATION = 2


def shutter_fields(scene: Any) -> Fields:
    render = scene.render
    position = getattr(render, "motion_blur_position", None) or cycles_setting(
        scene, "motion_blur_position", "CENTER"
    )
    return {
        "shutter": render.motion_blur_shutter if render.use_motion_blur else None,
        "shutter_position": _POSITIONS[position],
    }


def blur_of(*things: Any) -> Blur:
    """Of an object and its instancer, either of which can turn it off."""
    if not all(cycles_setting(each, "use_motion_blur", True) for each in things):
        return Blur.NONE
    deforms = all(cycles_setting(each, "use_deform_motion", True) for each in things)
    return Blur.DEFORMATION if deforms else Blur.TRANSFORM


def steps_of(things: Any) -> int:
    """Through the shutter, for whichever asks for the most. Cycles' Steps is a power of two."""
    powers = (cycles_setting(each, "motion_steps", 1) for each in things if blur_of(each))
    return int(min(2 ** max(powers, default=1), _MOST_STEPS))


def lost_shutter_settings(scene: Any) -> dict[str, Any]:
    points = scene.render.motion_blur_shutter_curve.curves[0].points
    return {
        "the shutter's curve": len({point.location.y for point in points}) > 1,
        "a rolling shutter": cycles_setting(scene, "rolling_shutter_type", "NONE") != "NONE",
    }
