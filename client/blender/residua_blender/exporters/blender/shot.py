"""Writes a whole shot. Only a render engine is given the depsgraph that Cycles would see."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import bpy

from ..problems import ExportError, Losses, listed
from ..writer import Fields, SceneWriter
from ..writer.shutter import motion_offsets
from .camera import camera_of
from .display import adjustments_of, view_of
from .files import check_evaluated_files, check_libraries, name_idle_scripts
from .images import Images
from .instances import LEFT_OUT, Instances
from .motion import blur_of, steps_of
from .rna import meanwhile
from .settings import Request, defaults_of, name_lost_settings
from .simulations import run_up, spare_unused_work
from .subdivision import stand_in_for_dicing
from .translation import Surroundings
from .updates import Updates
from .view import View
from .world import World


def _named(kind: str, name: str, things: Any) -> Any:
    for thing in things:
        if thing.name == name:
            return thing
    known = listed({thing.name for thing in things}) or "none"
    raise ExportError(f'there is no {kind} "{name}". There are: {known}')


class Export:
    """Takes the settings from the original scene, and then the frames from a depsgraph."""

    def __init__(self, scene: Any, layer: Any, request: Request) -> None:
        self.losses = Losses(request.allow_missing)
        self.defaults = defaults_of(scene, layer, request)
        self.offsets = motion_offsets(self.defaults, steps_of(bpy.data.objects))
        self._cameras = [each.name for each in scene.objects if each.type == "CAMERA"]
        self._request, self._has_camera = request, True
        self._view: Fields | None = None
        name_lost_settings(scene, layer, request, self.losses)
        check_libraries(self.losses)

    def do_without_camera(self) -> None:
        self._has_camera = False

    def take_view(self, scene: Any) -> None:
        self._view = view_of(scene)

    def write(self, depsgraph: Any, folder: Path, go_to: Callable[[int, float], None]) -> Path:
        """`go_to` has the depsgraph evaluate a frame and a part of it. Gives the scene's file."""
        path = folder / f"{self._request.stem}.rscene"
        losses, size = self.losses, (self.defaults["width"], self.defaults["height"])
        with open(path, "wb") as file:
            writer = SceneWriter(file, path.with_suffix(".arrays"), self.defaults)
            if self._view:
                writer.view(self._view)
            active, adjustments = depsgraph.scene.camera, set()
            surroundings = Surroundings(Images(depsgraph, writer, losses), losses, View(size))
            instances = Instances(depsgraph, writer, surroundings, bool(self.offsets))
            sky = World(writer, surroundings)
            in_keys: list[Updates] = []
            for index, frame in enumerate(self.defaults["frames"]):
                go_to(frame, 0.0)
                scene, updates = depsgraph.scene_eval, Updates(depsgraph)
                while in_keys:
                    updates.include(in_keys.pop())
                world = getattr(depsgraph.view_layer_eval, "world_override", None) or scene.world
                if self._request.no_world or not depsgraph.view_layer.use_sky:
                    world = None
                before, active, camera = active, depsgraph.scene.camera, None
                if self._has_camera:
                    camera = camera_of(active.evaluated_get(depsgraph), scene, size, losses)
                surroundings.view.look_through(camera)
                adjustments.add(adjustments_of(scene))
                instances.forget(updates)
                shown = instances.write_frame()
                sky.write_frame(world, frame, updates)
                if index == 0:
                    check_evaluated_files(depsgraph, losses)
                losses.refuse_missing()
                writer.end_frame(frame, shown, camera, cut=index > 0 and active != before)
                for offset in self.offsets:
                    go_to(frame + math.floor(offset), offset % 1)
                    in_keys.append(Updates(depsgraph))
                    instances.forget(in_keys[-1], as_key=True)
                    if camera and blur_of(active):
                        lens = active.evaluated_get(depsgraph)
                        camera = camera_of(lens, depsgraph.scene_eval, size, losses)
                    writer.motion_key(offset, instances.write_frame(as_key=True), camera)
            if self._view and len(adjustments) > 1:
                losses.add("The view's keyed exposure or gamma stays as it was saved", scene.name)
            name_idle_scripts(depsgraph, losses)
            writer.finish(losses.notices(), self._cameras)
        return path


