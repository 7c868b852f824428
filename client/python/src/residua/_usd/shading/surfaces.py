"""MaterialX's surfaces as the Principled BSDF, which has the same layers."""

from collections.abc import Callable, Mapping
from typing import Any

from residua._exporters.writer.graph import Link
from residua._usd.shading.network import Constant, Geometric, Node, literal_of
from residua._usd.shading.preview import clear_sheet, preview_surface
from residua._usd.shading.translation import Translation
from residua._usd.shading.values import Value

_LUMINANCE = (0.2126, 0.7152, 0.0722)
# OpenPBR's names for the inputs that mean the same in Standard Surface, where they differ.
_OPEN_PBR = {
    "base": "base_weight",
    "diffuse_roughness": "base_diffuse_roughness",
    "metalness": "base_metalness",
    "specular": "specular_weight",
    "specular_IOR": "specular_ior",
    "specular_anisotropy": "specular_roughness_anisotropy",
    "transmission": "transmission_weight",
    "transmission_dispersion": "transmission_dispersion_scale",
    "subsurface": "subsurface_weight",
    "sheen": "fuzz_weight",
    "sheen_color": "fuzz_color",
    "sheen_roughness": "fuzz_roughness",
    "coat": "coat_weight",
    "coat_IOR": "coat_ior",
    "coat_anisotropy": "coat_roughness_anisotropy",
    "thin_film_IOR": "thin_film_ior",
    "emission": "emission_luminance",
    **{x: f"geometry_{x}" for x in ("opacity", "thin_walled", "normal", "coat_normal", "tangent")},
}
# By the layer whose weight gives them an effect.
_NOT_CARRIED = {
    "transmission": (
        *("transmission_depth", "transmission_scatter", "transmission_dispersion"),
        "transmission_extra_roughness",
    ),
    "coat": ("coat_anisotropy", "coat_affect_color", "coat_affect_roughness"),
}


class _Inputs:
    def __init__(self, t: Translation, node: Node, names: Mapping[str, str]) -> None:
        self.t, self.node, self._names = t, node, names

    def __call__(self, name: str) -> Value:
        """Zero if the surface has no such input."""
        name = self._names.get(name, name)
        usual = self.node.definition.getActiveInput(name)
        value = self.t.tried(self.node, name, (literal_of(usual) if usual else 0) or 0)
        return value.resized(3) if usual and usual.getType() == "color3" else value[0]

    def direction(self, name: str) -> Value | None:
        """None if it is left to the surface. A constant is what a program wrote for that."""
        name = self._names.get(name, name)
        if isinstance(self.node.feed(name), Geometric | Constant | None):
            return None
        value = self.t.tried(self.node, name)
        return None if value.is_constant else self.t.from_stage(value)

    def name_losses(self, *names: str) -> None:
        for name in names:
            if not self(name).is_all(0):
                self.t.lose(f"The input {self._names.get(name, name)} is not carried", self.node)


def _anisotropy(get: _Inputs, amount: Value, turns: Value) -> dict[str, Any]:
    if amount.is_all(0):
        return {}
    tangent = get.direction("tangent") or get.t.from_stage(get.t.geometric("Tworld"))
    return {"Anisotropic": amount, "Anisotropic Rotation": turns, "Tangent": tangent}


def _upper_layers(get: _Inputs, film: Value) -> dict[str, Any]:
    inputs: dict[str, Any] = {}
    if not (coat := get("coat")).is_all(0):
        inputs |= {"Coat Weight": coat, "Coat Tint": get("coat_color"), "Coat IOR": get("coat_IOR")}
        inputs |= {"Coat Roughness": get("coat_roughness")}
        inputs["Coat Normal"] = get.direction("coat_normal")
        get.name_losses(*_NOT_CARRIED["coat"])
    if not (sheen := get("sheen")).is_all(0):
        inputs |= {"Sheen Weight": sheen, "Sheen Tint": get("sheen_color")}
        inputs["Sheen Roughness"] = get("sheen_roughness")
    if not film.is_all(0):
        inputs |= {"Thin Film Thickness": film, "Thin Film IOR": get("thin_film_IOR")}
    return inputs


