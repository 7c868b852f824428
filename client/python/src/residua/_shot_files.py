"""Finds the files that a shot's file names, under the names that the server will ask for."""

import json
import re
import struct
import unicodedata
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from urllib.parse import unquote_to_bytes

from google.protobuf.message import DecodeError

from residua._connection import read_file
from residua.v1 import scene_pb2


def _as_text(raw: bytes) -> str:
    try:
        return raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def _uris(data: bytes) -> Iterator[str]:
    """None for a file that is broken, or is a protobuf scene: the server says what is wrong."""
    try:
        if data.startswith(b"glTF"):
            data = data[20 : 20 + struct.unpack_from("<I", data, 12)[0]]
        document = json.loads(_as_text(data).rstrip("\0"))
        for entry in [*document.get("buffers", []), *document.get("images", [])]:
            uri = entry.get("uri", "data:")
            if not uri[:5].lower().startswith("data:"):
                yield uri
    except (ValueError, TypeError, AttributeError, RecursionError, struct.error):
        return


def _array_files(data: bytes) -> list[str]:
    try:
        return list(scene_pb2.Scene.FromString(data).array_files)
    except DecodeError:
        return []


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def find_file(path: Path, name: str) -> Path | None:
    """Follows `name` from a folder, forgiving letter case and the composition of accents."""
    try:
        for part in PurePosixPath(name).parts:
            if (path / part).exists():
                path /= part
            else:
                (path,) = (
                    entry for entry in path.iterdir() if _folded(entry.name) == _folded(part)
                )
    except (OSError, ValueError):
        return None
    return path if path.is_file() else None


def files_named_by(shot: Path) -> dict[str, Path]:
    """Those that are there. The server refuses the job if one that it needs is not."""
    files, data = {}, read_file(shot)
    for name in _array_files(data) if shot.suffix.lower() == ".rscene" else ():
        if re.fullmatch(r"(.*/)?[0-9a-f]{64}", name) and (found := find_file(shot.parent, name)):
            files[name] = found
    for uri in _uris(data):
        for spelling in (_as_text(unquote_to_bytes(uri)), uri):
            name = spelling.replace("\\", "/")
            if found := find_file(shot.parent, name):
                files[name] = found
                break
    return files
