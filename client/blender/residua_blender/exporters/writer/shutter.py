"""The instants at which a frame needs motion keys."""

from .schema import SHUTTER_END, SHUTTER_START
from .wire import Fields


def motion_offsets(settings: Fields, steps: int) -> list[float]:
    """The ends of equal steps through the shutter of some RenderSettings, but for the frame
    itself. They are in frames after it."""
    position = settings.get("shutter_position") or 0
    before = {SHUTTER_START: 0, SHUTTER_END: 1}.get(position, 0.5)
    offsets = (
        (step / steps - before) * (settings.get("shutter") or 0) for step in range(steps + 1)
    )
    return [offset for offset in offsets if offset != 0]
