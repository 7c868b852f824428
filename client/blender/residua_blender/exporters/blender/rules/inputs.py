"""Nodes that read the mesh, the object, the camera or the ray."""

from typing import Any

import bpy
import numpy as np

from ...writer.graph import Input, Link
from ..meshes import GENERATED, POINTINESS, RANDOM_PER_ISLAND, RENDERED_COLORS, texture_space
from ..nodes import Socket
from ..translation import Rule, Translation
from .plain import copied

_DEPTHS = {
    "Ray Depth": "Ray Depth",
    "Diffuse Depth": "Is Diffuse Ray",
    "Glossy Depth": "Is Glossy Ray",
    "Transmission Depth": "Is Transmission Ray",
}


def position(t: Translation) -> Link:
    return t.graph.add("Geometry")["Position"]


def generated(t: Translation) -> Link:
    if t.subject == "material" and not t.in_volume:
        return t.attribute(GENERATED, "Vector")
    place = t.graph.add("TexCoord")["Object"]
    if t.thing is None or t.thing.type != "MESH":  # A Volume object has no texture space.
        return place
    centre, extent = texture_space(t.thing.data)
    scale, shift = tuple(1 / extent), tuple(0.5 - centre / extent)
    return t.graph.vector_math("MULTIPLY_ADD", place, scale, shift)["Vector"]


def uv(t: Translation, name: str = "") -> Link:
    return t.graph.add("UVMap", {"Set": t.uv_set(name)})["UV"]


def radial_tangent(t: Translation, axis: str = "Z") -> Link:
    return t.graph.add("Tangent", {"Generated": generated(t)}, axis=axis)["Tangent"]


def bump_step(t: Translation, pixels: float) -> Input:
    """So many pixels' width at the point, over which Cycles takes a bump's differences."""
    eye, spread, width = t.view.first_pixel()
    distance = t.graph.vector_math("DISTANCE", position(t), eye)["Value"]
    return t.graph.math("MULTIPLY_ADD", distance, pixels * spread, pixels * width)


def _transformed(t: Translation, matrix: Any, point: Input) -> Link:
    t.asks_frame = True
    return t.graph.add("Matrix", {"Vector": point}, table=matrix)["Vector"]


def _in_camera(t: Translation) -> Link:
    matrix = np.linalg.inv(t.view.to_world())
    if t.subject == "world":
        matrix[:3, 3] = 0
    return _transformed(t, matrix, position(t))


def _texture_coordinate(t: Translation, output: Socket) -> Input:
    node, name = output.node, output.rna.identifier
    if node.from_instancer and name in ("Generated", "UV"):
        t.lose("Coordinates From Instancer are the instance's own")
    if name == "Generated":
        return generated(t)
    if name == "UV":
        return uv(t)
    if name == "Camera":
        return _in_camera(t)
    if name == "Window":
        return _transformed(t, t.view.to_window(), _in_camera(t))
    if name == "Object" and node.object is not None:
        return _transformed(t, np.array(node.object.matrix_world.inverted_safe()), position(t))
    return t.graph.add("TexCoord")[name]


def _uv_map(t: Translation, output: Socket) -> Input:
    if output.node.from_instancer:
        t.lose("Coordinates From Instancer are the instance's own")
    return uv(t, output.node.uv_map)


def _geometry(t: Translation, output: Socket) -> Input:
    name = output.rna.identifier
    if name in ("Pointiness", "Random Per Island"):
        return t.attribute(POINTINESS if name == "Pointiness" else RANDOM_PER_ISLAND, "Fac")
    return radial_tangent(t) if name == "Tangent" else t.graph.add("Geometry")[name]


def _camera_data(t: Translation, output: Socket) -> Input:
    place = _in_camera(t)
    if output.rna.identifier == "View Z Depth":
        return t.graph.add("SeparateXYZ", {"Vector": place})["Z"]
    if output.rna.identifier == "View Distance":
        return t.graph.vector_math("LENGTH", place)["Value"]
    return t.graph.vector_math("NORMALIZE", place)["Vector"]


def _vector_transform(t: Translation, output: Socket) -> Input:
    node, value = output.node, t.value(output.input("Vector"))
    if node.convert_from == node.convert_to:
        return value
    for space, to_world in ((node.convert_from, True), (node.convert_to, False)):
        if space == "OBJECT":
            options = {
                "vector_type": node.vector_type,
                "convert_to": "WORLD" if to_world else space,
            }
            value = t.graph.add("VectorTransform", {"Vector": value}, **options)["Vector"]
        elif space == "CAMERA":
            matrix = t.view.to_world() if to_world else np.linalg.inv(t.view.to_world())
            matrix[:3, 3] *= node.vector_type == "POINT"
            value = _transformed(t, matrix, value)
    return (
        t.graph.vector_math("NORMALIZE", value)["Vector"] if node.vector_type == "NORMAL" else value
    )


