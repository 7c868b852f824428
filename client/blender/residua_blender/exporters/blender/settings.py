"""The scene's own render settings, and those of them that are not carried."""

import os
from dataclasses import dataclass, field
from typing import Any

import bpy

from ..problems import Losses
from ..writer import Fields
from .images import check_image
from .rna import cycles_setting, path_of

ENGINE = "RESIDUA"
_PLAIN_VIEWS = ("Standard", "Raw")


@dataclass
class Request:
    """What the user chose. Whatever is empty or zero is as the file has it."""

    stem: str = "shot"
    """The scene is STEM.rscene, and its arrays are in STEM.arrays."""
    scene: str = ""
    view_layer: str = ""
    camera: str = ""
    frames: list[int] = field(default_factory=list)
    width: int = 0
    height: int = 0
    allow_missing: bool = False
    no_denoise: bool = False
    no_world: bool = False
    blender_finishes: bool = False
    """The frame goes back to Blender, which applies its view, its compositor and the like."""


def size_of(scene: Any, request: Request) -> tuple[int, int]:
    render = scene.render
    x, y = render.resolution_x, render.resolution_y
    if not request.width and not request.height:
        percent = render.resolution_percentage
        return max(x * percent // 100, 1), max(y * percent // 100, 1)
    return (
        request.width or max(round(request.height * x / y), 1),
        request.height or max(round(request.width * y / x), 1),
    )


def _samples_of(scene: Any) -> int | None:
    engine = scene.render.engine
    if engine == ENGINE:
        return int(scene.residua.samples)
    if engine == "CYCLES":
        return int(scene.cycles.samples)
    return int(scene.eevee.taa_render_samples) if "EEVEE" in engine else None


def defaults_of(scene: Any, request: Request) -> Fields:
    """The RenderSettings."""
    width, height = size_of(scene, request)
    own_frames = range(scene.frame_start, scene.frame_end + 1, scene.frame_step)
    return {
        "frames": sorted(set(request.frames or own_frames)),
        "width": width,
        "height": height,
        "fps": scene.render.fps / scene.render.fps_base,
        "samples_per_pixel": _samples_of(scene),
        # No bounce is direct light in Cycles, and that is a depth of 1.
        "max_depth": min(cycles_setting(scene, "max_bounces", 12) + 1, 1024),
        "transparent_background": scene.render.film_transparent,
    }


def _composites(scene: Any) -> bool:
    if bpy.app.version >= (5, 0):
        tree = scene.compositing_node_group
    else:
        tree = scene.node_tree if scene.use_nodes else None
    idle = ("R_LAYERS", "COMPOSITE", "GROUP_OUTPUT", "VIEWER", "REROUTE", "FRAME")
    return bool(tree and any(node.type not in idle for node in tree.nodes))


def _shortcuts_of(cycles: Any) -> dict[str, Any]:
    by_kind = (cycles.diffuse_bounces, cycles.glossy_bounces, cycles.transmission_bounces)
    return {
        "the pixel filter": cycles.pixel_filter_type != "BOX",
        "fast GI": cycles.use_fast_gi,
        "clamping": cycles.sample_clamp_direct or cycles.sample_clamp_indirect,
        "limits on bounces by kind": min(by_kind) < cycles.max_bounces,
        "blurred or absent caustics": cycles.blur_glossy
        or not (cycles.caustics_reflective and cycles.caustics_refractive),
    }


def name_lost_settings(scene: Any, layer: Any, request: Request, losses: Losses) -> None:
    render, view, editor = scene.render, scene.view_settings, scene.sequence_editor
    in_cycles = render.engine == "CYCLES"
    strips = editor and (editor.strips if hasattr(editor, "strips") else editor.sequences)
    other_layers = [each for each in scene.view_layers if each.use and each != layer]
    used = {
        "motion blur": render.use_motion_blur,
        "the denoiser": in_cycles and scene.cycles.use_denoising and not request.no_denoise,
        "Freestyle": render.use_freestyle,
        "stereoscopy": render.use_multiview,
        "transparent glass": render.film_transparent
        and cycles_setting(scene, "film_transparent_glass", False),
    }
    if in_cycles:
        used |= _shortcuts_of(scene.cycles)
    if not request.blender_finishes:
        used |= {
            f"the view transform {view.view_transform}": view.view_transform not in _PLAIN_VIEWS,
            "the view's adjustments": (view.look, view.exposure, view.gamma) != ("None", 0, 1),
            "the compositor": render.use_compositing and _composites(scene),
            "the sequencer": render.use_sequencer and strips,
            "the render region": render.use_border,
            "the other view layers": other_layers and not request.view_layer,
        }
    if lost := [name for name, is_used in used.items() if is_used]:
        losses.add("These render settings are not carried: " + ", ".join(lost), scene.name)
    if bpy.app.version >= (5, 0) and bpy.data.colorspace.working_space != "Linear Rec.709":
        losses.add("The file's working colour space is taken as Linear Rec.709", scene.name)


def check_files(losses: Losses) -> None:
    """Those that evaluation needs. Materials and the world check their own images."""
    for library in bpy.data.libraries:
        lacking = [block for block in library.users_id if block.is_missing]
        if lacking and not os.path.isfile(path_of(library)):
            losses.add_missing("the library", path_of(library))
        elif lacking:
            losses.add_missing(f'"{lacking[0].name}" in the library', path_of(library))


def check_evaluated_files(depsgraph: Any, losses: Losses) -> None:
    for block in depsgraph.ids:
        block = block.original
        if isinstance(block, bpy.types.ImageTexture):
            check_image(block.image, losses)
        elif isinstance(block, bpy.types.GeometryNodeTree):
            sockets = (each for node in block.nodes for each in node.inputs if each.type == "IMAGE")
            for socket in sockets:
                check_image(socket.default_value, losses)
        elif isinstance(block, bpy.types.CacheFile):
            if not block.is_sequence and not os.path.isfile(path_of(block)):
                losses.add_missing(f'the cache "{block.name}"', path_of(block))
        elif isinstance(block, bpy.types.TextCurve):
            font = block.font
            is_file = font and not font.packed_file and font.filepath != "<builtin>"
            if is_file and not os.path.isfile(path_of(font)):
                losses.add(f"The font {path_of(font)} is missing, so Blender's own is used", block.name)
