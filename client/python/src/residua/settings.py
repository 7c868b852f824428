"""The keyword arguments that say what to render, and in what form to deliver it."""

import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypedDict

from residua._connection import StrPath
from residua._enums import number_for
from residua.errors import BadInputError
from residua.v1 import image_pb2, settings_pb2


class Settings(TypedDict, total=False):
    """Each is the flag of the same name of `residua submit`, and has its default."""

    frames: int | Iterable[int]
    size: tuple[int, int]
    fps: float
    camera: str
    animation: str
    spp: int
    noise_threshold: float
    max_depth: int
    seed: int
    environment: float | Sequence[float] | StrPath
    light_units: Literal["radiometric", "photometric"]
    aperture: float
    focus_distance: float
    plan: Literal["auto", "chain", "independent"]
    estimator: Literal["auto", "first-change", "dynamic-paths", "correlated"]
    retake: bool
    aov: Iterable[Literal["depth", "normal", "albedo", "cryptomatte", "variance", "lights"]]
    transparent_background: bool
    glass_shadows: bool
    cull_back_faces: bool
    opaque_background: bool
    denoise: bool
    filter: Literal["box", "gaussian", "blackman-harris"]
    filter_width: float
    shutter: float
    shutter_position: Literal["center", "start", "end"]
    frame_seeds: Literal["auto", "same", "varied"]
    region: tuple[int, int, int, int] | Literal["full"]


class ViewOptions(TypedDict, total=False):
    """Each is the flag of the same name of `residua fetch`, and has its default."""

    view: str
    look: str
    display: str
    ocio: StrPath
    blender: StrPath
    exposure: float


class ImageOptions(ViewOptions, total=False):
    """Each is the flag of the same name of `residua fetch`, and has its default."""

    pixel_type: Literal["float", "half"]
    compression: Literal["none", "rle", "zips", "zip", "piz", "pxr24", "dwaa", "dwab"]
    clamp_negative: bool
    noisy: Literal["layer", "none", "only"]
    png_bits: Literal[8, 16]
    jpeg_quality: int


_RENAMED = {"spp": "samples_per_pixel", "aperture": "aperture_radius"}
_ENUMS = {
    "light_units": settings_pb2.LightUnits,
    "filter": settings_pb2.PixelFilter,
    "frame_seeds": settings_pb2.FrameSeeds,
    "shutter_position": settings_pb2.ShutterPosition,
    "plan": settings_pb2.PlanKind,
    "estimator": settings_pb2.Estimator,
}


def _check_keywords(given: Mapping[str, Any], known: Iterable[str]) -> None:
    if unknown := sorted(set(given) - set(known)):
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")


def frame_list(frames: int | Iterable[int]) -> list[int]:
    listed: list[Any] = list(frames) if isinstance(frames, Iterable) else [frames]
    if not listed or not all(isinstance(frame, numbers.Integral) for frame in listed):
        raise BadInputError(f"frames is {frames!r}: give whole numbers, such as 7 or range(1, 97)")
    return sorted(set(map(int, listed)))


def _environment(value: Any, files: dict[str, Path | bytes]) -> settings_pb2.EnvironmentSetting:
    if isinstance(value, str | os.PathLike):
        name = f"environment:/{Path(value).name}"
        files[name] = Path(value)
        return settings_pb2.EnvironmentSetting(file=name)
    r, g, b = value if isinstance(value, Iterable) else [value] * 3
    return settings_pb2.EnvironmentSetting(color=settings_pb2.Rgb(r=r, g=g, b=b))


def _fields(key: str, value: Any, files: dict[str, Path | bytes]) -> dict[str, Any]:
    # The server would take a zero for "the default".
    if (
        key in ("size", "fps", "spp", "filter_width")
        and min(value if key == "size" else [value]) <= 0
    ):
        raise ValueError("it must be above zero")
    if key == "size":
        return dict(zip(("width", "height"), value, strict=True))
    if key == "region":
        if value == "full":
            return {key: {}}
        x, y, width, height = value
        if min(width, height) <= 0:
            raise ValueError("its width and height must be above zero")
        return {key: {"x": x, "y": y, "width": width, "height": height}}
    if key == "frames":
        return {key: frame_list(value)}
    if key == "environment":
        return {key: _environment(value, files)}
    if key == "aov":
        words = [value] if isinstance(value, str) else value
        return {"aovs": sorted({number_for(settings_pb2.Aov, word, key) for word in words})}
    if key in _ENUMS:
        return {key: number_for(_ENUMS[key], value, key)}
    return {_RENAMED.get(key, key): value}


def settings_message(
    settings: Settings, files: dict[str, Path | bytes]
) -> settings_pb2.RenderSettings:
    """Adds the environment's file, if there is one, to `files`."""
    _check_keywords(settings, Settings.__annotations__)
    message = settings_pb2.RenderSettings()
    for key, value in settings.items():
        try:
            message.MergeFrom(settings_pb2.RenderSettings(**_fields(key, value, files)))
        except BadInputError:
            raise
        except (TypeError, ValueError) as error:
            raise BadInputError(f"{key} cannot be {value!r}: {error}") from None
    return message


def image_message(form: image_pb2.ImageFormat, options: ImageOptions) -> image_pb2.ImageOptions:
    _check_keywords(options, ImageOptions.__annotations__)
    pixel_type = options.get("pixel_type", "float")
    if pixel_type not in ("float", "half"):
        raise BadInputError(f"pixel_type is {pixel_type!r}, but must be float or half")
    compression = options.get("compression", "rle")
    bits, quality = options.get("png_bits", 8), options.get("jpeg_quality", 90)
    if bits not in (8, 16) or quality not in range(1, 101):
        raise BadInputError("png_bits must be 8 or 16, and jpeg_quality from 1 to 100")
    return image_pb2.ImageOptions(
        noisy=number_for(image_pb2.NoisyPicture, options.get("noisy", "layer"), "noisy"),
        png_bits=bits,
        jpeg_quality=quality,
        format=form,
        half=pixel_type == "half",
        compression=number_for(image_pb2.ExrCompression, compression, "compression"),
        exposure=options.get("exposure", 0),
        clamp_negative=options.get("clamp_negative", False),
    )