def _property_of(owners: list[Any], name: str) -> tuple[float, ...] | None:
    """A custom or a built-in property, as RGBA."""
    for owner in filter(None, owners):
        for path in (f'["{bpy.utils.escape_identifier(name)}"]', name):
            try:
                numbers = np.array(owner.path_resolve(path), float)
            except (ValueError, TypeError):
                continue
            if numbers.ndim == 0:
                return (float(numbers),) * 3 + (1,)
            if numbers.ndim == 1 and len(numbers) <= 4:
                return (*numbers.tolist(), *(0, 0, 0, 1)[len(numbers) :])
    return None


def _attribute(t: Translation, output: Socket) -> Input:
    name, kind = output.node.attribute_name, output.node.attribute_type
    if kind == "GEOMETRY" and (grid := t.grid(name)) is not None:
        return 1.0 if output.rna.identifier == "Alpha" else grid[output.rna.identifier]
    if kind == "GEOMETRY":
        return t.attribute(name, output.rna.identifier)
    if kind == "VIEW_LAYER":
        t.asks_frame = True
        scene = t.images.depsgraph.scene_eval
        owners = [t.images.depsgraph.view_layer_eval, scene, scene.world]
    else:
        t.asks_object = True
        things = filter(None, [t.instancer if kind == "INSTANCER" else None, t.thing])
        owners = [owner for thing in things for owner in (thing, thing.data)]
    rgba = _property_of(owners, name)
    if rgba is None and kind == "INSTANCER" and t.instancer is not None:
        t.lose("Attributes of the instances of geometry nodes are read as zero")
    rgba = rgba or (0, 0, 0, 0)
    numbers: dict[str, Input] = {"Fac": sum(rgba[:3]) / 3, "Alpha": float(rgba[3])}
    return numbers.get(output.rna.identifier, rgba[:3])


def _object_info(t: Translation, output: Socket) -> Input:
    name = output.rna.identifier
    if name in ("Location", "Random"):
        t.asks_random |= name == "Random"
        return t.graph.add("ObjectInfo")[name]
    if name == "Material Index":
        return float(t.material_index)
    t.asks_object = True
    if t.thing is None:
        return (0, 0, 0) if name == "Color" else 0.0
    numbers = {"Alpha": t.thing.color[3], "Object Index": float(t.thing.pass_index)}
    return numbers.get(name, t.thing.color[:3])  # type: ignore[no-any-return]


def _light_path(t: Translation, output: Socket) -> Input:
    name = output.rna.identifier
    if name.endswith("Depth"):
        t.lose("Light Path's depths count the last bounce alone")
        return t.graph.add("LightPath")[_DEPTHS[name]] if name in _DEPTHS else 0.0
    if name not in ("Is Camera Ray", "Is Shadow Ray", "Ray Length") and t.subject != "material":
        t.lose("To a world or a lamp, a ray from a rough surface is a diffuse one")
    return t.graph.add("LightPath")[name]


def _tangent(t: Translation, output: Socket) -> Input:
    node = output.node
    if node.direction_type == "RADIAL":
        return radial_tangent(t, node.axis)
    return t.graph.add("Tangent", {"Set": t.tangent_set(node.uv_map)}, direction_type="UV_MAP")[
        "Tangent"
    ]


def _in_tangent_space(t: Translation, output: Socket) -> Input:
    node = output.node
    given: dict[str, Input] = {}
    if node.space == "TANGENT":
        given["Set"] = t.tangent_set(getattr(node, "uv_map", ""))
    return copied(t, output, node.bl_idname.removeprefix("ShaderNode"), given)[
        output.rna.identifier
    ]


def _bump(t: Translation, output: Socket) -> Input:
    width = t.value(output.input("Filter Width"))
    step = bump_step(t, width if isinstance(width, float) else 1)
    return copied(t, output, "Bump", {"Step": step})["Normal"]


def _wireframe(t: Translation, output: Socket) -> Input:
    size = t.value(output.input("Size"))
    if output.node.use_pixel_size:
        size = t.graph.math("MULTIPLY", size, bump_step(t, 1))
    return copied(t, output, "Wireframe", {"Size": size})["Fac"]


RULES: dict[str, Rule] = {
    "Attribute": _attribute,
    "Bump": _bump,
    "CameraData": _camera_data,
    "LightPath": _light_path,
    "NewGeometry": _geometry,
    "NormalMap": _in_tangent_space,
    "ObjectInfo": _object_info,
    "Tangent": _tangent,
    "TexCoord": _texture_coordinate,
    "UVMap": _uv_map,
    "VectorDisplacement": _in_tangent_space,
    "VectorTransform": _vector_transform,
    "VertexColor": lambda t, x: t.attribute(x.node.layer_name or RENDERED_COLORS, x.rna.identifier),
    "Wireframe": _wireframe,
}
