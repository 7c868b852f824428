"""The files and scripts that evaluation needs. Materials and the world check their own images."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy

from ..problems import Losses
from .images import check_image
from .rna import is_placeholder, path_of
from .simulations import point_caches

_NOT_RENDERED = ("Brush", "Palette", "PaintCurve", "Sound", "WorkSpace")


def check_libraries(losses: Losses) -> None:
    for library in bpy.data.libraries:
        blocks = (each for each in library.users_id if type(each).__name__ not in _NOT_RENDERED)
        lacking = next((block for block in blocks if is_placeholder(block)), None)
        if lacking is not None and not os.path.isfile(path_of(library)):
            losses.add_missing("the library", path_of(library))
        elif lacking is not None:
            losses.add_missing(f'"{lacking.name}" in the library', path_of(library))


def _caches_of(thing: Any) -> Iterator[str]:
    """The files and folders from which its modifiers read."""
    for cache in point_caches(thing):
        if cache.use_external:
            yield cache.filepath
        elif cache.is_baked and cache.use_disk_cache:
            from_library = thing.library and cache.use_library_path
            file = Path(path_of(thing.library) if from_library else bpy.data.filepath)
            yield str(file.with_name(f"blendcache_{file.stem}"))
    for modifier in thing.modifiers:
        if not modifier.show_render:
            continue
        if modifier.type == "MESH_CACHE" or (modifier.type == "OCEAN" and modifier.is_cached):
            yield modifier.filepath
        elif modifier.type == "FLUID" and modifier.fluid_type == "DOMAIN":
            domain = modifier.domain_settings
            if domain.has_cache_baked_any:
                yield domain.cache_directory


def _check_object(thing: Any, losses: Losses) -> None:
    for name in filter(None, _caches_of(thing)):
        path = os.path.normpath(str(bpy.path.abspath(name, library=thing.library)))
        if not os.path.exists(path):
            losses.add_missing(f'the cache of "{thing.name}"', path)
    for modifier in thing.modifiers:
        if modifier.type == "NODES" and modifier.show_render:
            for value in modifier.values():
                if isinstance(value, bpy.types.Image):
                    check_image(value, losses)


def check_evaluated_files(depsgraph: Any, losses: Losses) -> None:
    for block in depsgraph.ids:
        block = block.original
        if isinstance(block, bpy.types.Object):
            _check_object(block, losses)
        elif isinstance(block, bpy.types.ImageTexture):
            check_image(block.image, losses)
        elif isinstance(block, bpy.types.GeometryNodeTree):
            for node in block.nodes:
                check_image(getattr(node, "image", None), losses)
                for socket in node.inputs:
                    if socket.type == "IMAGE":
                        check_image(socket.default_value, losses)
        elif isinstance(block, bpy.types.CacheFile):
            if not block.is_sequence and not os.path.isfile(path_of(block)):
                losses.add_missing(f'the cache "{block.name}"', path_of(block))
        elif isinstance(block, bpy.types.TextCurve):
            font = block.font
            is_file = font and not font.packed_file and font.filepath != "<builtin>"
            if is_file and not os.path.isfile(path_of(font)):
                loss = f"The font {path_of(font)} is missing, so Blender's own is used"
                losses.add(loss, block.name)


def name_idle_scripts(depsgraph: Any, losses: Losses) -> None:
    """Call it after the last frame, when Blender has tried all the drivers."""
    advice = "Give --allow-scripts if you trust the file"
    for block in depsgraph.ids:
        for curve in getattr(getattr(block, "animation_data", None), "drivers", ()):
            driver = curve.driver
            if curve.mute or driver.type != "SCRIPTED" or driver.is_simple_expression:
                continue
            if bpy.app.autoexec_fail:
                losses.add(f"Python drivers need scripts, which did not run. {advice}", block.name)
            elif not driver.is_valid:
                losses.add("Python drivers fail, perhaps for want of an add-on", block.name)
    if bpy.app.autoexec_fail:
        for text in bpy.data.texts:
            if text.use_module:
                losses.add(f"The file's scripts did not run. {advice}", text.name)
