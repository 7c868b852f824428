"""The materials in use, written again whenever their keys change them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..problems import Losses
from ..writer import Fields, SceneWriter, schema
from .images import WHITE, Channel, Images, check_image
from .meshes import FARTHEST, Needs
from .nodes import Graph
from .rna import address, tree_of
from .shaders import Surface, plain, surface_of
from .updates import Updates
from .values import Value, constant


@dataclass(frozen=True)
class Material:
    number: int
    needs: Needs


class _Translation:
    """From a Surface to a SceneMaterial."""

    def __init__(self, name: str, images: Images, losses: Losses) -> None:
        self._name, self._images, self._losses = name, images, losses
        self.uv_maps: list[str] = []

    def fields(self, s: Surface) -> Fields:
        if s.ior < 1:
            self._losses.add("An IOR below 1 is taken as 1", self._name)
        others = (s.alpha, s.emission, s.metallic, s.roughness, s.specular, s.transmission, s.coat)
        if any(value.attribute is not None for value in others):
            self._losses.add("Attributes are carried for the base colour alone", self._name)
        if s.sheen.channels and s.sheen.factor.any():
            self._losses.add("A texture on Sheen Tint is left out", self._name)

        def share(value: Value) -> float:
            return min(max(value.number, 0), 1)

        sees_through = share(s.alpha) < 1 or bool(s.alpha.channels)
        alpha = s.alpha if sees_through else None
        base, brightness = self._texture(s.color, s.color, s.color, alpha, srgb=True)
        emissive, glow = self._texture(s.emission, s.emission, s.emission, srgb=True)
        specular, tint = self._texture(s.specular, s.specular, s.specular, srgb=True)
        return {
            "name": self._name,
            "base_color": np.append((s.color.factor * brightness).clip(0, 1), share(s.alpha)),
            "base_color_texture": base,
            "alpha_mode": schema.ALPHA_BLEND if sees_through else None,
            "metallic": share(s.metallic),
            "roughness": share(s.roughness),
            "metallic_roughness_texture": self._texture(None, s.roughness, s.metallic)[0],
            "normal_texture": self._texture(s.normal, s.normal, s.normal)[0],
            "normal_scale": s.normal_strength,
            "emissive": (s.emission.factor * glow).clip(0, FARTHEST / 2),
            "emissive_texture": emissive,
            "double_sided": True,
            "ior": min(max(s.ior, 1), 1000),
            "specular": float(s.specular.factor.any()),
            "specular_color": (s.specular.factor * tint).clip(0, 1000),
            "specular_color_texture": specular,
            "transmission": share(s.transmission),
            "transmission_texture": self._texture(s.transmission)[0],
            "thickness": float(share(s.transmission) > 0),
            "clearcoat": share(s.coat),
            "clearcoat_texture": self._texture(s.coat)[0],
            "clearcoat_roughness": share(s.coat_roughness),
            "clearcoat_roughness_texture": self._texture(None, s.coat_roughness)[0],
            "sheen_color": s.sheen.factor.clip(0, 1),
            "sheen_roughness": min(max(s.sheen_roughness, 0), 1),
        }

    def _texture(self, *rgba: Value | None, srgb: bool = False) -> tuple[Fields | None, float]:
        """The SceneTexture whose channels multiply these values, and a factor for its colour."""
        read = [value if value and value.factor.any() else None for value in rgba]
        lookup = next((value.lookup for value in read if value and value.channels), None)
        if lookup is None:
            return None, 1
        recipe: list[Channel | None] = [None] * 4
        for i, value in enumerate(read):
            if value is None:
                continue
            recipe[i] = value.channels[min(i, 2)] if value.channels else WHITE
            if value.channels and value.lookup != lookup:
                loss = "Colour and alpha, or roughness and metal, share the first one's mapping"
                self._losses.add(loss, self._name)
        if lookup.uv_map not in self.uv_maps:
            self.uv_maps.append(lookup.uv_map)
        image, peak = self._images.number_of(tuple(recipe), srgb)
        return {
            "image": image,
            "uv_set": self.uv_maps.index(lookup.uv_map),
            "wrap_s": lookup.wrap,
            "wrap_t": lookup.wrap,
            "nearest": lookup.nearest,
            "offset": lookup.offset,
            "rotation": lookup.rotation,
            "scale": lookup.scale,
        }, peak


class Materials:
    def __init__(self, writer: SceneWriter, losses: Losses) -> None:
        self._writer, self._losses = writer, losses
        self._images = Images(writer, losses)
        self._known: dict[Any, Material] = {}  # By the original, or None for an empty slot.

    def get(self, material: Any) -> Material:
        """`material` is evaluated, or None."""
        original = material and material.original
        if original not in self._known:
            self._known[original] = self._write(material)
        return self._known[original]

    def update(self, depsgraph: Any, updates: Updates) -> bool:
        """Tells whether any now needs other layers of its meshes."""
        needs_changed = False
        for original, before in self._known.items():
            blocks = [each for each in (original, original and original.node_tree) if each]
            if blocks and (updates.node_groups or updates.touched & set(map(address, blocks))):
                self._known[original] = self._write(original.evaluated_get(depsgraph))
                needs_changed |= self._known[original] != before
        return needs_changed

    def _write(self, material: Any) -> Material:
        name = material.name if material else "default"
        if material is None:
            surface = plain(0.8)
        elif (tree := tree_of(material)) is None:
            surface = Surface(color=constant(material.diffuse_color))
        else:
            graph = Graph(tree, name, self._losses)
            for node in graph.nodes():
                check_image(getattr(node, "image", None), self._losses)
            surface = surface_of(graph)
        translation = _Translation(name, self._images, self._losses)
        number = self._writer.material(material and address(material), translation.fields(surface))
        return Material(number, Needs(tuple(translation.uv_maps), surface.color.attribute))
