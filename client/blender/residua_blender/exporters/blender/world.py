"""The world, as a graph that is written again whenever it changes."""

from typing import Any

from ..writer import Fields, SceneWriter
from ..writer.graph import Input
from .rna import address, tree_of
from .rules import RULES
from .sky import Suns
from .translation import Surroundings, Translation
from .updates import Updates

_RAYS = ("Camera", "Diffuse", "Glossy", "Transmission")


def _surface_of(t: Translation, world: Any) -> Input:
    if world is None:
        return None
    if (tree := tree_of(world)) is None:
        return t.graph.add("Emission", {"Color": world.color[:]})["Emission"]
    return t.end(tree, "Surface")


def _hidden_where_asked(t: Translation, world: Any, surface: Input) -> Input:
    for ray in _RAYS:
        if not getattr(getattr(world, "cycles_visibility", None), ray.lower(), True):
            if ray != "Camera":
                t.lose("To a world or a lamp, a ray from a rough surface is a diffuse one")
            inputs = {"Fac": t.graph.add("LightPath")[f"Is {ray} Ray"], "Shader": surface}
            surface = t.graph.add("MixShader", inputs)["Shader"]
    return surface


class World:
    def __init__(self, writer: SceneWriter, surroundings: Surroundings) -> None:
        self._writer, self._surroundings = writer, surroundings
        self._last: int | None = None  # Its address, or zero for none.
        self._asks_frame = False
        self._suns = Suns()
        self._shining: list[Fields] = []

    def write_frame(self, world: Any, frame: int, updates: Updates) -> None:
        """`world` is evaluated, or None."""
        blocks = {address(each) for each in (world, world and world.node_tree) if each}
        now = address(world) if world else 0
        if now != self._last or self._asks_frame or updates.node_groups or updates.touched & blocks:
            t = Translation(RULES, self._surroundings, "world", world.name if world else "")
            surface = _hidden_where_asked(t, world, _surface_of(t, world))
            volume = t.volume(tree) if world and (tree := tree_of(world)) else None
            self._writer.world(t.graph.finish(surface, volume=volume))
            self._last, self._asks_frame = now, t.asks_frame
            self._shining = self._suns.of(world, frame)
        for number, sun in enumerate(self._shining):
            self._writer.light(("sky", number), sun)
