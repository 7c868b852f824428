"""The world, as a colour or a latitude-longitude map."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

from ..problems import Losses
from ..writer import Fields
from . import bake
from .images import check_image, is_missing, linear_pixels
from .meshes import FARTHEST
from .nodes import Graph
from .rna import tree_of
from .shaders import surface_of
from .values import value_of

_RAYS = ("camera", "diffuse", "glossy", "transmission")


def _map(rgb: NDArray[Any], color: Any = (1, 1, 1)) -> Fields:
    """Blender lays a map out as we do, once its +Z has become our +Y."""
    pixels = np.nan_to_num(rgb[..., :3]).clip(0, FARTHEST / 2).astype("<f4")
    return {"color": color, "rgb": pixels, "width": rgb.shape[1], "height": rgb.shape[0]}


def _without_baking(tree: Any) -> Fields | None:
    """A colour, or an image that goes straight into the Background."""
    trial = Losses()
    graph = Graph(tree, "", trial)
    shader = graph.output("Surface")
    if shader is None:
        return {"color": (0, 0, 0)}
    if shader.node.type == "BACKGROUND":
        color = shader.input("Color").source()
        if color.rna.is_output and color.node.type == "TEX_ENVIRONMENT":
            image, strength = color.node.image, value_of(graph, shader.input("Strength"))
            is_plain = color.node.projection == "EQUIRECTANGULAR" and strength.is_constant
            is_plain &= not color.input("Vector").source().rna.is_output and not trial.notices()
            if is_plain and image and image.source == "FILE" and not is_missing(image):
                return _map(linear_pixels(image.original), strength.factor.clip(0))
            return None
    emission = surface_of(graph).emission
    is_whole = emission.is_constant and not any("node" in each for each in trial.notices())
    return {"color": emission.factor.clip(0, FARTHEST / 2)} if is_whole else None


def values_in(world: Any) -> list[Any]:
    """Whatever keys commonly change, to compare between frames."""
    if world is None or (tree := tree_of(world)) is None:
        return [world and world.color[:]]
    values: list[Any] = []
    for node in Graph(tree, "", Losses()).nodes():
        values += [getattr(each, "default_value", 0) for each in (*node.inputs, *node.outputs)]
        numbers = (each for each in node.bl_rna.properties if each.type == "FLOAT")
        values += [getattr(node, each.identifier) for each in numbers]
    return [each[:] if hasattr(each, "__len__") else each for each in values]


def environment_of(world: Any, frame: int, losses: Losses) -> Fields:
    """A SceneEnvironment. `world` is evaluated, or None."""
    if world is None:
        return {"color": (0, 0, 0)}
    seen_by = getattr(world, "cycles_visibility", None)
    if not all(getattr(seen_by, ray, True) for ray in _RAYS):
        losses.add("The world's ray visibility is ignored", world.name)
    if (tree := tree_of(world)) is None:
        return {"color": np.maximum(world.color[:], 0)}

    graph = Graph(tree, world.name, losses)
    if graph.output("Volume"):
        graph.lose("Volumes are left out")
    images = []
    for node in graph.nodes():
        if image := getattr(node, "image", None):
            check_image(image, losses)
            images.append(image.original)
            if image.source in ("SEQUENCE", "MOVIE"):
                graph.lose("The world is frozen at the first frame")
        if node.type == "LIGHT_PATH":
            graph.lose("The world lights the scene as it looks to the camera, whatever the ray")
        if node.type == "TEX_COORD" and any(node.outputs[x].is_linked for x in ("Window", "Camera")):
            graph.lose("The world does not follow the camera")
    losses.refuse_missing()
    if (fields := _without_baking(tree)) is not None:
        return fields
    graph.lose("The world's nodes are baked into a map by Cycles")
    with TemporaryDirectory(prefix="residua-") as folder:
        bpy.data.libraries.write(f"{folder}/world.blend", {world.original}, path_remap="ABSOLUTE")
        widths = [image.size[0] for image in images]
        return _map(bake.in_another_blender(Path(folder), world.name, frame, max(widths, default=0)))
