"""Rect, disk, sphere, cylinder and distant lights, as the scene's lamps.

UsdLux gives a radiance L, which `normalize` divides by the light's area in the stage's units. A
flat lamp takes L times its area, a round one L pi r^2, and a sun its irradiance.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pxr import UsdGeom, UsdLux

from residua._exporters.writer import Fields, schema
from residua._usd.lighting.emission import Emitter
from residua._usd.poses import FARTHEST, unit
from residua._usd.shading.colors import space_named
from residua._usd.shading.textures import texel
from residua._usd.shading.values import Graph, Value, z_up
from residua._usd.timing import Array

# A prism stands for a cylinder. With its area and an odd number of sides, it looks as wide from
# every side, to within 1 - cos(pi / 2n): 0.4% above or below.
_FACETS = 15
_LEAST_SIZE = 1e-6  # In metres.
_DIM_SUN = 0.01
# UsdLux leaves it to the renderers whether the camera sees a light. In most it does not.
_SHOWS_IT = (
    *("visibility:camera", "primvars:ri:attributes:visibility:camera", "primvars:arnold:camera"),
    "karma:light:renderlightgeo",
)


class _Lamp:
    """One light at one time and place."""

    def __init__(self, light: Emitter, matrix: Array, time: float) -> None:
        self._light, self._time = light, time
        self._axes, self._position = matrix[:3, :3], matrix[3, :3]
        self._direction = -unit(self._axes[2])
        self._radiance = light.radiance(time)
        self._square_unit = UsdGeom.GetStageMetersPerUnit(light.prim.GetStage()) ** 2
        # Where the schema is applied, the cone is 90 degrees unless it says otherwise.
        cone = self._get("shaping:cone:angle", 180)
        self._cone = math.radians(min(max(cone, 0), 180))
        self._softness = min(max(self._get("shaping:cone:softness", 0), 0), 1)

    def rectangle(self) -> list[Fields]:
        sides = self._axes[:2] * [[self._get("width")], [self._get("height")]] / 2
        return self._flat(schema.RECTANGLE, 4, sides)

    def disk(self) -> list[Fields]:
        return self._flat(schema.ELLIPSE, math.pi, self._axes[:2] * self._get("radius"))

    def sphere(self) -> list[Fields]:
        radii = np.linalg.norm(self._axes, axis=1) * abs(self._get("radius"))
        if np.ptp(radii) > 0.01 * radii.max():
            self._lose("A sphere light with an uneven scale is a sphere of the same area")
        # Thomsen's formula for an ellipsoid's area, over 4 pi.
        radius = float(np.mean((radii * np.roll(radii, 1)) ** 1.6075) ** (0.5 / 1.6075))
        is_point = self._light.prim.GetAttribute("treatAsPoint").Get(self._time)
        fields: dict[str, Any] = {
            "kind": schema.POINT,
            "position": self._position,
            "radius": 0 if is_point else radius,
            "intensity": self._times_area(4 * math.pi * radius**2) / 4,
        }
        is_spot = self._cone <= math.pi / 2 and self._direction.any()
        if is_spot:
            fields |= {"kind": schema.SPOT, "direction": self._direction, "smooth_cone": True}
            fields |= {"inner_cone_angle": self._cone, "outer_cone_angle": self._cone}
        return [{**fields, **self._shaped(Graph(), self._cone if is_spot else math.pi)}]

    def cylinder(self) -> list[Fields]:
        """Along X, without its ends."""
        turns = np.arange(_FACETS + 1) * (2 * math.pi / _FACETS)
        radius = abs(self._get("radius")) * math.pi / _FACETS / math.sin(math.pi / _FACETS)
        rim = np.column_stack([np.cos(turns), np.sin(turns)]) @ self._axes[1:]
        rim *= max(radius, 10 * _LEAST_SIZE / max(np.abs(rim).max(), _LEAST_SIZE))
        along, across = self._axes[0] * self._get("length") / 2, np.diff(rim, axis=0) / 2
        centres, areas = rim[:-1] + across, 4 * np.linalg.norm(np.cross(along, across), axis=1)
        if not areas.all():
            self._lose("Lights without a size give no light")
            return []
        whole = self._times_area(areas.sum() if radius else 0)
        shaping = self._shaped(Graph(), math.pi)
        return [
            self._facet(schema.RECTANGLE, np.array([along, side]), centre, self._position + centre)
            | {"intensity": whole * area / areas.sum(), **shaping}
            for side, centre, area in zip(across, centres, areas, strict=True)
        ]

    def distant(self) -> list[Fields]:
        """E = L pi sin^2(angle / 2), or L itself if it is normalized or has no angle."""
        half = math.radians(max(self._get("angle"), 0)) / 2
        if half > math.pi / 2:
            self._lose("Distant lights are at most 180 degrees wide")
        if not self._direction.any():
            self._lose("Lights without a size give no light")
            return []
        irradiance, whole = self._radiance, math.pi * math.sin(min(half, math.pi / 2)) ** 2
        if half > math.pi / 2 and self._get("normalize"):
            irradiance = irradiance / (2 - math.sin(min(half, math.pi)) ** 2)
        elif half > 0 and not self._get("normalize"):
            irradiance = irradiance * whole
            if 0 < irradiance.max() < _DIM_SUN:
                self._lose("Without `normalize`, these distant lights give next to no light")
        fields = {"direction": self._direction, "angular_radius": min(half, math.pi / 2)}
        return [{"kind": schema.DIRECTIONAL, "intensity": irradiance, **fields}]

    def visibility(self) -> Fields:
        prim = self._light.prim
        fields = {
            "hidden_from_camera": not any(self._get(name) for name in _SHOWS_IT),
            "hidden_from_diffuse": self._get("diffuse", 1) == 0,
            "hidden_from_glossy": self._get("specular", 1) == 0,
            "no_shadow": not self._get("shadow:enable", True),
            "link": self._light.around.links.bit_of(prim),
        }
        return {name: value for name, value in fields.items() if value}

    def _get(self, name: str, default: Any = None) -> Any:
        return self._light.get(name, self._time, default)

    def _lose(self, loss: str) -> None:
        self._light.around.lose(loss, self._light.prim)

    def _times_area(self, square_metres: float) -> Array:
        if self._get("normalize"):
            return np.asarray(self._radiance * self._square_unit)
        if not square_metres and self._radiance.any():
            self._lose("Lights without a size give no light")
        return np.asarray(self._radiance * square_metres)

    def _facet(self, kind: int, sides: Array, toward: Array, position: Array) -> dict[str, Any]:
        """`sides` go from its centre to two edges. A sheared one keeps its plane and its area."""
        normal, width = np.cross(*sides), np.linalg.norm(sides[0])
        if abs(unit(sides[0]) @ unit(sides[1])) > 0.01:
            self._lose("Lights lose their shear")
        return {
            "kind": kind,
            "position": position,
            "direction": unit(normal if normal @ toward > 0 else -normal),
            "right": unit(sides[0]),
            "half_size": np.maximum([width, np.linalg.norm(normal) / width], 1e-8),
        }

    def _flat(self, kind: int, area_of_unit: float, sides: Array) -> list[Fields]:
        area = area_of_unit * float(np.linalg.norm(np.cross(*sides)))
        if not area:
            sides = unit(self._axes[:2]) * _LEAST_SIZE
        if not np.cross(*sides).any():
            self._lose("Lights without a size give no light")
            return []
        toward = self._direction if self._direction.any() else -np.cross(*sides)
        fields = self._facet(kind, sides, toward, self._position)
        self._direction, graph, tint = fields["direction"], Graph(), None
        if picture := self._light.picture(self._time):
            # From the front, the image stands upright: its top left corner is at (+X, +Y).
            upward = np.sign(np.cross(fields["right"], self._direction) @ self._axes[1])
            place = graph.triple(graph.add("TexCoord")["Object"])[:2]
            uv = place * (np.array([-0.5, 0.5 * upward]) / fields["half_size"]).tolist() + 0.5
            named = space_named(self._light.attribute("texture:file").GetColorSpace())
            tint = texel(picture, uv, named or picture.space)[:3]
        shaping = self._shaped(graph, math.pi / 2, tint)
        return [fields | {"intensity": self._times_area(area), **shaping}]

    def _shaped(self, graph: Graph, own_cone: float, tint: Value | None = None) -> Fields:
        """ShapingAPI, at the angle theta off the light's axis. The lamp ends at `own_cone` anyway.

        L (1 - smoothstep(theta, (1 - softness) cone, cone)) lerp(|cos theta|^focus, focusTint, 1)
        """
        tint = tint or graph.value(1)
        leaving = graph.triple(graph.add("Geometry")["Incoming"])
        cosine = leaving.dot([float(x) + 0 for x in z_up(self._direction)]).clamped(-1, 1)
        if self._softness > 0:
            start = (1 - self._softness) * self._cone
            tint *= 1 - cosine.do("ARCCOSINE").smoothstep(start, self._cone)
        elif self._cone < own_cone:
            tint *= 1 - cosine.less(math.cos(self._cone))
        if (focus := self._get("shaping:focus", 0)) > 0:
            off_axis = self._light.color("shaping:focusTint", self._time, 0).tolist()
            tint *= cosine.do("ABSOLUTE").do("POWER", focus).mixes(off_axis, 1)
        if tint.is_all(1):
            return {}
        return {"graph": graph.finish(graph.shader("Emission", {"Color": tint.resized(3)}))}


KINDS: dict[Any, Callable[[_Lamp], list[Fields]]] = {
    UsdLux.RectLight: _Lamp.rectangle,
    UsdLux.DiskLight: _Lamp.disk,
    UsdLux.SphereLight: _Lamp.sphere,
    UsdLux.CylinderLight: _Lamp.cylinder,
    UsdLux.DistantLight: _Lamp.distant,
}


def lamps_of(light: Emitter, matrix: Array, time: float) -> list[Fields]:
    """SceneLights, without their names."""
    lamp = _Lamp(light, matrix, time)
    build = next(each for kind, each in KINDS.items() if light.prim.IsA(kind))
    shared = {"visibility": lamp.visibility()}
    return [
        {**fields, **shared, "intensity": np.minimum(fields["intensity"], FARTHEST / 2)}
        for fields in build(lamp)
        if fields["intensity"].any()
    ]
