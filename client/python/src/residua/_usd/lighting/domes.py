"""Dome lights, which add up to the world's graph."""

import numpy as np
from pxr import UsdGeom

from residua._exporters.writer import Fields
from residua._usd.lighting.emission import Emitter
from residua._usd.shading.colors import space_named
from residua._usd.shading.textures import decoded
from residua._usd.shading.values import Graph, Value, y_up
from residua._usd.timing import Array

_HIDES_IT = (
    "visibility:camera",
    "primvars:ri:attributes:visibility:camera",
    "primvars:arnold:camera",
)


def _texture(graph: Graph, dome: Emitter, matrix: Array, time: float) -> Value:
    """As OpenEXR lays out a latitude-longitude map: +Y at the top, +Z in the middle, and +X to the
    left of that."""
    if not (picture := dome.picture(time)) or not np.linalg.det(matrix[:3, :3]):
        return graph.value(1)
    if (form := dome.get("texture:format", time)) not in ("automatic", "latlong"):
        dome.around.lose(f"A dome's {form} map is read as latitude and longitude", dome.prim)
    world = graph.value(y_up(graph.triple(graph.add("Geometry")["Position"])))
    inverse = np.linalg.inv(matrix[:3, :3]).T
    x, y, z = world.transformed((inverse / np.abs(inverse).max() + 0).tolist())
    pole = dome.get("poleAxis", time, "Y")
    if (UsdGeom.GetStageUpAxis(dome.around.stage) if pole == "scene" else pole) == "Z":
        y, z = z, -y
    space = space_named(dome.attribute("texture:file").GetColorSpace()) or picture.space
    node = graph.add(
        "TexEnvironment",
        {"Vector": graph.value([z, x, y]).socket()},
        images=picture.numbers[:1],
        color_space="sRGB" if space.is_srgb else "Linear",
    )
    return decoded(graph.triple(node["Color"]), space)


def world_of(domes: list[tuple[Emitter, Array]], time: float) -> Fields:
    """A SceneGraph."""
    graph = Graph()
    total = graph.value((0, 0, 0))
    for dome, matrix in domes:
        radiance = dome.radiance(time)
        light = _texture(graph, dome, matrix, time) * radiance.tolist()
        if not all(dome.get(name, time, 1) for name in _HIDES_IT):
            light *= 1 - graph.value(graph.add("LightPath")["Is Camera Ray"])
        total += light
        if dome.around.links.bit_of(dome.prim) or not dome.get("shadow:enable", time, True):
            dome.around.lose("A dome lights all things, and all cast its shadows", dome.prim)
        if dome.get("diffuse", time, 1) * dome.get("specular", time, 1) == 0 and radiance.any():
            dome.around.lose("A dome gives both diffuse and specular light", dome.prim)
    return graph.finish(graph.shader("Emission", {"Color": total}))