def _layered(get: _Inputs, film: Value) -> Link:
    """`film` is in nanometres."""
    t, graph = get.t, get.t.graph
    metal, roughness, ior = get("metalness"), get("specular_roughness"), get("specular_IOR")
    color, normal = get("base_color") * get("base"), get.direction("normal")
    if not (subsurface := get("subsurface")).is_all(0):
        t.lose("Subsurface scattering is diffuse", get.node)
        color = (subsurface * (1 - metal)).mixes(color, get("subsurface_color"))
    inputs = {
        "Metallic": metal,
        "Roughness": roughness,
        "IOR": ior,
        "Normal": normal,
        "Diffuse Roughness": get("diffuse_roughness"),
        "Specular IOR Level": get("specular") * 0.5,
        "Specular Tint": get("specular_color"),
        **_anisotropy(get, get("specular_anisotropy"), get("specular_rotation")),
        **_upper_layers(get, film),
    }
    if not (emission := get("emission")).is_all(0):
        inputs |= {"Emission Strength": emission, "Emission Color": get("emission_color")}
    opacity = get("opacity")
    if len(set(opacity.parts)) > 1:
        opacity = opacity.dot(_LUMINANCE)
    opacity, transmission = opacity[0].clamped(), get("transmission")
    if not transmission.is_all(0):
        get.name_losses(*_NOT_CARRIED["transmission"])
        tint, clear = get("transmission_color"), transmission * (1 - metal)
        if get("thin_walled").is_all(1):
            bent = normal and normal.socket()
            sheet = clear_sheet(
                ior, roughness, bent if isinstance(bent, Link) else None, tint, True
            )
            solid = graph.shader("BsdfPrincipled", inputs | {"Base Color": color})
            return graph.mix(
                opacity, graph.shader("BsdfTransparent"), graph.mix(clear, solid, sheet)
            )
        color, inputs["Transmission Weight"] = clear.mixes(color, tint), transmission
    return graph.shader("BsdfPrincipled", inputs | {"Base Color": color, "Alpha": opacity})


def _standard_surface(t: Translation, node: Node) -> Link:
    get = _Inputs(t, node, {})
    return _layered(get, get("thin_film_thickness"))


def _open_pbr(t: Translation, node: Node) -> Link:
    get = _Inputs(t, node, _OPEN_PBR)
    has_film = t.graph.value(0).less(get("thin_film_weight"))
    return _layered(get, has_film * get("thin_film_thickness") * 1000)


def _gltf_pbr(t: Translation, node: Node) -> Link:
    get, graph = _Inputs(t, node, {}), t.graph
    get.name_losses("iridescence", "dispersion", "thickness")
    alpha, mode = get("alpha"), int(t.setting(node, "alpha_mode", 0))
    same = {"Base Color": "base_color", "Metallic": "metallic", "Roughness": "roughness"}
    same |= {"IOR": "ior", "Specular Tint": "specular_color", "Transmission Weight": "transmission"}
    same |= {"Coat Weight": "clearcoat", "Coat Roughness": "clearcoat_roughness"}
    same |= {"Sheen Tint": "sheen_color", "Sheen Roughness": "sheen_roughness"}
    same |= {"Emission Color": "emissive", "Emission Strength": "emissive_strength"}
    inputs = {
        **{ours: get(theirs) for ours, theirs in same.items()},
        "Specular IOR Level": get("specular") * 0.5,
        "Sheen Weight": float(not get("sheen_color").is_all(0)),
        "Normal": get.direction("normal"),
        "Coat Normal": get.direction("clearcoat_normal"),
        "Alpha": {0: 1.0, 1: 1 - alpha.less(get("alpha_cutoff"))}.get(mode, alpha),
        **_anisotropy(get, get("anisotropy_strength"), get("anisotropy_rotation") / 6.283185),
    }
    return graph.shader("BsdfPrincipled", inputs)


def _unlit(t: Translation, node: Node) -> Link:
    get, graph = _Inputs(t, node, {}), t.graph
    glow = graph.shader("Emission", {"Color": get("emission_color"), "Strength": get("emission")})
    through = graph.shader("BsdfTransparent", {"Color": get("transmission_color")})
    surface = graph.mix(get("transmission"), glow, through)
    return graph.mix(get("opacity"), graph.shader("BsdfTransparent"), surface)


SURFACES: dict[str, Callable[[Translation, Node], Link]] = {
    "UsdPreviewSurface": preview_surface,
    "standard_surface": _standard_surface,
    "open_pbr_surface": _open_pbr,
    "gltf_pbr": _gltf_pbr,
    "surface_unlit": _unlit,
}
