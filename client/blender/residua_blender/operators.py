"""The buttons."""

import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

import bpy

from .export import export_shot
from .losses import list_losses
from .run import Run


def _farm_flags(preferences: Any) -> list[str]:
    server = preferences.server.strip() or os.environ.get("RESIDUA_SERVER")
    if not server:
        return []
    files = {"--token-file": preferences.token_file, "--tls-ca": preferences.tls_ca}
    named = [f"{flag}={bpy.path.abspath(path)}" for flag, path in files.items() if path]
    return [f"--server={server}", *named]


def _output_of(scene: Any) -> str:
    output = scene.residua.output
    if output.startswith("//") and not bpy.data.filepath:
        raise RuntimeError("Save the file first, or choose an output that does not start with //")
    return os.path.abspath(str(bpy.path.abspath(output)))


def _start(context: Any) -> Run:
    scene = context.scene
    preferences = context.preferences.addons[__package__].preferences
    program = shutil.which(bpy.path.abspath(preferences.program))
    if program is None:
        raise RuntimeError(
            f'There is no program "{preferences.program}". Set it in the preferences'
        )
    if scene.camera is None:
        raise RuntimeError("The scene has no camera")

    farm = _farm_flags(preferences)
    flags = [f"--output={_output_of(scene)}", f"--spp={scene.residua.samples}"]
    if farm:
        name = Path(bpy.data.filepath).stem or "untitled"
        flags += [f"--name={name} ({scene.name})", f"--priority={scene.residua.priority}"]
    folder = tempfile.TemporaryDirectory(prefix="residua-")
    try:
        return Run(program, farm, flags + export_shot(scene, Path(folder.name)), folder)
    except BaseException:
        folder.cleanup()
        raise


class Render(bpy.types.Operator):
    """Export the scene, render its frame range with Residua, and fetch the frames"""

    bl_idname = "residua.render"
    bl_label = "Render Animation"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return not context.window_manager.residua.running

    def execute(self, context: Any) -> set[str]:
        """From a script: returns when the frames are there."""
        if not self._begin(context):
            return {"CANCELLED"}
        self._run.wait()
        return self._end(context)

    def invoke(self, context: Any, event: Any) -> set[str]:
        """From the button: returns at once, and follows the job from a timer."""
        if not self._begin(context):
            return {"CANCELLED"}
        self._timer = context.window_manager.event_timer_add(0.25, window=context.window)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[str]:
        if event.type != "TIMER":
            return {"PASS_THROUGH"}
        activity = context.window_manager.residua
        if activity.cancelling and not self._run.cancelled:
            self._run.cancel()
        activity.status = "Cancelling" if activity.cancelling else self._run.status
        activity.set_notes(self._losses + self._run.notices)
        for area in context.screen.areas:
            if area.type == "PROPERTIES":
                area.tag_redraw()
        if not self._run.finished:
            return {"PASS_THROUGH"}
        context.window_manager.event_timer_remove(self._timer)
        return self._end(context)

    def cancel(self, context: Any) -> None:
        """Blender is opening another file, or quitting. The job and its fetching go on."""
        context.window_manager.event_timer_remove(self._timer)
        context.window_manager.residua.running = False

    def _begin(self, context: Any) -> bool:
        activity = context.window_manager.residua
        self._losses = list_losses(context.scene)
        activity.set_notes(self._losses)
        try:
            self._run = _start(context)
        except (RuntimeError, OSError) as error:
            activity.status = str(error)
            self.report({"ERROR"}, str(error))
            return False
        activity.running, activity.cancelling = True, False
        return True

    def _end(self, context: Any) -> set[str]:
        run, activity = self._run, context.window_manager.residua
        activity.running = False
        activity.set_notes(self._losses + run.notices)
        for note in activity.notes:
            self.report({"WARNING"}, note.text)
        verdict = "Cancelled" if run.cancelled else "Done"
        activity.status = run.error or f"{verdict}. Frames written: {run.frames_written}"
        self.report({"ERROR" if run.error else "INFO"}, activity.status)
        return {"CANCELLED" if run.error or run.cancelled else "FINISHED"}


class Cancel(bpy.types.Operator):
    """Cancel the job. The frames that were fetched stay"""

    bl_idname = "residua.cancel"
    bl_label = "Cancel"

    def execute(self, context: Any) -> set[str]:
        context.window_manager.residua.cancelling = True
        return {"FINISHED"}


class Check(bpy.types.Operator):
    """List what glTF cannot carry of this scene"""

    bl_idname = "residua.check"
    bl_label = "Check Scene"

    def execute(self, context: Any) -> set[str]:
        losses = list_losses(context.scene)
        activity = context.window_manager.residua
        activity.set_notes(losses)
        activity.status = "" if losses else "Nothing was found that glTF cannot carry"
        for loss in losses:
            self.report({"WARNING"}, loss)
        return {"FINISHED"}
