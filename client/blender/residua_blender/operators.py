"""The buttons."""

import os
import tempfile
from pathlib import Path
from typing import Any

import bpy

from .exporters.blender.settings import Request
from .exporters.blender.shot import export_shot
from .exporters.problems import ExportError
from .program import farm_flags, find_program
from .run import Run

_POLL_SECONDS = 0.25
_runs: list[Run] = []  # The one that the panel shows, until it has ended.


def _absolute(output: str) -> str:
    if output.startswith("//") and not bpy.data.filepath:
        raise ExportError("Save the file first, or choose an output that does not start with //")
    return os.path.abspath(str(bpy.path.abspath(output)))


def _start(scene: Any) -> Run:
    program, farm = find_program(), farm_flags()
    if scene.camera is None:
        raise ExportError("The scene has no camera")
    flags = [f"--output={_absolute(scene.residua.output)}", f"--spp={scene.residua.samples}"]
    if scene.residua.movie:
        flags.append(f"--movie={_absolute(scene.residua.movie)}")
    if scene.render.image_settings.file_format == "PNG":
        flags.append(f"--png-bits={scene.render.image_settings.color_depth}")
    if farm:
        name = Path(bpy.data.filepath).stem or "untitled"
        flags += [f"--name={name} ({scene.name})", f"--priority={scene.residua.priority}"]
    folder = tempfile.TemporaryDirectory(prefix="residua-")
    try:
        request = Request(allow_missing=scene.residua.allow_missing)
        export_shot(Path(folder.name), request, scene)
        shot = os.path.join(folder.name, f"{request.stem}.rscene")
        return Run(program, farm, [shot, *flags], folder.cleanup)
    except BaseException:
        folder.cleanup()
        raise


def show_progress() -> float | None:
    """A timer, which brings the panel up to date until the run has ended."""
    if not _runs:
        return None
    run, manager = _runs[0], bpy.context.window_manager
    activity, finished = manager.residua, run.wait(0)
    activity.running, activity.cancelling = not finished, run.cancelled and not finished
    activity.status = "Cancelling" if run.cancelled else run.status
    activity.progress = 100 * run.fraction
    activity.set_notes(run.notices)
    if finished:
        verdict = "Cancelled" if run.cancelled else "Done"
        activity.status = run.error or f"{verdict}. Frames written: {run.frames_written}"
        _runs.clear()
    for window in manager.windows:
        for area in window.screen.areas:
            if area.type == "PROPERTIES":
                area.tag_redraw()
    return None if finished else _POLL_SECONDS


class Render(bpy.types.Operator):
    """Export the scene, render its frame range with Residua, and fetch the frames"""

    bl_idname = "residua.render"
    bl_label = "Render Animation"

    wait: bpy.props.BoolProperty(
        name="Wait",
        description="Return when the frames are there",
        default=True,
        options={"HIDDEN", "SKIP_SAVE"},
    )

    @classmethod
    def poll(cls, context: Any) -> bool:
        return not _runs

    def invoke(self, context: Any, event: Any) -> set[str]:
        self.wait = False
        return self.execute(context)

    def execute(self, context: Any) -> set[str]:
        activity = context.window_manager.residua
        activity.set_notes([])
        try:
            run = _start(context.scene)
        except (ExportError, RuntimeError, OSError) as error:
            activity.status = str(error)
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        _runs.append(run)
        if not self.wait:
            show_progress()
            bpy.app.timers.register(show_progress, persistent=True)
            return {"FINISHED"}
        run.wait()
        show_progress()
        for notice in run.notices:
            self.report({"WARNING"}, notice)
        self.report({"ERROR" if run.error else "INFO"}, activity.status)
        return {"CANCELLED" if run.error else "FINISHED"}


class Cancel(bpy.types.Operator):
    """Cancel the job. The frames that were fetched stay"""

    bl_idname = "residua.cancel"
    bl_label = "Cancel"

    def execute(self, context: Any) -> set[str]:
        for run in _runs:
            run.cancel()
        show_progress()
        return {"FINISHED"}


class Check(bpy.types.Operator):
    """List what is not carried of this frame"""

    bl_idname = "residua.check"
    bl_label = "Check Scene"

    def execute(self, context: Any) -> set[str]:
        activity, scene = context.window_manager.residua, context.scene
        request = Request(frames=[scene.frame_current], allow_missing=True)
        try:
            with tempfile.TemporaryDirectory(prefix="residua-") as folder:
                losses = export_shot(Path(folder), request, scene)
        except (ExportError, RuntimeError, OSError) as error:
            losses = [str(error)]
        activity.set_notes(losses)
        activity.status = "" if losses else "All of this frame is carried"
        for loss in losses:
            self.report({"WARNING"}, loss)
        return {"FINISHED"}
