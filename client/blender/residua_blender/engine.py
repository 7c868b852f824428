"""Residua as a render engine: F12 renders the frame on this machine, into the render window."""

import tempfile
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

from .exporters.blender.settings import ENGINE, Request
from .exporters.blender.shot import Export
from .exporters.problems import ExportError
from .program import find_program
from .run import Run


def _pixels_of(exr: Path, width: int, height: int) -> NDArray[Any]:
    """RGBA, rows from the bottom. Blender's own loader wants its names for the channels, but an
    uncompressed file simply ends in its rows."""
    row = np.dtype([("y", "<i4"), ("size", "<i4"), ("abgr", "<f4", (4, width))])
    rows = np.fromfile(exr, row, offset=exr.stat().st_size - height * row.itemsize)
    return np.asarray(rows["abgr"][::-1, ::-1].swapaxes(1, 2))


class Engine(bpy.types.RenderEngine):
    bl_idname = ENGINE
    bl_label = "Residua"
    bl_use_postprocess = True
    bl_use_eevee_viewport = True
    bl_use_shading_nodes_custom = False

    def render(self, depsgraph: Any) -> None:
        try:
            with tempfile.TemporaryDirectory(prefix="residua-") as folder:
                self._render(depsgraph, Path(folder))
        except (ExportError, OSError) as error:
            self.error_set(str(error))
            self.report({"ERROR"}, str(error))

    def _render(self, depsgraph: Any, folder: Path) -> None:
        program, scene = find_program(), depsgraph.scene
        self.update_stats("", "Exporting")
        request = Request(
            frames=[scene.frame_current],
            allow_missing=scene.residua.allow_missing,
            blender_finishes=True,
        )
        export = Export(scene, depsgraph.view_layer, request)
        own = at = (scene.frame_current, 0.0)

        def go_to(frame: int, part: float) -> None:
            nonlocal at
            if at != (frame, part):
                self.frame_set(frame, part)
                at = (frame, part)

        try:
            shot = export.write(depsgraph, folder, go_to)
        finally:
            go_to(*own)

        picture = folder / "frame.exr"
        flags = [f"--output={picture}", "--compression=none", "--noisy=none"]
        run = Run(program, [], [str(shot), *flags])
        while not run.wait(0.1):
            if self.test_break() and not run.cancelled:
                run.cancel()
            self.update_stats("", run.status)
            self.update_progress(run.fraction)
        for notice in run.notices:
            self.report({"WARNING"}, notice)
        if run.error:
            raise ExportError(run.error)
        if not run.cancelled:
            size = export.defaults["region"] or export.defaults
            self._show(_pixels_of(picture, size["width"], size["height"]), depsgraph)

    def _show(self, pixels: NDArray[Any], depsgraph: Any) -> None:
        height, width, _ = pixels.shape
        result = self.begin_result(0, 0, width, height, layer=depsgraph.view_layer.name)
        combined = result.layers[0].passes["Combined"]
        if bpy.app.version < (4, 5):  # foreach_set could not fill an array of rows.
            combined.rect = pixels.reshape(-1, 4).tolist()
        else:
            combined.rect.foreach_set(pixels.ravel())
        self.end_result(result)
