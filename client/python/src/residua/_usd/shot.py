"""Writes a whole shot."""

import os
from contextlib import closing
from pathlib import Path

import numpy as np
from pxr import Ar

from residua._exporters.problems import Losses
from residua._exporters.writer import Fields, SceneWriter
from residua._usd.camera import camera_of
from residua._usd.diagnostics import Warnings, naming
from residua._usd.geometry.subdivision import Subdivider
from residua._usd.hierarchy import Hierarchy
from residua._usd.lighting.rig import Rig
from residua._usd.poses import Poses, stage_to_scene
from residua._usd.request import Request
from residua._usd.settings import Settings
from residua._usd.shading.images import Images
from residua._usd.shading.materials import Materials
from residua._usd.shutter import Shutter, shutter_of
from residua._usd.stage import open_stage
from residua._usd.surroundings import Surroundings
from residua._usd.timing import Moment


def _write_frames(
    around: Surroundings, settings: Settings, shutter: Shutter, no_world: bool
) -> None:
    stage, writer, losses = around.stage, around.writer, around.losses
    poses = Poses(stage.GetPseudoRoot(), stage_to_scene(stage))
    whole = Hierarchy(around, settings.purposes).whole(poses)

    def camera_at(moment: Moment) -> Fields | None:
        if not settings.camera:
            return None
        with naming(settings.camera.GetPath()):
            return camera_of(poses.of(settings.camera), settings, moment, losses)

    rig, rows = Rig(around, no_world), None
    for frame in settings.frames:
        time = frame * settings.codes_per_frame
        moment = Moment(time + shutter.shift, time)
        if rows is None or whole.varies:
            rows = whole.at(moment)
            shown = rows.placements()
        rig.write_frame(rows.lights, time)
        losses.refuse_missing()
        writer.end_frame(frame, shown, camera_at(moment))
        for offset in shutter.offsets:
            key = Moment(moment.time + offset * settings.codes_per_frame, time)
            writer.motion_key(offset, whole.moving_at(key).placements(), camera_at(key))


def export_shot(folder: Path, request: Request, subdivider_path: str | None) -> None:
    losses, warnings = Losses(request.allow_missing), Warnings()
    file = os.fsdecode(bytes.fromhex(request.file_hex))
    stage = open_stage(file, request.variants, request.allow_missing, losses)
    warnings.take()  # Those of the composition have been dealt with.
    with naming("the render settings"):
        settings = Settings(stage, request, losses)
        shutter = shutter_of(stage, settings, request.overrides, losses)
        defaults = {**settings.defaults(), **shutter.settings}
    scene = folder / f"{request.stem}.rscene"
    with (
        open(scene, "wb") as output,
        closing(Subdivider(subdivider_path, request.subdivision_level, losses)) as subdivider,
        Ar.ResolverContextBinder(stage.GetPathResolverContext()),
        np.errstate(all="ignore"),
    ):
        writer = SceneWriter(output, scene.with_suffix(".arrays"), defaults)
        images = Images(writer, losses, folder)
        materials = Materials(stage, writer, images, losses, settings.binding_purposes)
        around = Surroundings(stage, writer, losses, images, materials, subdivider)
        _write_frames(around, settings, shutter, request.no_world)
        for warning in warnings.take():
            losses.add("USD warns", warning)
        writer.finish(losses.notices(), [str(each.GetPath()) for each in settings.cameras])
