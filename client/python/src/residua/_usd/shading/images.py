"""Image files: found as USD finds assets, and decoded here unless the renderer can read them."""

import os
import re
import struct
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import OpenImageIO
from pxr import Ar, Sdf, UsdShade

from residua._exporters.problems import ExportError, Losses
from residua._exporters.writer import Fields, SceneWriter
from residua._shot_files import find_file
from residua._usd.shading.colors import LINEAR, SRGB, Space
from residua._usd.timing import Array

oiio: Any = OpenImageIO
_READ_BY_THE_RENDERER = ("png", "jpeg", "webp")
_MOST_BYTES = 2_000_000_000  # Of one array in a scene.
_LARGEST = 1e14


class Picture(NamedTuple):
    numbers: tuple[int, ...]
    width: int
    height: int
    space: Space = LINEAR
    """What UsdUVTexture's "auto" makes of it."""
    wraps: tuple[str, ...] = ()
    """Those that the file names, across and up."""
    is_8_bit: bool = False
    tiles: tuple[int, ...] = ()
    """For each of the numbers, if it is a UDIM set."""


def read_asset(path: str) -> bytes | None:
    """It may be in a package."""
    resolver = Ar.GetResolver()
    resolved = resolver.Resolve(path)
    if not resolved or os.path.isdir(str(resolved)) or not (asset := resolver.OpenAsset(resolved)):
        return None
    with asset:
        return bytes(asset.GetBuffer()) if asset.GetSize() else b""


def _layer_of(attribute: Any, time: float) -> Any:
    """The one to which its value's path is relative."""
    specs = attribute.GetPropertyStack(time) if attribute else ()
    return next((x.layer for x in specs if x.HasDefaultValue() or x.HasInfo("timeSamples")), None)


def _located(path: str, layer: Any) -> tuple[str, bool]:
    """Forgives what Windows does: backslashes, and another letter case."""
    path = path.replace("\\", "/")
    if layer and not layer.anonymous:
        if Ar.GetResolver().Resolve(anchored := Sdf.ComputeAssetPathRelativeToLayer(layer, path)):
            return anchored, True
        if not re.match(r"/|\w+:", path):  # Not as a search path, so that it says where it looked.
            path = Sdf.ComputeAssetPathRelativeToLayer(layer, f"./{path}")
    found = find_file(Path("/"), path[1:]) if path.startswith("/") else None
    return (str(found), True) if found else (path, bool(Ar.GetResolver().Resolve(path)))


def _automatic_space(data: bytes, spec: Any) -> Space:
    """A PNG may say; otherwise three or four channels of 8 bits are sRGB."""
    if data.startswith(b"\x89PNG"):
        header = data[: data.find(b"IDAT")]
        if b"\0\0\0\1sRGB" in header:
            return SRGB
        if found := re.search(rb"\x00\x00\x00\x04gAMA(....)", header, re.DOTALL):
            gamma = struct.unpack(">I", found[1])[0] / 100_000
            if abs(gamma - 1) < 0.1 or abs(gamma - 1 / 2.2) < 0.1:
                return LINEAR if gamma > 0.9 else SRGB
    return SRGB if spec.format == oiio.UINT8 and spec.nchannels >= 3 else LINEAR


def pixel_fields(pixels: Array) -> Fields:
    """Of [height][width][channels], rows from the top. Of two channels, one is alpha."""
    height, width, channels = pixels.shape
    is_float = pixels.dtype.kind == "f"
    rgba = np.full((height, width, 4), 1 if is_float else np.iinfo(pixels.dtype).max, pixels.dtype)
    rgba[..., :3] = pixels[..., : 3 if channels >= 3 else 1]
    if channels in (2, 4):
        rgba[..., 3] = pixels[..., -1]
    if is_float:
        rgba = np.nan_to_num(rgba, copy=False, posinf=65504, neginf=0).clip(-_LARGEST, _LARGEST)
    field = {"u1": "rgba8", "u2": "rgba16", "f4": "rgba_float"}[pixels.dtype.str[1:]]
    return {field: rgba, "width": width, "height": height}


