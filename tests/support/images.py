"""Reading delivered frames with libraries that share no code with ours."""

import OpenEXR


def read_exr(path):
    """The channels as arrays by name, and the header."""
    file = OpenEXR.File(str(path), separate_channels=True)
    return {name: channel.pixels for name, channel in file.channels().items()}, dict(file.header())


def read_rgb(path):
    """Height x width x 3."""
    return OpenEXR.File(str(path)).channels()["RGBA"].pixels[..., :3]


def contents(folder):
    """The bytes of every file in a folder, by name."""
    return {path.name: path.read_bytes() for path in sorted(folder.iterdir())}
