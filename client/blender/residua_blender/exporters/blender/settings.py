"""The scene's own render settings, and those of them that are not carried."""

from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np

from ..problems import ExportError, Losses
from ..writer import Fields
from .motion import lost_shutter_settings, shutter_fields
from .rna import cycles_setting

ENGINE = "RESIDUA"
_LAST_FRAME = 1_048_574
# As in settings.proto.
_FILTERS = {"BOX": 1, "GAUSSIAN": 2, "BLACKMAN_HARRIS": 3}
_VARIED_SEEDS = 3
_NARROWEST_FILTER = 0.5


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
    overrides: dict[str, Any] = field(default_factory=dict)
    """Other fields of RenderSettings."""
    allow_missing: bool = False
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


def _samples_of(scene: Any, layer: Any) -> int | None:
    engine = scene.render.engine
    if engine == ENGINE:
        return int(scene.residua.samples)
    if engine == "CYCLES":
        samples, own = scene.cycles.samples, layer.samples or scene.cycles.samples
        choices = {"USE": own, "BOUNDED": min(own, samples)}
        return int(choices.get(scene.cycles.use_layer_samples, samples))
    return int(scene.eevee.taa_render_samples) if "EEVEE" in engine else None


def _threshold_of(scene: Any, request: Request) -> float | None:
    if "samples_per_pixel" in request.overrides or scene.render.engine != "CYCLES":
        return None
    cycles = scene.cycles
    automatic = max(0.001, 1 / cycles.samples)
    return min(cycles.adaptive_threshold or automatic, 1) if cycles.use_adaptive_sampling else None


def _filter_of(scene: Any) -> tuple[str, float]:
    kind = cycles_setting(scene, "pixel_filter_type", "BLACKMAN_HARRIS")
    if "EEVEE" in scene.render.engine:
        return "BLACKMAN_HARRIS", scene.render.filter_size
    # Cycles' box is one pixel wide, whatever the width says.
    return kind, 1.0 if kind == "BOX" else cycles_setting(scene, "filter_width", 1.5)


def _filter_fields(scene: Any, request: Request) -> Fields:
    kind, width = _filter_of(scene)
    if request.overrides.get("filter", _FILTERS[kind]) != _FILTERS[kind]:
        return {}
    return {"filter": _FILTERS[kind], "filter_width": min(max(width, _NARROWEST_FILTER), 10)}


def _region_of(render: Any, width: int, height: int) -> Fields | None:
    """Blender rounds its edges down, in single precision and from the bottom."""
    if not render.use_border:
        return None
    across, up = (
        (render.border_min_x, render.border_max_x),
        (render.border_min_y, render.border_max_y),
    )
    left, right = (int(np.float32(edge) * np.float32(width)) for edge in across)
    bottom, top = (int(np.float32(edge) * np.float32(height)) for edge in up)
    if right <= left or top <= bottom:
        raise ExportError("the render region holds no pixel. Clear it, or give --region full")
    if (right - left, top - bottom) == (width, height):
        return None
    return {"x": left, "y": height - top, "width": right - left, "height": top - bottom}


def defaults_of(scene: Any, layer: Any, request: Request) -> Fields:
    """The RenderSettings."""
    width, height = size_of(scene, request)
    own_frames = range(scene.frame_start, scene.frame_end + 1, scene.frame_step)
    if beyond := [frame for frame in request.frames if abs(frame) > _LAST_FRAME]:
        raise ExportError(f"frame {beyond[0]} is past Blender's limit of {_LAST_FRAME}")
    return {
        "frames": sorted(set(request.frames or own_frames)),
        "width": width,
        "height": height,
        "fps": scene.render.fps / scene.render.fps_base,
        "samples_per_pixel": _samples_of(scene, layer),
        "noise_threshold": _threshold_of(scene, request),
        # No bounce is direct light in Cycles, and that is a depth of 1.
        "max_depth": min(cycles_setting(scene, "max_bounces", 12) + 1, 1024),
        "transparent_background": scene.render.film_transparent,
        "denoise": all(cycles_setting(each, "use_denoising", False) for each in (scene, layer)),
        **_filter_fields(scene, request),
        **shutter_fields(scene),
        "frame_seeds": _VARIED_SEEDS if cycles_setting(scene, "use_animated_seed", False) else None,
        "region": None
        if "region" in request.overrides
        else _region_of(scene.render, width, height),
        **request.overrides,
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
        "fast GI": cycles.use_fast_gi,
        "clamping": cycles.sample_clamp_direct or cycles.sample_clamp_indirect,
        "limits on bounces by kind": min(by_kind) < cycles.max_bounces,
        "blurred or absent caustics": cycles.blur_glossy
        or not (cycles.caustics_reflective and cycles.caustics_refractive),
    }


def _passes_of(layer: Any) -> list[str]:
    """The switches of those that are not there by default."""
    usual = ("use_pass_combined", "use_pass_z", "use_pass_cryptomatte_accurate")
    return [name for name in dir(layer) if name.startswith("use_pass_") and name not in usual]


def name_lost_settings(scene: Any, layer: Any, request: Request, losses: Losses) -> None:
    render, editor = scene.render, scene.sequence_editor
    in_cycles = render.engine == "CYCLES"
    strips = editor and (editor.strips if hasattr(editor, "strips") else editor.sequences)
    other_layers = [each for each in scene.view_layers if each.use and each != layer]
    used = {
        "a pixel filter narrower than 0.5": _filter_of(scene)[1] < _NARROWEST_FILTER,
        "Freestyle": render.use_freestyle,
        "passes": any(getattr(layer, each) for each in _passes_of(layer)) or layer.aovs,
        "stereoscopy": render.use_multiview,
        "transparent glass": render.film_transparent
        and cycles_setting(scene, "film_transparent_glass", False),
    }
    if request.overrides.get("shutter", render.use_motion_blur):
        used |= lost_shutter_settings(scene)
    if in_cycles:
        used |= _shortcuts_of(scene.cycles)
        culls = scene.cycles.use_camera_cull or scene.cycles.use_distance_cull
        used["culling"] = render.use_simplify and culls
    if not request.blender_finishes:
        used |= {
            "the burnt-in metadata": render.use_stamp,
            "the compositor": render.use_compositing and _composites(scene),
            "the sequencer": render.use_sequencer and strips,
            "the other view layers": other_layers and not request.view_layer,
        }
    if lost := [name for name, is_used in used.items() if is_used]:
        losses.add("These render settings are not carried: " + ", ".join(lost), scene.name)
    if bpy.app.version >= (5, 0) and bpy.data.colorspace.working_space != "Linear Rec.709":
        losses.add("The file's working colour space is taken as Linear Rec.709", scene.name)
    if bpy.data.version[:2] > bpy.app.version[:2]:
        saved, running = ("{}.{}".format(*each) for each in (bpy.data.version, bpy.app.version))
        losses.add(f"Blender {running} may misread this file, which {saved} saved", scene.name)
