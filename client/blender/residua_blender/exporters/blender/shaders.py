"""From shader nodes to the parameters of the one material that the renderer has."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from .nodes import Graph, Socket
from .values import Value, constant, inverse, product, value_of

_ZERO, _ONE = constant(0), constant(1)


@dataclass(frozen=True)
class Surface:
    """By default it is black, and opaque."""

    color: Value = _ZERO
    alpha: Value = _ONE
    emission: Value = _ZERO
    metallic: Value = _ZERO
    roughness: Value = _ONE
    specular: Value = _ZERO
    """Multiplies the reflectance that `ior` gives head on."""
    ior: float = 1.5
    transmission: Value = _ZERO
    coat: Value = _ZERO
    coat_roughness: Value = _ZERO
    sheen: Value = _ZERO
    sheen_roughness: float = 0
    normal: Value | None = None
    normal_strength: float = 1

    @property
    def scatters(self) -> bool:
        return any(each.factor.any() for each in (self.color, self.metallic, self.specular))

    @property
    def is_clear(self) -> bool:
        return not self.alpha.factor.any()


def plain(color: Any) -> Surface:
    """A Principled BSDF with no other setting changed."""
    return Surface(color=constant(color), roughness=constant(0.5), specular=constant(1))


class _Inputs:
    def __init__(self, graph: Graph, shader: Socket) -> None:
        self.graph, self.shader = graph, shader

    def __call__(self, *names: str, default: float = 0) -> Value:
        socket = self.shader.optional_input(*names)
        return value_of(self.graph, socket) if socket else constant(default)

    def number(self, *names: str, default: float = 0) -> float:
        value = self(*names, default=default)
        if not value.is_constant:
            self.graph.lose(f"A texture on {names[0]} is left out")
        return value.number

    def lose_unless(self, neutral: float, loss: str, *names: str) -> None:
        if not np.allclose(self(*names, default=neutral).factor, neutral):
            self.graph.lose(loss)

    def with_normal(self, surface: Surface) -> Surface:
        source = self.shader.input("Normal").source()
        while source.rna.is_output and source.node.type == "BUMP":
            self.graph.lose_node(source)
            source = source.input("Normal").source()
        if not source.rna.is_output:
            return surface
        if source.node.type == "NORMAL_MAP" and source.node.space == "TANGENT":
            inputs = _Inputs(self.graph, source)
            color = inputs("Color")
            if color.channels:
                return replace(surface, normal=color, normal_strength=inputs.number("Strength"))
            if np.allclose(color.factor, (0.5, 0.5, 1)):
                return surface
        self.graph.lose_node(source)
        return surface


def _principled(get: _Inputs) -> Surface:
    graph, is_old = get.graph, bpy.app.version < (4, 0)
    get.lose_unless(0, "Subsurface scattering is left out", "Subsurface Weight", "Subsurface")
    get.lose_unless(0, "Anisotropy is left out", "Anisotropic")
    get.lose_unless(0, "Thin films are left out", "Thin Film Thickness")
    get.lose_unless(0, "Diffuse roughness is left out", "Diffuse Roughness")
    get.lose_unless(0, "Sheen is only approximated", "Sheen Weight", "Sheen")
    color, transmission = get("Base Color"), get("Transmission Weight", "Transmission")
    ior = get.number("IOR")
    specular = get("Specular IOR Level", "Specular").scaled(2)
    coat = get("Coat Weight", "Clearcoat").scaled(0.25 if is_old else 1)
    if coat.factor.any():
        get.lose_unless(1, "The coat's tint is left out", "Coat Tint")
        get.lose_unless(1.5, "The coat's IOR is taken as 1.5", "Coat IOR")
        if get.shader.input("Coat Normal", "Clearcoat Normal").source().rna.is_output:
            graph.lose("The coat's own normal is left out")
    sheen = constant(0)
    if is_old:
        get.lose_unless(0, "Specular tint is left out", "Specular Tint")
        ior = ior if transmission.factor.any() else 1.5
    else:
        specular = product(graph, specular, get("Specular Tint"))
        sheen = get("Sheen Tint").scaled(get.number("Sheen Weight"))
        if transmission.is_constant and transmission.number >= 1 and color.is_constant:
            color = constant(np.sqrt(color.factor.clip(0)))  # Once going in, and once coming out.
    surface = Surface(
        color=color,
        alpha=get("Alpha"),
        emission=product(graph, get("Emission Color", "Emission"), get("Emission Strength")),
        metallic=get("Metallic"),
        roughness=get("Roughness"),
        specular=specular,
        ior=ior,
        transmission=transmission,
        coat=coat,
        coat_roughness=get("Coat Roughness", "Clearcoat Roughness"),
        sheen=sheen,
        sheen_roughness=get.number("Sheen Roughness"),
    )
    return get.with_normal(surface)


def _diffuse(get: _Inputs) -> Surface:
    get.lose_unless(0, "Diffuse roughness is left out", "Roughness")
    return get.with_normal(Surface(color=get("Color")))


def _glossy(get: _Inputs) -> Surface:
    get.lose_unless(0, "Anisotropy is left out", "Anisotropy")
    color = get("Color", "Base Color")
    return get.with_normal(Surface(color=color, metallic=constant(1), roughness=get("Roughness")))


def _glass(get: _Inputs) -> Surface:
    surface = Surface(color=get("Color"), roughness=get("Roughness"), ior=get.number("IOR"))
    return get.with_normal(replace(surface, transmission=constant(1), specular=constant(1)))


def _emission(get: _Inputs) -> Surface:
    return Surface(emission=product(get.graph, get("Color"), get("Strength")))


def _transparent(get: _Inputs) -> Surface:
    get.lose_unless(1, "The Transparent BSDF's tint is left out", "Color")
    return Surface(alpha=constant(0))


def _sum(graph: Graph, a: Surface, weight_a: float, b: Surface, weight_b: float) -> Surface:
    """Emission adds up. Of two shaders that scatter, the stronger stands for both."""
    glows = [x.emission.scaled(w) for x, w in ((a, weight_a), (b, weight_b))]
    glows.sort(key=lambda glow: -glow.number)
    emission = glows[0]
    if glows[0].is_constant and glows[1].is_constant:
        emission = constant(glows[0].factor + glows[1].factor)
    elif glows[1].factor.any():
        graph.lose("Of two textured emissions, the weaker is left out")
    if a.scatters and b.scatters:
        graph.lose("A mix or sum of shaders is rendered as the stronger of them")
        return replace(a if weight_a >= weight_b else b, emission=emission)
    if a.is_clear or b.is_clear:
        graph.lose("A Transparent BSDF that is added to a shader is left out")
    kept, weight = (a, weight_a) if a.scatters or b.is_clear else (b, weight_b)
    color, specular = kept.color.scaled(weight), kept.specular.scaled(weight)
    return replace(kept, color=color, specular=specular, emission=emission)


def _mix(get: _Inputs) -> Surface:
    graph = get.graph
    share = value_of(graph, get.shader.input(0))
    share = replace(share, factor=share.factor.clip(0, 1))
    if share.is_constant and share.number in (0, 1):
        return _shader_at(graph, get.shader.input(1 + int(share.number)))
    a, b = (_shader_at(graph, get.shader.input(i)) for i in (1, 2))
    if a.is_clear:
        return replace(b, alpha=product(graph, b.alpha, share))
    if b.is_clear:
        return replace(a, alpha=product(graph, a.alpha, inverse(graph, share)))
    if not share.is_constant:
        graph.lose("A texture that mixes two shaders is left out")
    t = share.number if share.is_constant else 0.5
    return _sum(graph, a, 1 - t, b, t)


def _add(get: _Inputs) -> Surface:
    a, b = (_shader_at(get.graph, get.shader.input(i)) for i in (0, 1))
    return _sum(get.graph, a, 1, b, 1)


_SHADERS: dict[str, Callable[[_Inputs], Surface]] = {
    "BSDF_PRINCIPLED": _principled,
    "BSDF_DIFFUSE": _diffuse,
    **dict.fromkeys(("BSDF_GLOSSY", "BSDF_ANISOTROPIC", "BSDF_METALLIC"), _glossy),
    "BSDF_GLASS": _glass,
    "BSDF_TRANSPARENT": _transparent,
    **dict.fromkeys(("EMISSION", "BACKGROUND"), _emission),
    "MIX_SHADER": _mix,
    "ADD_SHADER": _add,
}


def _shader_at(graph: Graph, socket: Socket) -> Surface:
    source = socket if socket.rna.is_output else socket.source()
    if not source.rna.is_output:
        return Surface()
    get = _Inputs(graph, source)
    if source.rna.type != "SHADER":  # A colour that is linked as a shader is emitted.
        return Surface(emission=value_of(graph, socket))
    if source.node.type in _SHADERS:
        return _SHADERS[source.node.type](get)
    graph.lose_node(source)
    return Surface(color=get("Color", "Base Color"))


def surface_of(graph: Graph) -> Surface:
    has_volume = graph.output("Volume") is not None
    if has_volume:
        graph.lose("Volumes are left out")
    if graph.output("Displacement"):
        graph.lose("Displacement is left out")
    if (shader := graph.output("Surface")) is None:
        return Surface(alpha=constant(0 if has_volume else 1))
    return _shader_at(graph, shader)
