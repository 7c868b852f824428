"""What the stage says of the render: its frames, its camera and its picture."""

import math
from collections.abc import Iterator
from typing import Any

from pxr import Usd, UsdGeom, UsdRender, UsdUtils

from residua._exporters.problems import ExportError, Losses, listed
from residua._exporters.writer import Fields
from residua._usd.request import Request
from residua._usd.shading.colors import is_working_space
from residua._usd.stage import all_prims
from residua._usd.timing import value_at

_USUAL_WIDTH = 1280
_MOST_FRAMES = 100_000  # The renderer's limit.
_FRAME_RATES = (12, 120)
_PICTURE_SOURCES = {
    "Ci",
    "C",
    "color",
    "rgb",
    "rgba",
    "RGB",
    "RGBA",
    "a",
    "alpha",
    "C.*",
    "C.*[LO]",
}


def _prims_of_type(root: Any, schema: Any, inside: dict[Any, bool]) -> Iterator[Any]:
    """Goes into those instances whose prototypes hold one. `inside` remembers which do."""
    for child in root.GetFilteredChildren(Usd.TraverseInstanceProxies()):
        if child.IsA(schema):
            yield child
        if child.IsInstance():
            prototype = child.GetPrototype()
            if prototype not in inside:
                inside[prototype] = any(_prims_of_type(prototype, schema, inside))
            if not inside[prototype]:
                continue
        yield from _prims_of_type(child, schema, inside)


def _named(kind: str, name: str, prims: list[Any]) -> Any:
    """By its path, or by the end of its path if only one has that."""
    paths = {str(prim.GetPath()): prim for prim in prims}
    found = {path for path in paths if path == name or path.endswith(f"/{name}")}
    if len(found) > 1:
        raise ExportError(f'the {kind} "{name}" may be any of {listed(found)}. Give its path')
    if not found:
        raise ExportError(f'there is no {kind} "{name}". There are: {listed(set(paths)) or "none"}')
    return paths[found.pop()]


def _targets(prim: Any, name: str) -> list[Any]:
    relationship = prim.GetRelationship(name) if prim else None
    return list(relationship.GetForwardedTargets()) if relationship else []


def _sampled_range(stage: Any) -> tuple[float, float] | None:
    times: list[float] = []
    for prim in all_prims(stage):
        for attribute in prim.GetAuthoredAttributes():
            if attribute.ValueMightBeTimeVarying():
                knots = attribute.GetSpline().GetKnots().keys() if attribute.HasSpline() else ()
                own = [*attribute.GetTimeSamples(), *knots]
                times += (min(own), max(own)) if own else ()
    return (min(times), max(times)) if times else None


