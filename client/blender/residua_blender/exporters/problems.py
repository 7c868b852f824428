"""What stops an export, and what it leaves out."""

from collections import defaultdict

_MOST_NAMES = 8


class ExportError(Exception):
    """Its text is the whole message for the user."""


def listed(names: set[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(sorted(names)[:_MOST_NAMES]) + (f" and {more} more" if more > 0 else "")


class Losses:
    """Whatever is not carried, with the names of the things that it hits."""

    def __init__(self, allow_missing: bool = False) -> None:
        self._names: defaultdict[str, set[str]] = defaultdict(set)
        self._allow_missing = allow_missing
        self._missing: dict[str, str] = {}

    def add(self, loss: str, name: str) -> None:
        self._names[loss].add(name)

    def add_missing(self, what: str, path: str) -> None:
        self._missing.setdefault(path, what)

    def refuse_missing(self) -> None:
        """Names all the missing files at once, so that they can be mended in one go."""
        if self._missing and not self._allow_missing:
            files = "; ".join(f"{what} at {path}" for path, what in sorted(self._missing.items()))
            raise ExportError(f"cannot read {files}. Give --allow-missing to go on without")

    def notices(self) -> list[str]:
        missing = [f"Going on without {what} at {path}." for path, what in self._missing.items()]
        lost = [f"{loss} ({listed(names)})." for loss, names in self._names.items()]
        return sorted(missing) + sorted(lost)
