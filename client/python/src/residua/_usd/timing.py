"""Frames as time codes, and values that hold still to the last bit between equal samples."""

import bisect
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class Moment(NamedTuple):
    """In time codes. Places are those at `time`; what there is, and its look, those at `frame`."""

    time: float
    frame: float

    def scaled(self, blur: float) -> "Moment":
        return (
            self if blur == 1 else Moment(self.frame + blur * (self.time - self.frame), self.frame)
        )


def varies(*attributes: Any) -> bool:
    return any(each and each.ValueMightBeTimeVarying() for each in attributes)


def settled(attribute: Any, time: float) -> float:
    """A time at which the attribute has the same value, without rounding where it holds.

    USD blends (1 - t) a + t b, whose last bits wander with t even if a is b. That would make a
    thing dynamic while it stands still.
    """
    around: Any = (attribute and attribute.GetBracketingTimeSamples(time)) or ()
    holds = len(set(around)) == 2 and attribute.Get(around[0]) == attribute.Get(around[1])
    return float(around[0]) if holds else time


def value_at(attribute: Any, time: float, default: Any = None) -> Any:
    value = attribute.Get(settled(attribute, time)) if attribute else None
    return default if value is None else value


def array_at(attribute: Any, time: float, dtype: Any) -> Array:
    return np.array(value_at(attribute, time, ()), dtype, ndmin=1)


def steady(compute: Callable[[float], Array], samples: Sequence[float], time: float) -> Array:
    """`compute(time)`, but rows that are the same at the samples on either side are as there."""
    now, after = compute(time), bisect.bisect_left(samples, time)
    if after in (0, len(samples)) or samples[after] == time or not now.size:
        return now
    first, last = compute(samples[after - 1]), compute(samples[after])
    if not first.shape == last.shape == now.shape:
        return now
    within = tuple(range(1, now.ndim))
    # A wheel may be the same at both, and have turned between them.
    near = np.abs(now - first).max(within) <= 1e-6 * np.abs(first).max(within)
    holds = near & (first == last).all(within)
    now[holds] = first[holds]
    return now
