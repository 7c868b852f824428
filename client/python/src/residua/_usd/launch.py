"""A USD file as a shot for `Farm.submit`.

The exporter has a process of its own, since USD would otherwise answer from the layers that the
caller has open, saved or not, and a broken file can crash it.
"""

import importlib.util
import json
import os
import shutil
import sys
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from residua._child import check_export, overrides_of, run
from residua._usd.main import INSTALL
from residua._usd.request import VERSION, Request
from residua.errors import BadInputError, NotFoundError
from residua.v1 import scene_pb2, settings_pb2

_SCRIPT = "import json, sys; sys.path[:] = json.loads(sys.argv.pop(1)); import {0}; {0}.main()"
NO_SUBDIVIDER = (
    "Without residua-subdivide on PATH, subdivision surfaces are rendered as their cages"
)


def is_usd(path: Path) -> bool:
    return path.suffix.lower() in (".usd", ".usda", ".usdc", ".usdz")


def _exporter() -> list[str]:
    """An application's own Python may have USD, and yet lack the rest of the extra."""
    if all(map(importlib.util.find_spec, ("pxr", "MaterialX", "OpenImageIO", "mapbox_earcut"))):
        script = _SCRIPT.format("residua._usd.main")
        return [sys.executable, "-I", "-c", script, json.dumps(list(map(os.fspath, sys.path)))]
    if program := shutil.which("residua-usd"):
        return [program]
    raise BadInputError(f"USD needs usd-core here, or residua-usd on PATH. {INSTALL}")


def _selections(variants: Mapping[str, str] | Iterable[str]) -> list[str]:
    if isinstance(variants, Mapping):
        return [f"{where}={name}" for where, name in variants.items()]
    return [variants] if isinstance(variants, str) else list(variants)


def export(
    file: Path,
    folder: Path,
    settings: settings_pb2.RenderSettings,
    variants: Mapping[str, str] | Iterable[str],
    **choices: Any,
) -> Path:
    """Gives the scene's file in `folder`. The camera is chosen here, and leaves `settings`."""
    if not file.is_file():
        raise NotFoundError(f"{file}: no such file")
    if settings.animation:
        raise BadInputError("a USD file has no clips for `animation`. See `variants`")
    if choices["subdivision_level"] not in (None, *range(9)):
        raise BadInputError("subdivision_level must be a whole number from 0 to 8")
    request = Request(
        os.fsencode(file.absolute()).hex(),
        variants=_selections(variants),
        camera=settings.camera,
        frames=list(settings.frames),
        width=settings.width,
        height=settings.height,
        overrides=overrides_of(settings),
        no_world=settings.HasField("environment"),
        **choices,
    )
    settings.ClearField("camera")
    (folder / "request.json").write_text(json.dumps({"version": VERSION, **asdict(request)}))
    check_export("residua-usd", run([*_exporter(), str(folder)], folder), folder, f"{file}: ")
    scene = folder / f"{request.stem}.rscene"
    # This one is the installation's fault and not the file's, so a script should hear of it.
    for notice in scene_pb2.Scene.FromString(scene.read_bytes()).notices:
        if notice.startswith(NO_SUBDIVIDER):
            warnings.warn(notice, stacklevel=3)
    return scene
