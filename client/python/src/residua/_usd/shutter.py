"""The camera's shutter, and how many motion keys the stage needs within it."""

import math
from typing import Any, NamedTuple

import numpy as np
from pxr import UsdGeom

from residua._exporters.problems import Losses
from residua._exporters.writer import Fields, schema
from residua._exporters.writer.shutter import motion_offsets
from residua._usd.settings import Settings
from residua._usd.stage import all_prims
from residua._usd.timing import value_at, varies

_LONGEST = 8  # The renderer's limit, in frames.
_MOST_STEPS = 16
# Between two keys a rotation goes the shorter way round, and a child that it carries cuts its arc.
_DEGREES_IN_A_STEP = 30
_CURVED_STEPS = 4
_PLACES = ("xformOp:", "points", "positions", "orientations", "rotations", "translations")


class Shutter(NamedTuple):
    settings: Fields
    """Its fields of RenderSettings."""
    shift: float
    """In time codes. The renderer's shutter opens, closes or is centred on a frame, so for any
    other, things are placed as they are in its middle."""
    offsets: list[float]
    """Of the motion keys, in frames."""


def _steps_for(attribute: Any, length: float) -> float:
    name = attribute.GetName()
    if name in ("accelerations", "angularVelocities"):
        own = UsdGeom.MotionAPI(attribute.GetPrim()).ComputeNonlinearSampleCount() - 1
        return float(max(own, _CURVED_STEPS))
    if not name.startswith(_PLACES) or not varies(attribute):
        return 0
    if len(times := attribute.GetTimeSamples()) < 2:  # A spline.
        return _CURVED_STEPS
    rates = 1 / np.diff(times)
    if name.startswith("xformOp:rotate"):
        none = attribute.GetTypeName().defaultValue
        angles = np.array([value_at(attribute, time, none) for time in times], float)
        turns = np.abs(np.diff(angles.reshape(len(times), -1), axis=0)).max(axis=1)
        rates *= np.maximum(np.nan_to_num(turns) / _DEGREES_IN_A_STEP, 1)
    return float(rates.max() * length)


def _steps(stage: Any, length: float) -> int:
    """Through a shutter of this many time codes. They are even, so that a centred one has the frame
    among them."""
    attributes = (each for prim in all_prims(stage) for each in prim.GetAuthoredAttributes())
    most = max((_steps_for(each, length) for each in attributes), default=0)
    return 2 * max(math.ceil(min(most, _MOST_STEPS) / 2 - 1e-6), 1)


def _own_interval(settings: Settings, losses: Losses) -> tuple[float, float]:
    """In time codes."""
    if not (camera := settings.camera) or settings.get("disableMotionBlur", False):
        return 0, 0
    ends = [camera.GetAttribute(f"shutter:{name}") for name in ("open", "close")]
    opens, closes = (value_at(each, camera.GetStage().GetStartTimeCode(), 0) for each in ends)
    path = str(camera.GetPath())
    if varies(*ends):
        losses.add("A shutter that changes stays as it is at the start", path)
    if not 0 <= closes - opens <= _LONGEST * settings.codes_per_frame:
        losses.add(f"A shutter that is not open for 0 to {_LONGEST} frames is ignored", path)
        return 0, 0
    return opens, opens if settings.get("instantaneousShutter", False) else closes


def shutter_of(stage: Any, settings: Settings, overrides: Fields, losses: Losses) -> Shutter:
    opens, closes = _own_interval(settings, losses)
    position, shift = schema.SHUTTER_CENTER, (opens + closes) / 2
    if opens != closes and 0 in (opens, closes):
        position, shift = schema.SHUTTER_END if opens else schema.SHUTTER_START, 0
    if overrides.get("shutter") == 0 or "shutter_position" in overrides:
        shift = 0
    length = overrides.get("shutter", (closes - opens) / settings.codes_per_frame)
    if not length:
        return Shutter({}, shift, [])
    fields = {"shutter": length, "shutter_position": overrides.get("shutter_position", position)}
    steps = _steps(stage, length * settings.codes_per_frame)
    return Shutter(fields, shift, motion_offsets(fields, steps))
