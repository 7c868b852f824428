"""Frames as a movie, by ffmpeg. The command line's movie.cc makes the same movies."""

import os
from pathlib import Path

from residua._child import run
from residua._connection import StrPath
from residua._output import write_atomically
from residua.errors import BadInputError, ResiduaError
from residua.v1 import image_pb2, settings_pb2


def _tags_for(display: str) -> tuple[str, str, str]:
    """The primaries, the transfer function and the matrix, as ffmpeg names them."""
    primaries, transfer, matrix = (
        "smpte432" if "P3" in display else "bt709",
        "iec61966-2-1",
        "bt709",
    )
    if "2020" in display or "2100" in display:
        primaries, transfer, matrix = "bt2020", "bt709", "bt2020nc"
    if "1886" in display or ("709" in display and "sRGB" not in display):
        transfer = "bt709"
    if "PQ" in display or "2084" in display:
        transfer = "smpte2084"
    return primaries, "arib-std-b67" if "HLG" in display else transfer, matrix


def _rate_of(fps: float) -> str:
    """NTSC's rates, such as 23.976, are a whole number over 1.001."""
    whole = round(fps * 1.001)
    return (
        f"{whole * 1000}/1001" if whole > 10 and abs(fps * 1.001 - whole) < 1e-3 else f"{fps:.9g}"
    )


class Movie:
    """Its frames wait in `folder`. Raises at once if ffmpeg cannot make it."""

    def __init__(
        self,
        path: Path,
        settings: settings_pb2.RenderSettings,
        folder: Path,
        ffmpeg: StrPath | None,
    ) -> None:
        if path.suffix.lower() not in (".mp4", ".mov"):
            raise BadInputError(f'the movie "{path}" must end in .mp4 or .mov')
        self._path, self._folder, self._fps = path, folder.absolute(), settings.fps
        self._prores = path.suffix.lower() == ".mov"
        self._alpha = self._prores and settings.transparent_background
        self._frames: set[int] = set()
        self._program = os.fspath(ffmpeg or os.environ.get("RESIDUA_FFMPEG") or "ffmpeg")
        encoder = "prores_ks" if self._prores else "libx264"
        try:
            known = run([self._program, "-encoders"], folder).output
            trouble = "" if encoder in known else f"has no encoder {encoder}"
        except OSError as error:
            trouble = f"cannot be run: {error.strerror}"
        if trouble:
            advice = "Install it, or give ffmpeg= or set RESIDUA_FFMPEG"
            raise BadInputError(f"a movie needs ffmpeg, and {self._program!r} {trouble}. {advice}")
        path.parent.mkdir(parents=True, exist_ok=True)

    def adapt(self, image: image_pb2.ImageOptions) -> None:
        """To the PNGs that it takes."""
        image.png_bits, image.over_black = 16 if self._prores else 8, not self._alpha

    def add(self, frame: int, png: bytes) -> None:
        (self._folder / f"frame{frame}").write_bytes(png)
        self._frames.add(frame)

    def finish(self, display: str, pixel_aspect: float) -> None:
        """A frame is held until the next one's time."""
        first = shown = min(self._frames)
        for frame in range(first, max(self._frames) + 1):
            shown = frame if frame in self._frames else shown
            (self._folder / f"{frame - first}.png").symlink_to(f"frame{shown}")
        result = self._folder / f"movie{self._path.suffix.lower()}"
        outcome = run([*self._command(display, pixel_aspect), str(result)], self._folder)
        if not outcome.succeeded:
            raise ResiduaError(f"cannot make {self._path}: ffmpeg {outcome.ending}")
        write_atomically(self._path, result)

    def _command(self, display: str, pixel_aspect: float) -> list[str]:
        primaries, transfer, matrix = _tags_for(display)
        filters = ["pad=ceil(iw/2)*2:ceil(ih/2)*2"]  # H.264's colour is in blocks of 2 by 2.
        pixels, codec = "yuv420p", ["libx264", "-crf", "16"]
        if self._prores:
            pixels, profile = ("yuva444p10le", "4444") if self._alpha else ("yuv422p10le", "hq")
            filters, codec = [], ["prores_ks", "-profile:v", profile]
        filters += [
            f"scale=out_color_matrix={matrix}:out_range=tv:flags=accurate_rnd+full_chroma_int",
            f"format={pixels},setsar={pixel_aspect:.9g}:max=1000",
            f"setparams=range=tv:color_primaries={primaries}:color_trc={transfer}:colorspace={matrix}",
        ]
        return [
            *(self._program, "-v", "error", "-xerror", "-framerate", _rate_of(self._fps)),
            *("-i", str(self._folder).replace("%", "%%") + "/%d.png", "-vf", ",".join(filters)),
            *("-color_range", "tv", "-colorspace", matrix, "-color_primaries", primaries),
            *("-color_trc", transfer, "-c:v", *codec, "-movflags", "+faststart+write_colr"),
        ]
