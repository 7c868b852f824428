"""USD's errors and warnings, in words for the user."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pxr import Tf, UsdUtils

from residua._exporters.problems import ExportError

_MOST_CAUSES = 8
# What USD warns of, and yet does as the file means.
_HARMLESS = ("MaterialBindingAPI is not applied",)


def one_line(text: str) -> str:
    """One of USD's messages, without what differs from run to run."""
    text = re.sub(r",@anon:[^@]*@|:SDF_FORMAT_ARGS:[^@]*|anon:0x\w+:|; skipping", "", text)
    text = re.sub(
        r"\((instantiating|recomposing|computing)[^()]*stage.*", "", text, flags=re.DOTALL
    )
    return " ".join(text.split()).rstrip(". ")


def some_of(causes: list[str]) -> str:
    causes = list(dict.fromkeys(causes))
    more = len(causes) - _MOST_CAUSES
    return "; ".join(causes[:_MOST_CAUSES]) + (f"; and {more} more" if more > 0 else "")


def causes_of(error: Any) -> str:
    """Of a Tf.ErrorException."""
    return some_of([one_line(each.commentary) for each in error.args])


class Warnings:
    """What USD would print."""

    def __init__(self) -> None:
        self._delegate = UsdUtils.CoalescingDiagnosticDelegate()

    def take(self) -> list[str]:
        texts = (each.commentary for each in self._delegate.TakeUncoalescedDiagnostics())
        return [one_line(text) for text in texts if not any(each in text for each in _HARMLESS)]


@contextmanager
def naming(subject: Any) -> Iterator[None]:
    """USD hands over whatever a layer holds, be it a string in place of a schema's points."""
    try:
        yield
    except Tf.ErrorException as error:
        raise ExportError(f"cannot read {subject}: {causes_of(error)}") from None
    except (TypeError, ValueError, IndexError, OverflowError) as error:
        cause = one_line(str(error))[:200]
        raise ExportError(f"a value of {subject} has the wrong type or size: {cause}") from None
