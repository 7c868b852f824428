"""Reading delivered frames with libraries that share no code with ours."""

import json
import subprocess

import numpy as np
import OpenEXR
from PIL import Image


def read_exr(path):
    """The channels as arrays by name, and the header."""
    file = OpenEXR.File(str(path), separate_channels=True)
    return {name: channel.pixels for name, channel in file.channels().items()}, dict(file.header())


def read_rgb(path):
    """Height x width x 3."""
    return OpenEXR.File(str(path)).channels()["RGBA"].pixels[..., :3]


def read_codes(path):
    """Of an 8-bit PNG or a JPEG: height x width x channels, from 0 to 255."""
    return np.asarray(Image.open(path)).astype(int)


def stream_of(path):
    """What ffprobe says of a movie's pictures."""
    command = ["ffprobe", "-v", "error", "-show_streams", "-of", "json", f"file:{path}"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["streams"][0]


def read_signals(path):
    """Of a movie or a PNG of any depth: frames x height x width x RGBA, from 0 to 1."""
    stream = stream_of(path)
    exactly = "scale=flags=accurate_rnd+full_chroma_int"
    command = ["ffmpeg", "-i", f"file:{path}", "-vf", exactly, "-pix_fmt", "rgba64le"]
    raw = subprocess.run([*command, "-f", "rawvideo", "-"], capture_output=True, check=True).stdout
    return np.frombuffer(raw, "<u2").reshape(-1, stream["height"], stream["width"], 4) / 65535


def contents(folder):
    """The bytes of every file in a folder, by name."""
    return {path.name: path.read_bytes() for path in sorted(folder.iterdir())}
