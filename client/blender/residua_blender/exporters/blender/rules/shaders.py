"""Shaders that need more than a copy."""

import bpy

from ...writer.graph import Input
from ..nodes import Socket
from ..translation import Rule, Translation
from .inputs import radial_tangent
from .plain import copied

# The Principled BSDF's sockets before Blender 4.0.
_OLDER_NAMES = {
    "Specular IOR Level": "Specular",
    "Transmission Weight": "Transmission",
    "Coat Roughness": "Clearcoat Roughness",
    "Coat Normal": "Clearcoat Normal",
    "Emission Color": "Emission",
}
_OLDER_WALKS = {"RANDOM_WALK": "RANDOM_WALK_SKIN", "RANDOM_WALK_FIXED_RADIUS": "RANDOM_WALK"}


def _is_on(t: Translation, socket: Socket | None) -> bool:
    return socket is not None and (t.links.is_fed(socket) or bool(t.value(socket)))


def _tangent(t: Translation, output: Socket) -> dict[str, Input]:
    if not _is_on(t, output.input("Anisotropic", "Anisotropy")):
        return {"Tangent": None}
    return {"Tangent": t.linked(output.input("Tangent")) or radial_tangent(t)}


def _walk(t: Translation, method: str) -> str:
    if method == "BURLEY":
        t.lose("Christensen-Burley subsurface scattering is rendered by a random walk")
    return _OLDER_WALKS.get(method, method) if bpy.app.version < (4, 0) else method


def _under_principled(t: Translation, output: Socket) -> dict[str, Input]:
    names = ("Weight", "Radius", "Scale", "IOR", "Anisotropy")
    given = {f"Subsurface {x}": t.value(output.input(f"Subsurface {x}")) for x in names}
    if bpy.app.version < (4, 0):  # One number scaled the radius, and mixed in a colour.
        share = t.value(output.input("Subsurface"))
        colors = {
            "A_Color": t.value(output.input("Base Color")),
            "B_Color": t.value(output.input("Subsurface Color")),
        }
        given["Base Color"] = t.graph.add("Mix", {"Factor_Float": share, **colors})["Result_Color"]
        given |= {"Subsurface Weight": 1.0, "Subsurface Scale": share}
    return given


def _subsurface(t: Translation, output: Socket) -> Input:
    return copied(t, output, "SubsurfaceScattering", falloff=_walk(t, output.node.falloff))[
        "BSSRDF"
    ]


def _principled_hair(t: Translation, output: Socket) -> Input:
    given: dict[str, Input] = {}
    if getattr(output.node, "model", "CHIANG") == "HUANG":
        t.lose("Huang's hair model is rendered as Chiang's")
        given["Radial Roughness"] = t.value(output.input("Roughness"))
    return copied(t, output, "BsdfHairPrincipled", given)["BSDF"]


def _principled(t: Translation, output: Socket) -> Input:
    given, options = _tangent(t, output), {}
    if _is_on(t, output.input("Subsurface Weight", "Subsurface")):
        given |= _under_principled(t, output)
        options["subsurface_method"] = _walk(t, output.node.subsurface_method)
    if bpy.app.version < (4, 0):
        t.lose("The Principled BSDF is shaded as in Blender 4")
        for ours, theirs in _OLDER_NAMES.items():
            given[ours] = (t.linked if "Normal" in ours else t.value)(output.input(theirs))
        given["Coat Weight"] = t.graph.math("MULTIPLY", t.value(output.input("Clearcoat")), 0.25)
        given |= {"Specular Tint": None, "Sheen Tint": None}
        if _is_on(t, output.input("Sheen")) or _is_on(t, output.input("Specular Tint")):
            t.lose("Blender 3's sheen and specular tint are left out")
    return copied(t, output, "BsdfPrincipled", given, **options)["BSDF"]


def _microfacets(kind: str) -> Rule:
    def rule(t: Translation, output: Socket) -> Input:
        given = {} if kind in ("BsdfGlass", "BsdfRefraction") else _tangent(t, output)
        distribution = output.node.distribution
        if distribution == "SHARP":
            given["Roughness"], distribution = 0.0, "GGX"
        if distribution == "ASHIKHMIN_SHIRLEY":
            t.lose("The Ashikhmin-Shirley distribution is rendered as Beckmann's")
            distribution = "BECKMANN"
        return copied(t, output, kind, given, distribution=distribution)["BSDF"]

    return rule


def _velvet(t: Translation, output: Socket) -> Input:
    given = {"Roughness": t.value(output.input("Sigma"))}
    return copied(t, output, "BsdfSheen", given, distribution="ASHIKHMIN")["BSDF"]


RULES: dict[str, Rule] = {
    "Background": lambda t, output: copied(t, output, "Emission")["Emission"],
    "BsdfAnisotropic": _microfacets("BsdfGlossy"),
    "BsdfHairPrincipled": _principled_hair,
    "BsdfPrincipled": _principled,
    "BsdfVelvet": _velvet,
    "SubsurfaceScattering": _subsurface,
    **{x: _microfacets(x) for x in ("BsdfGlass", "BsdfGlossy", "BsdfMetallic", "BsdfRefraction")},
}
