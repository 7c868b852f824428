"""Images: as their files where the renderer can read those, and else as pixels."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..problems import ExportError, Losses
from ..writer import Fields, SceneWriter
from .rna import is_placeholder, path_of

LUMINANCE = np.array([0.2126, 0.7152, 0.0722])
_SIGNATURES = (b"\x89PNG", b"\xff\xd8\xff", b"RIFF")
_LINEAR = {"Non-Color", "Raw", "Linear", "Linear Rec.709", "Generic Data"}


@dataclass(frozen=True)
class Channel:
    image: Any
    index: int | None
    """Into RGBA, or None for the luminance."""
    inverted: bool = False


WHITE = Channel(None, 0)
# The RGBA of a texture. None stands for a channel that is not read.
Recipe = tuple[Channel | None, ...]


def is_missing(image: Any) -> bool:
    if image.source in ("GENERATED", "VIEWER") or image.packed_file or image.is_dirty:
        return False
    if image.source == "FILE" and not os.path.isfile(path_of(image)):
        return True
    return _file_of(image.original, 4) is None and 0 in image.original.size[:]


def check_image(image: Any, losses: Losses) -> None:
    if image is not None and not is_placeholder(image) and is_missing(image):
        losses.add_missing(f'the image "{image.name}"', path_of(image))


def _file_of(image: Any, most_bytes: int = -1) -> bytes | None:
    """If it is a PNG, JPEG or WebP file, and has not been painted on."""
    if image.source != "FILE" or image.is_dirty:
        return None
    try:
        if image.packed_file:
            data = bytes(image.packed_file.data)
        else:
            with open(path_of(image), "rb") as file:
                data = file.read(most_bytes)
    except OSError:
        return None
    return data if data.startswith(_SIGNATURES) else None


def linear_pixels(image: Any) -> NDArray[np.float32]:
    """[height][width][4], rows from the top, alpha not multiplied in."""
    width, height = image.size
    if width == 0 or height == 0:
        raise ExportError(f'cannot decode the image "{image.name}" at {path_of(image)}')
    values = np.empty(width * height * image.channels, np.float32)
    image.pixels.foreach_get(values)
    values = np.nan_to_num(values.reshape(height, width, -1)[::-1], copy=False)
    pixels = np.ones((height, width, 4), np.float32)
    pixels[..., : 3 if image.channels == 1 else image.channels] = values
    rgb, alpha = pixels[..., :3], pixels[..., 3:]
    if image.alpha_mode == "NONE":
        alpha[:] = 1
    if image.is_float:  # Blender has made these linear, and multiplied them by alpha.
        if image.alpha_mode != "CHANNEL_PACKED" and not image.colorspace_settings.is_data:
            np.divide(rgb, alpha, out=rgb, where=alpha > 0)
    elif image.colorspace_settings.name not in _LINEAR:
        rgb[:] = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    return pixels


def _as_file(recipe: Recipe, srgb: bool) -> Fields | None:
    """The one image's file, if that holds just what the recipe asks for."""
    wanted = {i: channel for i, channel in enumerate(recipe) if channel}
    image = next(iter(wanted.values())).image
    if any(channel != Channel(image, i) for i, channel in wanted.items()):
        return None
    space = image.colorspace_settings.name
    fits = (space == "sRGB" if srgb else space in _LINEAR) and (
        3 not in wanted or image.alpha_mode in ("STRAIGHT", "CHANNEL_PACKED")
    )
    data = _file_of(image) if fits else None
    return {"encoded": data} if data else None


def _as_pixels(recipe: Recipe, srgb: bool) -> tuple[Fields, float]:
    images = {each.image: linear_pixels(each.image) for each in recipe if each and each.image}
    height, width, _ = np.max([pixels.shape for pixels in images.values()], axis=0)
    result = np.ones((height, width, 4), np.float32)
    for i, channel in enumerate(recipe):
        if channel is None or channel.image is None:
            continue
        pixels = images[channel.image]
        plane = pixels[..., :3] @ LUMINANCE if channel.index is None else pixels[..., channel.index]
        rows = np.arange(height) * plane.shape[0] // height
        columns = np.arange(width) * plane.shape[1] // width
        result[..., i] = (1 - plane if channel.inverted else plane)[np.ix_(rows, columns)]
    peak = max(float(result[..., :3].max()), 1) if srgb else 1
    if srgb:
        rgb = np.maximum(result[..., :3] / peak, 0)
        result[..., :3] = np.where(rgb <= 0.0031308, 12.92 * rgb, 1.055 * rgb ** (1 / 2.4) - 0.055)
    name, dtype = ("rgba16", "<u2") if any(x.is_float for x in images) else ("rgba8", "u1")
    stored = (result.clip(0, 1) * np.iinfo(np.dtype(dtype)).max).round().astype(dtype)
    return {name: stored, "width": width, "height": height}, peak


class Images:
    def __init__(self, writer: SceneWriter, losses: Losses) -> None:
        self._writer, self._losses = writer, losses
        self._written: dict[tuple[Recipe, bool], tuple[int, float]] = {}

    def number_of(self, recipe: Recipe, srgb: bool) -> tuple[int, float]:
        """With the factor that brings a colour back to its brightness, if that was above 1."""
        if (recipe, srgb) not in self._written:
            for image in {each.image for each in recipe if each and each.image}:
                space = image.colorspace_settings.name
                if space != "sRGB" and space not in _LINEAR and not image.is_float:
                    self._losses.add(f"The colour space {space} is read as sRGB", image.name)
            fields, peak = _as_file(recipe, srgb), 1.0
            if fields is None:
                fields, peak = _as_pixels(recipe, srgb)
            self._written[recipe, srgb] = self._writer.image(fields), peak
        return self._written[recipe, srgb]