def _in_a_render(scene: Any, layer: Any, work: Callable[[Any, Any], None]) -> None:
    """Calls `work(engine, depsgraph)` from an engine that lives for this one render."""
    outcomes: list[BaseException | None] = []

    def render(engine: Any, depsgraph: Any) -> None:
        try:
            work(engine, depsgraph)
            outcomes.append(None)
        except BaseException as error:  # Blender would print it and carry on.
            outcomes.append(error)

    members = {"bl_idname": "RESIDUA_EXPORT", "bl_label": "Residua Export", "render": render}
    engine = type("ExportEngine", (bpy.types.RenderEngine,), members)
    with ExitStack() as undo:
        bpy.utils.register_class(engine)
        undo.callback(bpy.utils.unregister_class, engine)
        undo.enter_context(meanwhile(scene.render, "engine", members["bl_idname"]))
        for name in ("compositing", "sequencer", "freestyle", "multiview", "border"):
            undo.enter_context(meanwhile(scene.render, f"use_{name}", False))
        undo.enter_context(meanwhile(scene.render, "use_single_layer", False))
        for each in scene.view_layers:
            undo.enter_context(meanwhile(each, "use", each == layer))
        bpy.ops.render.render(scene=scene.name)
    if not outcomes:
        raise ExportError(f'Blender would not render the scene "{scene.name}"')
    if outcomes[0] is not None:
        raise outcomes[0]


def _choose_camera(scene: Any, request: Request, export: Export, undo: ExitStack) -> None:
    cameras = [each for each in scene.objects if each.type == "CAMERA"]
    if request.camera:
        undo.enter_context(meanwhile(scene, "camera", _named("camera", request.camera, cameras)))
        for marker in scene.timeline_markers:
            undo.enter_context(meanwhile(marker, "camera", None))
    elif scene.camera is None and cameras:
        undo.enter_context(meanwhile(scene, "camera", cameras[0]))
    elif scene.camera is None:  # Blender needs one to start, and the renderer will frame the shot.
        lens = bpy.data.cameras.new("Residua")
        undo.callback(bpy.data.cameras.remove, lens)
        scene.camera = bpy.data.objects.new("Residua", lens)
        export.do_without_camera()


def _spare_grease_pencil(layer: Any, losses: Losses, undo: ExitStack) -> None:
    """Blender would draw it after our engine, and dies at that without a display."""
    if hasattr(layer, "use_grease_pencil"):
        undo.enter_context(meanwhile(layer, "use_grease_pencil", False))
        return
    for thing in bpy.data.objects:
        if thing.type in ("GPENCIL", "GREASEPENCIL") and not thing.hide_render:
            losses.add(LEFT_OUT[thing.type], thing.name)
            undo.enter_context(meanwhile(thing, "hide_render", True))


def export_shot(folder: Path, request: Request, scene: Any = None) -> list[str]:
    """Writes the scene into `folder`, and gives the notices. The open file is left as it was."""
    if request.scene:
        scene = _named("scene", request.scene, bpy.data.scenes)
    scene = scene or bpy.context.scene
    layer = next((each for each in scene.view_layers if each.use), scene.view_layers[0])
    if request.view_layer:
        layer = _named("view layer", request.view_layer, scene.view_layers)
    export = Export(scene, layer, request)
    export.take_view(scene)
    frames, manager = export.defaults["frames"], bpy.context.window_manager

    def work(engine: Any, depsgraph: Any) -> None:
        def go_to(frame: int, part: float) -> None:
            manager.progress_update(frame - frames[0])
            engine.frame_set(frame, part)

        export.write(depsgraph, folder, go_to)

    with ExitStack() as undo:
        manager.progress_begin(0, frames[-1] - frames[0] + 1)  # On the mouse pointer.
        undo.callback(manager.progress_end)
        undo.callback(scene.frame_set, scene.frame_current, subframe=scene.frame_subframe)
        _choose_camera(scene, request, export, undo)
        spare_unused_work(undo)
        _spare_grease_pencil(layer, export.losses, undo)
        stand_in_for_dicing(scene, undo)
        last = frames[-1] + math.ceil(max([0.0, *export.offsets]))
        run_up(scene, layer, last, export.losses, undo)
        scene.frame_current = frames[0]
        _in_a_render(scene, layer, work)
    return export.losses.notices()
