"""From a Blender scene to a .glb and the flags that render it as Blender would."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy

from .mend import mend
from .world import environment_of

# Each Blender gets those that its exporter knows.
_EXPORTER_OPTIONS = {
    "export_format": "GLB",
    "use_active_scene": True,
    "use_renderable": True,
    "export_apply": True,
    "export_cameras": True,
    "export_lights": True,
    "export_all_influences": True,
    # Watts for each steradian, which give Cycles' brightness with Residua's default units.
    "convert_lighting_mode": "COMPAT",
    "export_import_convert_lighting_mode": "COMPAT",
    # What the timeline plays, sampled at every frame, with frame f at f / fps seconds.
    "export_animation_mode": "SCENE",
    "export_anim_scene_split_object": False,
    "export_nla_strips": False,
    "export_force_sampling": True,
    "export_frame_range": True,
    "export_negative_frame": "CROP",
    "export_pointer_animation": True,
}


@contextmanager
def _meanwhile(owner: Any, name: str, value: Any) -> Iterator[None]:
    before = getattr(owner, name)
    if before == value:
        yield
        return
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


def _write_glb(scene: Any, glb: Path) -> None:
    bpy.ops.preferences.addon_enable(module="io_scene_gltf2")
    known = set(bpy.ops.export_scene.gltf.get_rna_type().properties.keys())
    options = {name: value for name, value in _EXPORTER_OPTIONS.items() if name in known}
    # Exporters disagree on what a rate such as 24 / 1.001 means, so they get the whole number.
    base = scene.render.fps_base
    with _meanwhile(scene.render, "fps_base", 1), _meanwhile(scene.camera, "hide_render", False):
        bpy.ops.export_scene.gltf(filepath=str(glb), **options)
    mend(glb, time_factor=base)


def _lens_flags(camera: Any) -> list[str]:
    lens, focus = camera.data.lens, camera.data.dof
    if not focus.use_dof or camera.data.type != "PERSP":
        return []
    distance = focus.focus_distance
    if focus.focus_object:
        offset = focus.focus_object.matrix_world.translation - camera.matrix_world.translation
        distance = abs(offset.dot(camera.matrix_world.col[2].xyz.normalized()))
    radius = lens * 1e-3 / (2 * max(focus.aperture_fstop, 1e-5))
    return [f"--aperture={radius}", f"--focus-distance={max(distance, 1e-5)}"]


def export_shot(scene: Any, folder: Path) -> list[str]:
    """Writes the shot into `folder`, and gives the arguments for `residua render` or `submit`."""
    glb = folder / "shot.glb"
    _write_glb(scene, glb)
    render = scene.render
    width, height = (
        max(1, side * render.resolution_percentage // 100)
        for side in (render.resolution_x, render.resolution_y)
    )
    return [
        str(glb),
        f"--frames={scene.frame_start}-{scene.frame_end}x{scene.frame_step}",
        f"--fps={render.fps / render.fps_base}",
        f"--size={width}x{height}",
        f"--camera={scene.camera.name}",
        "--animation=all",
        f"--environment={environment_of(scene.world, folder)}",
        *_lens_flags(scene.camera),
        *(["--transparent-background"] if render.film_transparent else []),
    ]
