"""Images: as their files where the renderer can read those, and else as pixels."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from tempfile import TemporaryDirectory
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

from ..problems import ExportError, Losses
from ..writer import Fields, SceneWriter
from .rna import address, is_placeholder, path_of

_SIGNATURES = (b"\x89PNG", b"\xff\xd8\xff", b"RIFF....WEBP")
_LINEAR = {"Non-Color", "Raw", "Linear", "Linear Rec.709", "Generic Data", "scene_linear"}
_LARGEST = 1e14


def is_missing(image: Any) -> bool:
    if image.source in ("GENERATED", "VIEWER") or image.packed_files or image.is_dirty:
        return False
    if image.source == "TILED":
        return not any(os.path.isfile(_tile_path(image, tile.number)) for tile in image.tiles)
    if image.source == "SEQUENCE":
        return False  # Each frame's file is looked for when it is needed.
    if not os.path.isfile(path_of(image)):
        return True
    return _encoded(_read(path_of(image), 12)) is None and 0 in image.original.size[:]


def check_image(image: Any, losses: Losses) -> None:
    if image is not None and not is_placeholder(image) and is_missing(image):
        losses.add_missing(f'the image "{image.name}"', path_of(image))


def _tile_path(image: Any, number: int) -> str:
    row, column = divmod(number - 1001, 10)
    path = path_of(image).replace("<UDIM>", str(number))
    return path.replace("<UVTILE>", f"u{column + 1}_v{row + 1}")


def _sequence_path(image: Any, user: Any, frame: int) -> str:
    """The last number in the file's name counts the frames."""
    count, place = user.frame_duration, frame - user.frame_start + 1
    place = (place - 1) % count + 1 if user.use_cyclic and count else min(max(place, 0), count)
    number = place + user.frame_offset if count else 0
    folder, name = os.path.split(path_of(image))
    stem, suffix = os.path.splitext(name)
    stem = re.sub(r"\d+(?=\D*$)", lambda digits: str(max(number, 0)).zfill(len(digits[0])), stem)
    return os.path.join(folder, stem + suffix)


def _read(path: str, most_bytes: int = -1) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(most_bytes)
    except OSError:
        return b""


def _encoded(data: bytes) -> bytes | None:
    return data if any(re.match(each, data[:12], re.DOTALL) for each in _SIGNATURES) else None


def _pixels(image: Any) -> NDArray[np.float32]:
    """[height][width][4], rows from the top."""
    width, height = image.size
    if width == 0 or height == 0:
        raise ExportError(f'cannot decode the image "{image.name}" at {path_of(image)}')
    values = np.empty(width * height * image.channels, np.float32)
    image.pixels.foreach_get(values)
    pixels = np.ones((height, width, 4), np.float32)
    pixels[..., : 3 if image.channels == 1 else image.channels] = values.reshape(height, width, -1)[
        ::-1
    ]
    return np.nan_to_num(pixels, copy=False, posinf=0, neginf=0).clip(-_LARGEST, _LARGEST)


@contextmanager
def _loaded(data: bytes, like: Any) -> Iterator[Any]:
    """A file as an image. Its values are as stored, unless the space of `like` needs Blender."""
    with TemporaryDirectory(prefix="residua-") as folder:
        path = os.path.join(folder, os.path.basename(path_of(like)).replace("<", "_") or "image")
        with open(path, "wb") as file:
            file.write(data)
        image = bpy.data.images.load(path)
        try:
            space = like.colorspace_settings.name
            image.colorspace_settings.name = "Non-Color" if _is_plain(like) else space
            image.alpha_mode = "CHANNEL_PACKED"
            yield image
        finally:
            bpy.data.images.remove(image)


def _made_linear(image: Any) -> NDArray[np.float32]:
    """Blender converts only floats from their colour space, so it goes through a float file."""
    floats = bpy.data.images.new(
        "Residua", *image.size, alpha=True, float_buffer=True, is_data=True
    )
    try:
        floats.pixels.foreach_set(_pixels(image)[::-1].ravel())
        with TemporaryDirectory(prefix="residua-") as folder:
            floats.filepath_raw, floats.file_format = os.path.join(folder, "image.exr"), "OPEN_EXR"
            floats.save()
            data = _read(floats.filepath_raw)
    finally:
        bpy.data.images.remove(floats)
    with _loaded(data, image) as converted:
        return _pixels(converted)


def float_fields(pixels: NDArray[Any]) -> Fields:
    return {"rgba_float": pixels.astype("<f4"), "width": pixels.shape[1], "height": pixels.shape[0]}


