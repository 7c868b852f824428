"""Naming and writing delivered files, as the command line does."""

import re
import shutil
import uuid
from pathlib import Path

from residua._connection import StrPath
from residua.errors import BadInputError
from residua.v1 import image_pb2

_FORMATS = {
    ".exr": image_pb2.IMAGE_FORMAT_EXR,
    ".png": image_pb2.IMAGE_FORMAT_PNG,
    ".jpg": image_pb2.IMAGE_FORMAT_JPEG,
    ".jpeg": image_pb2.IMAGE_FORMAT_JPEG,
}


class OutputPattern:
    def __init__(self, pattern: StrPath, frame_count: int) -> None:
        self._path = Path(pattern)
        if self._path.suffix.lower() not in _FORMATS:
            raise BadInputError(f'the output "{pattern}" must end in .exr, .png or .jpg')
        self.format = _FORMATS[self._path.suffix.lower()]
        self._places = list(re.finditer(r"#+|%(0\d)?d", self._path.name))
        if frame_count > 1 and not self._places:
            raise BadInputError(f'the output "{pattern}" needs #### for its {frame_count} frames')

    def path_of(self, frame: int) -> Path:
        if not self._places:
            return self._path
        place, name = self._places[-1], self._path.name
        if place[0].startswith("#"):
            number = f"{frame:0{len(place[0]) + (frame < 0)}d}"
        else:
            number = place[0] % frame
        return self._path.with_name(name[: place.start()] + number + name[place.end() :])


def write_atomically(path: Path, data: bytes | Path) -> None:
    """The bytes, or those of another file."""
    hidden = path.with_name(f".residua-{uuid.uuid4().hex}.tmp")
    try:
        if isinstance(data, Path):
            shutil.copyfile(data, hidden)
        else:
            hidden.write_bytes(data)
        hidden.replace(path)
    finally:
        hidden.unlink(missing_ok=True)
