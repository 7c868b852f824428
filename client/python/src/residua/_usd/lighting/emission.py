"""What every light emits, by UsdLux's LightAPI."""

from typing import Any

import numpy as np
from pxr import UsdGeom, UsdLux, UsdShade

from residua._exporters.writer import Fields
from residua._usd.geometry.surface import Geometry
from residua._usd.poses import FARTHEST
from residua._usd.shading.colors import to_working_space
from residua._usd.shading.images import Picture
from residua._usd.surroundings import Surroundings
from residua._usd.timing import Array, Moment, value_at, varies

_WHITE = 6500  # In kelvins.
# Inputs that are not carried, with the values at which they have no effect.
_NOT_CARRIED = {"shadow:color": (0, 0, 0), "shadow:distance": -1, "shaping:ies:file": ""}


class Emitter:
    def __init__(self, prim: Any, around: Surroundings) -> None:
        self.prim, self.around = prim, around
        self.varies = varies(
            *(x for x in prim.GetAuthoredAttributes() if "xformOp" not in x.GetName())
        )
        for name, idle in _NOT_CARRIED.items():
            value = self.get(name, 0, idle)
            if getattr(value, "path", value) != idle:
                around.lose(f"A light's {name} is not carried", prim)
        if (filters := prim.GetRelationship("light:filters")) and filters.GetTargets():
            around.lose("Light filters are left out", prim)
        if any(each.HasAuthoredConnections() for each in prim.GetAuthoredAttributes()):
            around.lose("What is connected to a light's inputs is left out", prim)

    def attribute(self, name: str) -> Any:
        """Until USD 21.02, the names had no "inputs:"."""
        now, before = self.prim.GetAttribute(f"inputs:{name}"), self.prim.GetAttribute(name)
        return before if before and not (now and now.HasAuthoredValue()) else now

    def get(self, name: str, time: float, default: Any = None) -> Any:
        return value_at(self.attribute(name), time, default)

    def color(self, name: str, time: float, default: float) -> Array:
        color = np.array(self.get(name, time, default), float) * np.ones((1, 3))
        attribute = self.attribute(name)
        return np.asarray((to_working_space(color, attribute) if attribute else color)[0])

    def picture(self, time: float) -> Picture | None:
        file = self.attribute("texture:file")
        return self.around.images.read(value_at(file, time), file, time)

    def radiance(self, time: float) -> Array:
        """L = intensity 2^exposure color, times a black body's colour, which at 6500 K is white."""
        radiance = self.color("color", time, 1) * self.get("intensity", time, 1)
        radiance *= np.exp2(self.get("exposure", time, 0))
        if self.get("enableColorTemperature", time):
            tint = UsdLux.BlackbodyTemperatureAsRgb
            radiance *= np.divide(tint(self.get("colorTemperature", time, _WHITE)), tint(_WHITE))
        shares = {self.get(name, time, 1) for name in ("diffuse", "specular")} - {0}
        if len(shares) > 1:
            self.around.lose(
                "A light's diffuse multiplier stands for its specular one too", self.prim
            )
        radiance *= self.get("diffuse", time, 1) or self.get("specular", time, 1)
        if not (radiance >= 0).all():
            self.around.lose("Light that is negative or not a number is left out", self.prim)
        return np.asarray(np.nan_to_num(radiance).clip(0, FARTHEST))


class MeshLight(Emitter):
    """A prim of geometry with LightAPI glows evenly, in place of its material."""

    def __init__(self, prim: Any, geometry: Geometry, around: Surroundings) -> None:
        super().__init__(prim, around)
        self._geometry = geometry
        if UsdShade.MaterialBindingAPI(prim).ComputeBoundMaterial()[0]:
            around.lose("A mesh light's material is left out", prim)

    def material(self, time: float) -> Fields:
        radiance = self.radiance(time)
        if self.get("normalize", time) and (area := self._area(time)):
            radiance = np.minimum(radiance / area, FARTHEST)
        return {
            "name": str(self.prim.GetPath()),
            "emissive": radiance,
            "double_sided": bool(self.prim.GetAttribute("doubleSided").Get()),
            **{"base_color": (0, 0, 0), "metallic": 0, "specular": 0},
        }

    def _area(self, time: float) -> float:
        if (surface := self._geometry.surface(Moment(time, time), {})) is None:
            return 0
        matrix = np.array(UsdGeom.Imageable(self.prim).ComputeLocalToWorldTransform(time))
        doubled = surface.polygon_normals(surface.points @ matrix[:3, :3])
        return float(np.nansum(np.linalg.norm(doubled, axis=1)) / 2)
