"""Which view a job's pictures get, as on the command line."""

import importlib
import importlib.util
import os
from pathlib import Path

from residua import _blender
from residua.errors import BadInputError, NotFoundError
from residua.settings import ViewOptions
from residua.v1 import image_pb2

_BUILT_IN = ("", "Standard", "Raw")


def _bake(names: dict[str, str], config: str, options: ViewOptions) -> image_pb2.DisplayView:
    plain = not config and names["look"] in ("", "None") and names["display"] in ("", "sRGB")
    if names["name"] == "Residua" and options.get("look"):
        raise BadInputError("the view Residua has no looks")
    if names["name"] == "Residua" or (plain and names["name"] in _BUILT_IN):
        return image_pb2.DisplayView(name=names["name"])
    if config and not config.startswith("ocio://") and not Path(config).is_file():
        raise NotFoundError(f"{config}: no such file")
    if not config or importlib.util.find_spec("PyOpenColorIO") is None:
        return _blender.bake_view(names | {"config": config}, options.get("blender"))
    baker = importlib.import_module("residua._exporters.ocio")
    try:
        return image_pb2.DisplayView(**baker.bake(config, **names))
    except baker.ExportError as error:
        raise BadInputError(f"{config}: {error}") from None


def choose_view(options: ViewOptions, own: image_pb2.DisplayView) -> image_pb2.DisplayView | None:
    """None if the options leave the job its `own`, whose exposure and gamma another one keeps."""
    name, look = options.get("view", ""), options.get("look", "")
    display, config = options.get("display", ""), os.fspath(options.get("ocio", ""))
    if not (name or look or display or config):
        return None
    if not config:
        name = name or ("" if own.name == "Residua" else own.name)
        look = look or (own.look if name == own.name else "")
        display, config = display or own.display, os.environ.get("OCIO", "")
    view = _bake({"name": name, "look": look, "display": display}, config, options)
    view.exposure, view.gamma = own.exposure, own.gamma
    return view
