"""Protobuf enums as the words of the command line: ESTIMATOR_FIRST_CHANGE is "first-change"."""

from typing import Any

from residua.errors import BadInputError


def _words(enum: Any) -> dict[int, str]:
    prefix = enum.Name(0).removesuffix("UNSPECIFIED")
    return {
        number: name.removeprefix(prefix).lower().replace("_", "-")
        for name, number in enum.items()
        if number != 0
    }


def word_for(enum: Any, number: int) -> str:
    return _words(enum).get(number, "unknown")


def number_for(enum: Any, word: str, what: str) -> Any:
    numbers = {name: number for number, name in _words(enum).items()}
    if word not in numbers:
        raise BadInputError(f"{what} is {word!r}, but must be one of {', '.join(numbers)}")
    return numbers[word]
