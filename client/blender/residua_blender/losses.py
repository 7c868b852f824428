"""What a scene holds that will not reach the frames, in words for the artist."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import bpy

_MOST_NAMES = 5

# From 3.6 on, the exporter samples the whole timeline, and from 4.2 on also lamps and materials.
_SAMPLES_SCENE = bpy.app.version >= (3, 6)
_ANIMATES_PROPERTIES = bpy.app.version >= (4, 2)

_MOVING_MODIFIERS = {
    *("CLOTH", "SOFT_BODY", "FLUID", "DYNAMIC_PAINT", "OCEAN", "WAVE", "EXPLODE", "BUILD"),
    *("MESH_CACHE", "MESH_SEQUENCE_CACHE", "HOOK", "LATTICE", "MESH_DEFORM", "SURFACE_DEFORM"),
}
_CARRIED_NODES = {
    *("OUTPUT_MATERIAL", "BSDF_PRINCIPLED", "EMISSION", "TEX_IMAGE", "NORMAL_MAP", "MAPPING"),
    *("UVMAP", "TEX_COORD", "SEPRGB", "SEPARATE_COLOR", "RGB", "VALUE", "VERTEX_COLOR", "REROUTE"),
}


def _is_animated(data: Any) -> bool:
    animation = getattr(data, "animation_data", None)
    return bool(animation and (animation.action or animation.drivers or animation.nla_tracks))


def _of_lamp(lamp: Any) -> Iterator[str]:
    if lamp.type == "AREA":
        yield "Area lamps are left out; use a plane with an emissive material"
    elif (lamp.angle if lamp.type == "SUN" else lamp.shadow_soft_size) > 0:
        yield "Lamps lose their size, and cast hard shadows"


def _of_motion(thing: Any) -> Iterator[str]:
    animation = thing.animation_data
    indirect = animation and (animation.drivers or animation.nla_tracks)
    if not _SAMPLES_SCENE and (thing.constraints or thing.rigid_body or indirect):
        yield "This Blender exports no constraints, drivers, NLA or physics; bake them to keys"
    if not _ANIMATES_PROPERTIES and thing.type in ("LIGHT", "CAMERA") and _is_animated(thing.data):
        yield "This Blender exports no keys on the settings of lamps and cameras"
    modifiers = {modifier.type for modifier in thing.modifiers if modifier.show_render}
    if modifiers & _MOVING_MODIFIERS:
        yield "Simulations and deforming modifiers are frozen at one frame"
    if modifiers and getattr(thing.data, "shape_keys", None):
        yield "Shape keys may be lost under modifiers"


def _of_object(thing: Any) -> Iterator[str]:
    if thing.type == "LIGHT":
        yield from _of_lamp(thing.data)
    if thing.type in ("VOLUME", "GPENCIL", "GREASEPENCIL", "CURVES", "POINTCLOUD"):
        yield "Volumes, hair, point clouds and Grease Pencil are left out"
    if thing.particle_systems:
        yield "Particles are left out"
    seen = thing.visible_camera and thing.visible_shadow
    if thing.type == "MESH" and (thing.is_shadow_catcher or thing.is_holdout or not seen):
        yield "Shadow catchers, holdouts and ray visibility are ignored"
    if any(
        modifier.show_render != modifier.show_viewport
        or getattr(modifier, "render_levels", 0) != getattr(modifier, "levels", 0)
        for modifier in thing.modifiers
    ):
        yield "Modifiers are applied with their viewport settings"
    yield from _of_motion(thing)


def _of_material(material: Any) -> Iterator[str]:
    tree = material.node_tree
    for node in tree.nodes if tree else ():
        if node.type not in _CARRIED_NODES and any(socket.is_linked for socket in node.outputs):
            yield f"The {node.bl_label} node may not be carried; bake it to image textures"
        if node.type == "OUTPUT_MATERIAL" and any(each.is_linked for each in node.inputs[1:3]):
            yield "Volume shaders and displacement are left out"
        if node.type == "BSDF_PRINCIPLED":
            subsurface = node.inputs.get("Subsurface Weight") or node.inputs["Subsurface"]
            if subsurface.is_linked or subsurface.default_value > 0:
                yield "Subsurface scattering is left out"
    if not _ANIMATES_PROPERTIES and _is_animated(tree):
        yield "This Blender exports no keys on materials"


def _of_scene(scene: Any) -> Iterator[str]:
    render, lens = scene.render, scene.camera and scene.camera.data
    if render.use_motion_blur:
        yield "Motion blur is left out"
    if render.pixel_aspect_x != render.pixel_aspect_y or render.use_border:
        yield "Pixel aspect and the render region are ignored"
    if any(marker.camera for marker in scene.timeline_markers):
        yield "Camera switches on markers are ignored"
    if lens and (lens.type == "PANO" or lens.shift_x or lens.shift_y):
        yield "Panoramic cameras and lens shift are not carried"
    if scene.world and (_is_animated(scene.world) or _is_animated(scene.world.node_tree)):
        yield "The world is frozen at one frame"


def list_losses(scene: Any) -> list[str]:
    """One line for each kind of loss, with the names of what it hits."""
    things = [thing for thing in scene.objects if not thing.hide_render]
    materials = {slot.material for thing in things for slot in thing.material_slots} - {None}
    names = defaultdict(set)
    for owners, check in (([scene], _of_scene), (things, _of_object), (materials, _of_material)):
        for owner in owners:
            for loss in check(owner):
                names[loss].add(owner.name)

    def listed(all_names: set[str]) -> str:
        more = len(all_names) - _MOST_NAMES
        return ", ".join(sorted(all_names)[:_MOST_NAMES]) + (
            f" and {more} more" if more > 0 else ""
        )

    return [f"{loss} ({listed(hit)})" for loss, hit in sorted(names.items())]
