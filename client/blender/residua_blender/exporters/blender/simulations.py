"""A simulation that is not baked knows a frame only after it has been through those before."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import bpy

from ..problems import Losses
from .rna import meanwhile


def _particles_shape_meshes() -> bool:
    modifiers = (each for thing in bpy.data.objects for each in thing.modifiers)
    return any(each.type in ("EXPLODE", "PARTICLE_INSTANCE", "DYNAMIC_PAINT") for each in modifiers)


def spare_unused_work(undo: ExitStack) -> None:
    """Strands are left out, and yet Blender would grow all their children anew in each frame."""
    if not _particles_shape_meshes():
        for settings in bpy.data.particles:
            if settings.render_type not in ("OBJECT", "COLLECTION"):
                undo.enter_context(meanwhile(settings, "child_type", "NONE"))


def _point_caches(scene: Any) -> Iterator[Any]:
    if scene.rigidbody_world and scene.rigidbody_world.enabled:
        yield scene.rigidbody_world.point_cache
    for thing in bpy.data.objects:
        for modifier in thing.modifiers:
            if modifier.type in ("CLOTH", "SOFT_BODY"):
                yield modifier.point_cache
            elif modifier.type == "PARTICLE_SYSTEM":
                system = modifier.particle_system
                if system.settings.type == "EMITTER" or system.use_hair_dynamics:
                    yield system.point_cache
            elif modifier.type == "DYNAMIC_PAINT" and modifier.canvas_settings:
                yield from (each.point_cache for each in modifier.canvas_settings.canvas_surfaces)


def _has_simulation_nodes() -> bool:
    groups = (group for group in bpy.data.node_groups if group.users)
    return any(node.type == "SIMULATION_OUTPUT" for group in groups for node in group.nodes)


def run_up(scene: Any, frames: list[int], losses: Losses) -> None:
    """Plays the timeline as far as the last of `frames`, which fills the simulations' caches."""
    starts = [cache.frame_start for cache in _point_caches(scene) if not cache.is_baked]
    if _has_simulation_nodes():
        custom = getattr(scene, "use_custom_simulation_range", False)
        starts.append(scene.simulation_frame_start if custom else scene.frame_start)
    for thing in scene.objects:
        for modifier in thing.modifiers:
            if modifier.type == "FLUID" and modifier.fluid_type == "DOMAIN":
                domain = modifier.domain_settings
                if domain.domain_type == "LIQUID" and not domain.has_cache_baked_any:
                    losses.add("A liquid that is not baked may be missing", thing.name)
    for frame in range(min(starts), frames[-1] + 1) if starts else ():
        scene.frame_set(frame)