class Settings:
    def __init__(self, stage: Any, request: Request, losses: Losses) -> None:
        self._stage, self._request, self._losses = stage, request, losses
        self._settings = self._chosen_settings()
        products = map(stage.GetPrimAtPath, _targets(self._settings, "products"))
        self._products = [each for each in products if each]
        self.cameras = list(_prims_of_type(stage.GetPseudoRoot(), UsdGeom.Camera, {}))
        self.camera = self._chosen_camera()
        self.fps = request.overrides.get("fps") or self._own_rate()
        self.codes_per_frame: float = stage.GetTimeCodesPerSecond() / self.fps
        if not 0 < self.codes_per_frame < math.inf:
            raise ExportError("timeCodesPerSecond and framesPerSecond must be above zero")
        self.frames = sorted(set(request.frames or self._own_frames()))
        self.size = self._size()
        self.purposes = set(self.get("includedPurposes", ("default", "render")))
        self.binding_purposes = list(self.get("materialBindingPurposes", ("full", "")))
        self._name_losses()

    def get(self, name: str, default: Any) -> Any:
        """The first product's own value goes before that of the settings."""
        for prim in filter(None, (*self._products[:1], self._settings)):
            if (attribute := prim.GetAttribute(name)) and attribute.HasAuthoredValue():
                return value_at(attribute, self._stage.GetStartTimeCode(), default)
        return default

    def defaults(self) -> Fields:
        """The RenderSettings."""
        width, height = self.size
        fields = {"frames": self.frames, "fps": self.fps, "width": width, "height": height}
        if "region" not in self._request.overrides and (region := self._region()):
            fields["region"] = region
        return fields | self._request.overrides

    def _chosen_settings(self) -> Any:
        stage = self._stage
        known = [prim for prim in stage.Traverse() if prim.IsA(UsdRender.Settings)]
        if name := self._request.render_settings or stage.GetMetadata("renderSettingsPrimPath"):
            return _named("render settings", name, known)
        for other in known[1:]:
            loss = "Of several render settings the first is used. See --render-settings"
            self._losses.add(loss, str(other.GetPath()))
        return known[0] if known else None

    def _chosen_camera(self) -> Any:
        prims = (*self._products[:1], self._settings)
        named = (str(path) for prim in prims for path in _targets(prim, "camera"))
        if name := self._request.camera or next(named, ""):
            return _named("camera", name, self.cameras)
        primary = [
            each for each in self.cameras if each.GetName() == UsdUtils.GetPrimaryCameraName()
        ]
        return next(iter(primary or self.cameras), None)

    def _own_rate(self) -> float:
        """Some programs write only the rate of time codes, and mean frames by it."""
        stage, codes = self._stage, self._stage.GetTimeCodesPerSecond()
        if not stage.HasAuthoredMetadata("framesPerSecond"):
            return float(codes if _FRAME_RATES[0] <= codes <= _FRAME_RATES[1] else 24)
        return float(stage.GetFramesPerSecond()) or math.nan

    def _own_frames(self) -> range:
        stage = self._stage
        if stage.HasAuthoredMetadata("endTimeCode"):
            times = stage.GetStartTimeCode(), stage.GetEndTimeCode()
        elif sampled := _sampled_range(stage):
            times = sampled
        else:
            times = (self.codes_per_frame,) * 2
        if stage.HasAuthoredMetadata("startTimeCode") and not stage.HasAuthoredTimeCodeRange():
            times = stage.GetStartTimeCode(), max(stage.GetStartTimeCode(), times[1])
        first, last = sorted(time / self.codes_per_frame for time in times)
        if times[0] > times[1]:
            self._losses.add("The range ends before it starts, and is turned round", "endTimeCode")
        if not last - first < _MOST_FRAMES:
            raise ExportError(
                f"its time codes run from {times[0]:g} to {times[1]:g}, which is over the limit of "
                f"{_MOST_FRAMES} frames for a job. Choose some with --frames"
            )
        return range(math.floor(first + 0.5), math.floor(last + 0.5) + 1)

    def _size(self) -> tuple[int, int]:
        """A side is zero if it is for the renderer to choose."""
        width, height = self._request.width, self._request.height
        if self._settings:
            x, y = self.get("resolution", (2048, 1080))
            if min(x, y) <= 0:
                raise ExportError(f"{self._settings.GetPath()} has a resolution of {x}x{y}")
        elif self.camera:
            time = self._stage.GetStartTimeCode()
            sides = (self.camera.GetAttribute(f"{x}Aperture") for x in ("horizontal", "vertical"))
            across, down = (abs(value_at(side, time, 0)) for side in sides)
            x, y = _USUAL_WIDTH, _USUAL_WIDTH * (down / across if 0 < across * down < 1e30 else 1)
        else:
            return width, height
        width = width or max(round(height * x / y if height else x), 1)
        return width, height or max(round(width * y / x), 1)

    def _region(self) -> Fields | None:
        """The pixels whose centres lie in the data window."""
        window = tuple(self.get("dataWindowNDC", (0, 0, 1, 1)))
        if window == (0, 0, 1, 1):
            return None
        path, (width, height) = str(self._settings.GetPath()), self.size
        if min(window) < 0 or max(window) > 1:
            self._losses.add("Overscan is left out", path)
        left, bottom, right, top = (
            math.ceil(min(max(edge, 0), 1) * side - 0.5)
            for edge, side in zip(window, self.size * 2, strict=True)
        )
        if right <= left or top <= bottom:
            raise ExportError(f"the data window of {path} holds no pixel. Give --region full")
        if (right - left, top - bottom) == (width, height):
            return None
        return {"x": left, "y": height - top, "width": right - left, "height": top - bottom}

    def _name_losses(self) -> None:
        if not self._settings:
            return
        path = str(self._settings.GetPath())
        if not is_working_space(space := self.get("renderingColorSpace", "")):
            self._losses.add(f"The render is in linear Rec. 709, and not in {space}", path)
        names = self._settings.GetAuthoredPropertyNames()
        for renderer in {name.split(":")[0] for name in names if ":" in name}:
            self._losses.add(f"The render settings for {renderer} are ignored", path)
        for product in self._products[1:]:
            self._losses.add("Only the first render product is made", str(product.GetPath()))
        for target in _targets(next(iter(self._products), None), "orderedVars"):
            variable = UsdRender.Var(self._stage.GetPrimAtPath(target))
            if variable and variable.GetSourceNameAttr().Get() not in _PICTURE_SOURCES:
                self._losses.add("Render variables are left out. See --aov", str(target))