def _is_plain(image: Any) -> bool:
    space = image.colorspace_settings
    return bool(space.name == "sRGB" or space.name in _LINEAR or space.is_data)


def _from_pixels(image: Any) -> Fields:
    if image.is_float or not _is_plain(image):
        return float_fields(_pixels(image) if image.is_float else _made_linear(image))
    stored = (_pixels(image) * 255).round().astype("u1")
    return {"rgba8": stored, "width": image.size[0], "height": image.size[1]}


def _from_file(data: bytes, image: Any) -> Fields:
    if _is_plain(image) and _encoded(data):
        return {"encoded": data}
    with _loaded(data, image) as loaded:
        if 0 in loaded.size[:]:
            raise ExportError(f'cannot decode the image "{image.name}" at {path_of(image)}')
        return _from_pixels(loaded)


def _is_in_memory(image: Any) -> bool:
    return bool(image.source not in ("FILE", "TILED", "SEQUENCE") or image.is_dirty)


def _alpha_of(image: Any, is_float: bool, is_used: bool) -> str:
    """Cycles blends colours times alpha, and divides again only if alpha is used. Of a file on
    disk it goes by the format, whatever the image's own setting."""
    if image.alpha_mode in ("NONE", "CHANNEL_PACKED") or image.colorspace_settings.is_data:
        return "NONE" if image.alpha_mode == "NONE" else "CHANNEL_PACKED"
    is_multiplied = image.alpha_mode == "PREMUL"
    if _is_in_memory(image):
        is_multiplied |= is_float
    elif not image.packed_files and not image.filepath.lower().endswith((".tif", ".tiff")):
        is_multiplied = image.filepath.lower().endswith(".exr")
    if is_multiplied:
        return "DIVIDE" if is_used else "CHANNEL_PACKED"
    return "STRAIGHT" if is_used else "MULTIPLY"


@dataclass(frozen=True)
class Stored:
    """What an image node says of its images."""

    numbers: list[int]
    tiles: list[int]
    color_space: str
    alpha: str


class Images:
    def __init__(self, depsgraph: Any, writer: SceneWriter, losses: Losses) -> None:
        self.depsgraph = depsgraph
        self._writer, self._losses = writer, losses
        # By the image, and the file or tile: its number, and whether it is of floats.
        self._written: dict[tuple[int, str], tuple[int, bool] | None] = {}

    def of_floats(self, pixels: NDArray[Any]) -> int:
        """The number of linear pixels, [height][width][4], rows from the top."""
        return self._writer.image(float_fields(pixels))

    def stored(self, image: Any, user: Any, uses_alpha: bool) -> Stored | None:
        """None if it is missing."""
        image = image.original
        if image.source == "SEQUENCE":
            paths = {0: _sequence_path(image, user, self.depsgraph.scene_eval.frame_current)}
        elif image.source == "TILED":
            paths = {tile.number: _tile_path(image, tile.number) for tile in image.tiles}
        else:
            paths = {0: ""}
        found = {tile: x for tile, path in paths.items() if (x := self._write(image, tile, path))}
        if not found:
            return None
        is_float = next(iter(found.values()))[1]
        is_converted = is_float and _is_in_memory(image)
        is_srgb = image.colorspace_settings.name == "sRGB" and not is_converted
        alpha = _alpha_of(image, is_float, uses_alpha)
        numbers = [number for number, _ in found.values()]
        return Stored(numbers, [x for x in found if x], "sRGB" if is_srgb else "Linear", alpha)

    def _write(self, image: Any, tile: int, path: str) -> tuple[int, bool] | None:
        key = address(image), f"{tile} {path}"
        if key not in self._written:
            fields = self._of_part(image, tile, path) if path else self._of_whole(image)
            self._written[key] = (
                (self._writer.image(fields), "rgba_float" in fields) if fields else None
            )
        return self._written[key]

    def _of_part(self, image: Any, tile: int, path: str) -> Fields | None:
        packed = (x.packed_file for x in image.packed_files if getattr(x, "tile_number", 0) == tile)
        if data := next((bytes(each.data) for each in packed), b"") or _read(path):
            return _from_file(data, image)
        self._losses.add_missing(f'the image "{image.name}"', path)
        return None

    def _of_whole(self, image: Any) -> Fields | None:
        check_image(image, self._losses)
        if is_placeholder(image) or is_missing(image):
            return None
        if image.source == "MOVIE":
            self._losses.add("A movie shows one frame throughout", image.name)
        if image.source == "VIEWER" and 0 in image.size[:]:
            return None
        if _is_in_memory(image):
            return _from_pixels(image)
        data = bytes(image.packed_file.data) if image.packed_file else _read(path_of(image))
        return _from_file(data, image)
