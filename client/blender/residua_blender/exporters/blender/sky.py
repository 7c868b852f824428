"""The discs of a world's Sky textures, as suns that can be sampled."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..writer import Fields, schema
from .bake import in_another_blender, settings_of
from .meshes import FARTHEST
from .rna import tree_of

_WITHOUT_DISC = ("PREETHAM", "HOSEK_WILKIE")
_BOUNCES = ("diffuse", "glossy", "transmission")


def _nodes_in(tree: Any, seen: set[int]) -> Iterator[Any]:
    if tree is not None and tree.as_pointer() not in seen:
        seen.add(tree.as_pointer())
        for node in tree.nodes:
            yield node
            yield from _nodes_in(getattr(node, "node_tree", None), seen)


def _has_disc(node: Any) -> bool:
    if node.type != "TEX_SKY" or node.mute or not node.outputs[0].is_linked:
        return False
    return bool(node.sun_disc) and node.sky_type not in _WITHOUT_DISC


def _keyable_values(node: Any) -> list[Any]:
    values: list[Any] = [
        getattr(each, "default_value", 0) for each in (*node.inputs, *node.outputs)
    ]
    for stop in getattr(getattr(node, "color_ramp", None), "elements", ()):
        values += [stop.position, stop.color]
    return [node.mute, settings_of(node), *(x[:] if hasattr(x, "__len__") else x for x in values)]


class Suns:
    """Any nodes may follow the Sky, so Cycles measures what its disc adds to the whole world."""

    def __init__(self) -> None:
        self._values: list[Any] = []
        self._discs: NDArray[Any] = np.empty((0, 10))

    def of(self, world: Any, frame: int) -> list[Fields]:
        """SceneLights. `world` is evaluated, or None."""
        nodes = list(_nodes_in(world and tree_of(world), set()))
        if not any(map(_has_disc, nodes)):
            return []
        if (values := [world.name_full, *map(_keyable_values, nodes)]) != self._values:
            order = {"work": "suns", "name": world.name, "frame": frame}
            self._discs = in_another_blender(order, f'the sun of "{world.name}"', world.original)
            self._values = values
        return [sun for disc in self._discs for sun in _suns_of(disc, world)]


def _suns_of(disc: NDArray[Any], world: Any) -> Iterator[Fields]:
    """One, or one for the camera and one for the other rays."""
    x, y, z, radius = disc[:4]
    seen, lighting = np.nan_to_num(disc[4:]).clip(0, FARTHEST / 2).reshape(2, 3)
    rays = ("camera", *_BOUNCES)
    allowed = {ray for ray in rays if getattr(getattr(world, "cycles_visibility", None), ray, True)}
    parts = [(lighting, allowed)]
    if not np.allclose(seen, lighting, rtol=1e-3, atol=0):
        parts = [(lighting, allowed - {"camera"}), (seen, allowed & {"camera"})]
    for intensity, shown in parts:
        if intensity.any() and shown:
            yield {
                "name": f"{world.name}/sun",
                "kind": schema.DIRECTIONAL,
                "intensity": intensity,
                "direction": (-x, -z, y),
                "angular_radius": radius,
                "visibility": {f"hidden_from_{ray}": True for ray in rays if ray not in shown},
            }
