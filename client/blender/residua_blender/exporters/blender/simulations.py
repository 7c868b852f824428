"""A simulation that is not baked knows a frame only after it has been through those before."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import bpy

from ..problems import Losses
from .rna import meanwhile
from .strands import is_hair


def _particles_shape_meshes() -> bool:
    modifiers = (each for thing in bpy.data.objects for each in thing.modifiers)
    return any(each.type in ("EXPLODE", "PARTICLE_INSTANCE", "DYNAMIC_PAINT") for each in modifiers)


def spare_unused_work(undo: ExitStack) -> None:
    """Blender would grow the children of particles that do not show anew in each frame."""
    if not _particles_shape_meshes():
        for settings in bpy.data.particles:
            if settings.render_type not in ("OBJECT", "COLLECTION") and not is_hair(settings):
                undo.enter_context(meanwhile(settings, "child_type", "NONE"))


def point_caches(thing: Any) -> Iterator[Any]:
    for modifier in thing.modifiers:
        if not modifier.show_render:
            continue
        if modifier.type in ("CLOTH", "SOFT_BODY"):
            yield modifier.point_cache
        elif modifier.type == "PARTICLE_SYSTEM":
            system = modifier.particle_system
            if system.settings.type == "EMITTER" or system.use_hair_dynamics:
                yield system.point_cache
        elif modifier.type == "DYNAMIC_PAINT" and modifier.canvas_settings:
            yield from (each.point_cache for each in modifier.canvas_settings.canvas_surfaces)


def _simulates(tree: Any) -> bool:
    return tree is not None and any(
        node.type == "SIMULATION_OUTPUT" or (node.type == "GROUP" and _simulates(node.node_tree))
        for node in tree.nodes
    )


def _starts_of(thing: Any, scene: Any) -> Iterator[int]:
    """The first frames of its simulations that are not baked."""
    yield from (cache.frame_start for cache in point_caches(thing) if not cache.is_baked)
    for modifier in thing.modifiers:
        if modifier.type == "NODES" and modifier.show_render and _simulates(modifier.node_group):
            custom = getattr(scene, "use_custom_simulation_range", False)
            yield scene.simulation_frame_start if custom else scene.frame_start
            bakes = getattr(modifier, "bakes", ())
            yield from (
                each.frame_start for each in bakes if each.use_custom_simulation_frame_range
            )


def _show_as_rendered(thing: Any, undo: ExitStack) -> None:
    """The viewport fills the caches, and the render reads them, so both must see the same."""
    undo.enter_context(meanwhile(thing, "hide_viewport", False))
    if hasattr(thing, "use_simulation_cache"):
        undo.enter_context(meanwhile(thing, "use_simulation_cache", True))
    for modifier in thing.modifiers:
        undo.enter_context(meanwhile(modifier, "show_viewport", modifier.show_render))
        if modifier.type in ("SUBSURF", "MULTIRES"):
            undo.enter_context(meanwhile(modifier, "levels", modifier.render_levels))
    for system in thing.particle_systems:
        undo.enter_context(meanwhile(system.settings, "display_percentage", 100))


def _name_unbaked_fluids(scene: Any, losses: Losses) -> None:
    for thing in scene.objects:
        for modifier in thing.modifiers:
            if modifier.type == "FLUID" and modifier.fluid_type == "DOMAIN":
                domain = modifier.domain_settings
                if not domain.has_cache_baked_any:
                    kind = domain.domain_type.lower()
                    losses.add(f"A {kind} that is not baked may be missing", thing.name)


def run_up(scene: Any, layer: Any, last: int, losses: Losses, undo: ExitStack) -> None:
    """Plays the timeline as far as the frame `last`, which fills the simulations' caches."""
    _name_unbaked_fluids(scene, losses)
    starts: list[int] = []
    simulated = set()
    for thing in bpy.data.objects:
        if own := list(_starts_of(thing, scene)):
            starts += own
            simulated.add(thing)
            _show_as_rendered(thing, undo)
    if (bodies := scene.rigidbody_world) and bodies.enabled and not bodies.point_cache.is_baked:
        starts.append(bodies.point_cache.frame_start)
    if not starts:
        return
    for collection in [each for each in bpy.data.collections if each.hide_viewport]:
        if not simulated.isdisjoint(collection.all_objects):
            undo.enter_context(meanwhile(collection, "hide_viewport", False))
    # Only a depsgraph that a context has asked for may write to the caches.
    with bpy.context.temp_override(scene=scene, view_layer=layer):
        bpy.context.evaluated_depsgraph_get()
    for frame in range(min(starts), last + 1):
        scene.frame_set(frame)
