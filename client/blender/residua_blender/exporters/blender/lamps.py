"""Lamps, in the units that give Cycles' brightness."""

import math
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

from ..problems import Losses
from ..writer import Fields, schema
from .meshes import FARTHEST
from .rna import cycles_setting, tree_of, unit, y_up
from .rules import RULES
from .translation import Surroundings, Translation

_LEAST_SPREAD = math.radians(0.1)


def _power(lamp: Any, name: str, losses: Losses) -> NDArray[Any]:
    """Blender's watts, for each channel."""
    power = np.array(lamp.color) * lamp.energy * 2 ** getattr(lamp, "exposure", 0)
    if getattr(lamp, "use_temperature", False):
        power *= lamp.temperature_color
    if (power < 0).any():
        losses.add("Negative light is left out", name)
    return np.asarray(power.clip(0))


def _graph_of(thing: Any, surroundings: Surroundings) -> Fields | None:
    if (tree := tree_of(thing.data)) is None:
        return None
    t = Translation(RULES, surroundings, "lamp", thing.name, thing)
    surface = t.end(tree, "Surface")
    # A new lamp's nodes change nothing.
    plain = t.graph.add("Emission", {"Color": (1, 1, 1), "Strength": 1})["Emission"]
    return None if surface == plain else t.graph.finish(surface)


def _area(lamp: Any, scale: NDArray[Any], normalized: bool) -> tuple[dict[str, Any], float]:
    is_round = lamp.shape in ("DISK", "ELLIPSE")
    height = lamp.size_y if lamp.shape in ("RECTANGLE", "ELLIPSE") else lamp.size
    half_size = scale[:2] * (lamp.size, height) / 2
    area = half_size.prod() * (math.pi if is_round else 4)
    fields = {
        "kind": schema.ELLIPSE if is_round else schema.RECTANGLE,
        "half_size": half_size,
        "spread": min(max(lamp.spread, _LEAST_SPREAD), math.pi),
    }
    # I = P / pi. Cycles had P / 4 until 4.0, and newer versions convert the files.
    per_watt = 1 / math.pi if bpy.app.version >= (4, 0) else 1 / 4
    return fields, per_watt * (float(area > 0) if normalized else area)


def _sun(lamp: Any, normalized: bool) -> tuple[dict[str, Any], float]:
    radius = min(lamp.angle, math.pi) / 2
    disc = math.pi * math.sin(radius) ** 2 if radius > 0 and not normalized else 1
    return {"kind": schema.DIRECTIONAL, "angular_radius": radius}, disc


def _point(lamp: Any, scale: NDArray[Any], normalized: bool) -> tuple[dict[str, Any], float]:
    radius = lamp.shadow_soft_size
    soft = getattr(lamp, "use_soft_falloff", bpy.app.version < (4, 0))
    fields = {"kind": schema.POINT, "radius": radius, "soft_falloff": soft and radius > 0}
    if lamp.type == "SPOT":
        outer = min(lamp.spot_size, math.pi) / 2
        inner = math.acos(min(math.cos(outer) + (1 - math.cos(outer)) * lamp.spot_blend, 1))
        fields |= {"kind": schema.SPOT, "smooth_cone": True}
        fields |= {"outer_cone_angle": outer, "inner_cone_angle": min(inner, outer)}
        if scale.all() and not np.allclose(scale, scale[2], rtol=1e-4, atol=0):
            fields["cone_stretch"] = scale[:2] / scale[2]
    area = 1 if normalized else 4 * math.pi * radius**2 or 4
    return fields, area / (4 * math.pi)


def _axes(transform: NDArray[Any], is_flat: bool) -> tuple[NDArray[Any], NDArray[Any], bool]:
    """The way it shines, its right, and whether those hide a shear. A flat one keeps its plane."""
    x, y, z = (unit(column) for column in transform[:, :3].T)
    direction, shear = -z, max(abs(x @ y), abs(y @ z), abs(z @ x))
    if is_flat and (normal := unit(np.cross(x, y))).any():
        direction, shear = -normal if normal @ z > 0 else normal, abs(x @ y)
    return direction, unit(x - direction * (direction @ x)), shear > 1e-2


def lamp_of(
    thing: Any, matrix: Any, visibility: dict[str, int], surroundings: Surroundings
) -> Fields | None:
    """A SceneLight, unless it gives no light."""
    lamp, name, losses = thing.data, thing.name, surroundings.losses
    if lamp.type == "AREA" and cycles_setting(lamp, "is_portal", False):
        return None  # It only guides Cycles' samples. The renderer finds openings by itself.
    transform = y_up(np.array(matrix, float))
    scale = np.linalg.norm(transform[:, :3], axis=0)
    if not np.abs(transform).max() <= FARTHEST or (scale[2] == 0 and lamp.type != "POINT"):
        losses.add("Lamps with no place or no direction are left out", name)
        return None

    normalized = getattr(lamp, "normalize", True)
    if lamp.type == "AREA":
        fields, per_watt = _area(lamp, scale, normalized)
    elif lamp.type == "SUN":
        fields, per_watt = _sun(lamp, normalized)
    else:
        fields, per_watt = _point(lamp, scale, normalized)
    intensity = np.minimum(_power(lamp, name, losses) * per_watt, FARTHEST / 2)
    if not intensity.any():
        return None

    # What has no effect is left out, so that it does not count as a change when it turns.
    if lamp.type != "SUN":
        fields["position"] = transform[:, 3]
    fields["graph"] = graph = _graph_of(thing, surroundings)
    if lamp.type != "POINT" or (graph and scale.all()):
        fields["direction"], right, is_sheared = _axes(transform, lamp.type == "AREA")
        if lamp.type == "AREA" or "cone_stretch" in fields or graph:
            fields["right"] = right
            if is_sheared:
                losses.add("Lamps lose their shear", name)

    if lamp.type == "SPOT" and bpy.app.version < (4, 0):
        losses.add("Spots are as in Blender 4, a little brighter toward their edges", name)
    if not cycles_setting(lamp, "use_multiple_importance_sampling", True):
        fields["only_sampled"] = True
    if not cycles_setting(lamp, "cast_shadow", lamp.use_shadow):
        visibility = visibility | {"no_shadow": True}
    if cycles_setting(lamp, "max_bounces", 1024) < 1024:
        losses.add("A lamp's own limit on bounces is ignored", name)
    return {"name": name, "intensity": intensity, "visibility": visibility, **fields}
