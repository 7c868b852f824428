"""A view as a table: see DisplayView in image.proto. This needs no Blender."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .problems import ExportError
from .writer import Fields

SIDE = 65
# What configurations call linear Rec. 709. The same list is in the command line's ocio.cc.
_OUR_SPACE = (
    *("lin_rec709_scene", "Linear Rec.709", "Linear Rec.709 (sRGB)"),
    *("lin_rec709", "lin_srgb", "Utility - Linear - sRGB"),
)


def lattice() -> NDArray[np.float32]:
    """The RGB that each entry of a table stands for."""
    axis = (np.exp2(np.arange(SIDE) / 3) - 1) / 2047
    blue, green, red = np.meshgrid(axis, axis, axis, indexing="ij")
    return np.stack([red, green, blue], axis=-1).reshape(-1, 3).astype(np.float32)


def table_of(signals: NDArray[Any]) -> bytes:
    return bytes(np.rint(np.nan_to_num(signals).clip(0, 1) * 65535).astype("<u2").tobytes())


def _among(kind: str, name: str, names: Iterable[str]) -> str:
    known = list(names)
    if name not in known:
        raise ExportError(f'there is no {kind} "{name}". There are: {", ".join(known) or "none"}')
    return name


def bake(config: str, name: str, look: str, display: str) -> Fields:
    """Of an OpenColorIO configuration, whose own defaults stand in for what is empty."""
    try:
        import PyOpenColorIO as ocio
    except ImportError:
        raise ExportError("its Python has no PyOpenColorIO") from None
    try:
        setup = ocio.Config.CreateFromFile(config)
        display = _among("display", display or setup.getDefaultDisplay(), setup.getDisplays())
        name = _among("view", name or setup.getDefaultView(display), setup.getViews(display))
        space = next(filter(setup.getColorSpace, _OUR_SPACE), ocio.ROLE_SCENE_LINEAR)
        pipeline = ocio.LegacyViewingPipeline()
        pipeline.setDisplayViewTransform(ocio.DisplayViewTransform(space, display, name))
        if look not in ("", "None"):
            look = f"{name} - {look}" if setup.getLook(f"{name} - {look}") else look
            pipeline.setLooksOverrideEnabled(True)
            pipeline.setLooksOverride(_among("look", look, setup.getLookNames()))
        values = lattice()
        pipeline.getProcessor(setup).getDefaultCPUProcessor().applyRGB(values)
    except (ocio.Exception, ocio.ExceptionMissingFile) as error:
        cause = " ".join(str(error).split())
        raise ExportError(f"OpenColorIO {ocio.__version__} says: {cause}") from None
    return {"name": name, "look": look, "display": display, "table": table_of(values)}
