"""Protobuf's wire format, for the messages in schema.py."""

import struct
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .schema import MESSAGES

# A message, by the names of its fields. None is left out; a list is a repeated field; a dict is a
# message or a map; bytes stand for an array or an encoded message.
Fields = Mapping[str, Any]

_VARINT, _FIXED64, _LENGTH, _FIXED32 = 0, 1, 2, 5
_FLOATS = {"float": ("f", _FIXED32), "double": ("d", _FIXED64)}


def _varint(number: int) -> bytes:
    digits = bytearray()
    while number > 0x7F:
        digits.append(number & 0x7F | 0x80)
        number >>= 7
    digits.append(number)
    return bytes(digits)


def _tag(number: int, wire_type: int) -> bytes:
    return _varint(number << 3 | wire_type)


def _delimited(number: int, payload: bytes) -> bytes:
    return _tag(number, _LENGTH) + _varint(len(payload)) + payload


def _field(number: int, kind: str, value: Any) -> bytes:
    if kind in _FLOATS:
        code, wire_type = _FLOATS[kind]
        if np.ndim(value) == 0:
            return _tag(number, wire_type) + struct.pack("<" + code, value)
        return _delimited(number, np.asarray(value, "<" + code).tobytes())
    if isinstance(value, list):
        return b"".join(_field(number, kind, each) for each in value)
    if kind == "uint":
        return _tag(number, _VARINT) + _varint(int(value))
    if kind == "sint":
        return _tag(number, _VARINT) + _varint(2 * value if value >= 0 else -2 * value - 1)
    if kind == "string":
        return _delimited(number, value.encode(errors="replace"))
    if kind == "bytes":
        return _delimited(number, value if isinstance(value, bytes) else value.tobytes())
    if kind.startswith("map "):
        entries = (
            _field(1, "string" if isinstance(key, str) else "uint", key)
            + _field(2, kind[4:], value[key])
            for key in sorted(value)
        )
        return b"".join(_delimited(number, entry) for entry in entries)
    return _delimited(number, value if isinstance(value, bytes) else encode(kind, value))


def encode_pieces(message: str, fields: Fields) -> Iterator[bytes]:
    """One piece for each field. Joined, they are the message."""
    for name, value in fields.items():
        if value is not None and (piece := _field(*MESSAGES[message][name], value)):
            yield piece


def encode(message: str, fields: Fields) -> bytes:
    return b"".join(encode_pieces(message, fields))