class Images:
    def __init__(self, writer: SceneWriter, losses: Losses, scratch: Path) -> None:
        self._writer, self._losses, self._scratch = writer, losses, scratch
        self._known: dict[str, Picture | str] = {}

    def of_pixels(self, pixels: Array) -> Picture:
        return Picture((self._writer.image(pixel_fields(pixels)),), *pixels.shape[1::-1])

    def read(self, asset: Any, attribute: Any, time: float) -> Picture | None:
        """`asset` is the value of `attribute`, or a string. None if it is empty or missing."""
        path = str(getattr(asset, "path", asset) or "")
        if not path:
            return None
        layer, owner = (
            _layer_of(attribute, time),
            attribute.GetPrimPath() if attribute else "a primvar",
        )
        if UsdShade.UdimUtils.IsUdimIdentifier(path := path.replace("<udim>", "<UDIM>")):
            return self._tiles(path, layer, owner)
        if not (where := getattr(asset, "resolvedPath", "")):
            where, _ = _located(path, layer)
        return self._picture(where, owner)

    def _tiles(self, pattern: str, layer: Any, owner: Any) -> Picture | None:
        found = {}
        for tile in range(1001, 1101):
            where, is_there = _located(pattern.replace("<UDIM>", str(tile)), layer)
            if is_there and (picture := self._picture(where, owner)):
                found[tile] = picture
        if not found:
            self._losses.add_missing(
                f"any tile of the texture of {owner}", _located(pattern, layer)[0]
            )
            return None
        numbers = tuple(each.numbers[0] for each in found.values())
        return next(iter(found.values()))._replace(numbers=numbers, tiles=tuple(found))

    def _picture(self, path: str, owner: Any) -> Picture | None:
        if path not in self._known:
            data = read_asset(path)
            self._known[path] = "no such file" if data is None else self._decoded(data, path)
        if isinstance(known := self._known[path], Picture):
            return known
        self._losses.add_missing(f"the texture of {owner}", f"{path} ({known})")
        return None

    def _decoded(self, data: bytes, path: str) -> Picture | str:
        """Or why it cannot be. Every file is decoded, so that a broken one is refused by name."""
        if not data or data.startswith(b"version https://git-lfs"):
            return "it is only a pointer of Git LFS" if data else "it is empty"
        copy = self._scratch / f"image.{Ar.GetResolver().GetExtension(path)[:16]}"
        copy.write_bytes(data)
        options = oiio.ImageSpec()
        options.attribute("oiio:UnassociatedAlpha", 1)
        if not (file := oiio.ImageInput.open(str(copy), options)):
            oiio.geterror()
            return "it is in no format that OpenImageIO knows, or its header is broken"
        spec, kind = file.spec(), file.format_name()
        stored = spec.format if spec.format in (oiio.UINT8, oiio.UINT16) else oiio.FLOAT
        if spec.width * spec.height * 4 * oiio.TypeDesc(stored).size() > _MOST_BYTES:
            raise ExportError(f"{path} has {spec.width}x{spec.height} pixels, which take over 2 GB")
        pixels = file.read_image(0, 0, 0, min(spec.nchannels, 4), stored)
        cause = " ".join(file.geterror().replace(str(copy), "it").split())
        file.close()
        if pixels is None or pixels.ndim != 3 or "Premature end" in cause:
            return cause[:200] or "it cannot be decoded"
        fields = {"encoded": data} if kind in _READ_BY_THE_RENDERER else pixel_fields(pixels)
        return Picture(
            (self._writer.image(fields),),
            spec.width,
            spec.height,
            _automatic_space(data, spec),
            tuple(spec.get_string_attribute("wrapmodes").split(",") * 2)[:2],
            spec.format == oiio.UINT8,
        )
