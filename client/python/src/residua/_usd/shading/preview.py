"""UsdPreviewSurface and its nodes, and the look of a prim that has no material."""

from residua._exporters.writer.graph import Link
from residua._usd.shading.colors import LINEAR, SRGB, Space, space_named
from residua._usd.shading.network import Node, Output
from residua._usd.shading.textures import texel
from residua._usd.shading.translation import Rule, Translation
from residua._usd.shading.values import Value

_USUAL_GREY = 0.18
_CHANNELS: dict[str, int | slice] = {
    "r": 0,
    "g": 1,
    "b": 2,
    "a": 3,
    "rgb": slice(3),
    "rgba": slice(4),
}


def named_space(t: Translation, node: Node, name: str, otherwise: Space) -> Space:
    if (space := space_named(name) if name else otherwise) is None:
        t.lose(f'The unknown colour space "{name}" is guessed from the image', node)
    return space or otherwise


def _texture(t: Translation, node: Node, output: str) -> Value:
    file = t.attribute(node, "file")
    if picture := t.images.read(t.setting(node, "file"), file, t.time):
        chosen = {"raw": LINEAR, "srgb": SRGB}.get(t.setting(node, "sourceColorSpace").lower())
        space = chosen or named_space(t, node, file.GetColorSpace() if file else "", picture.space)
        wraps = [t.setting(node, name, "useMetadata") for name in ("wrapS", "wrapT")]
        wraps = [y if x == "useMetadata" else x for x, y in zip(wraps, picture.wraps, strict=True)]
        if (st := t.value_of(node.own_feed("st"))) is None:
            st, wraps = t.geometric("UV0"), [wrap or "repeat" for wrap in wraps]
        rgba = texel(picture, st, space, wraps) * t.input(node, "scale", 1).resized(4)
        rgba += t.graph.value([t.input(node, "bias")]).resized(4)
    else:
        rgba = t.input(node, "fallback", (0, 0, 0, 1)).resized(4)
    return rgba[_CHANNELS.get(output, slice(3))]


def read_primvar(t: Translation, node: Node, name: str, fallback: str) -> Value:
    if name and (value := t.primvar(name)):
        return value
    if not node.own_feed(fallback):
        t.lose(f'Some prims lack the primvar "{name}" that their material reads', node)
    return t.input(node, fallback)


def _transform(t: Translation, node: Node, output: str) -> Value:
    scaled = t.input(node, "in").resized(2) * t.input(node, "scale", 1)
    return scaled.turned(t.input(node, "rotation")) + t.input(node, "translation")


RULES: dict[str, Rule] = {
    "UsdUVTexture": _texture,
    "UsdPrimvarReader": lambda t, x, _: read_primvar(t, x, t.setting(x, "varname"), "fallback"),
    "UsdTransform2d": _transform,
}


def mapped_normal(t: Translation, normal: Value) -> Link:
    """From tangent space."""
    inputs = {"Color": (normal.resized(3) * 0.5 + 0.5).socket(), "Set": t.uv_set}
    return t.graph.add("NormalMap", inputs)["Normal"]


def _normal(t: Translation, node: Node) -> Link | None:
    normal = t.tried(node, "normal", (0, 0, 1)).resized(3)
    if normal[:2].is_all(0):
        return None
    if isinstance(feed := node.feed("normal"), Output) and feed.node.kind == "UsdUVTexture":
        texture = feed.node
        picture = t.images.read(t.setting(texture, "file"), t.attribute(texture, "file"), t.time)
        if picture and picture.is_8_bit and t.input(texture, "bias").is_all(0):
            t.lose(
                "These 8-bit normal maps have no bias, so their normals all lean one way", texture
            )
    if not t.needs.uv_sets:
        t.primvar("")
    return mapped_normal(t, normal)


def reflectance(ior: Value) -> Value:
    """At normal incidence: ((1 - n) / (1 + n))^2."""
    ratio = (1 - ior) / (ior + 1)
    return ratio * ratio


def clear_sheet(
    ior: Value, roughness: Value, normal: Link | None, tint: Value, is_glass: bool
) -> Link:
    """Reflects as a dielectric does, and lets the rest through unbent. Glass reflects more toward
    its edges, by Schlick's F0 + (1 - F0) (1 - cos)^5."""
    graph, mirrored = ior.graph, reflectance(ior)
    if is_glass and not mirrored.is_all(0):
        facing = graph.value(graph.add("LayerWeight", {"Blend": 0.5})["Facing"])
        mirrored = facing.do("POWER", 5).mixes(mirrored, 1)
    gloss = graph.shader(
        "BsdfGlossy", {"Color": (1, 1, 1), "Roughness": roughness, "Normal": normal}
    )
    return graph.mix(mirrored, graph.shader("BsdfTransparent", {"Color": tint.resized(3)}), gloss)


def preview_surface(t: Translation, node: Node) -> Link:
    def number(name: str, default: float) -> Value:
        return t.tried(node, name, default)[0]

    def color(name: str, default: float) -> Value:
        return t.tried(node, name, default).resized(3)

    graph, normal, ior = t.graph, _normal(t, node), number("ior", 1.5)
    inputs = {
        "Base Color": color("diffuseColor", 0.18),
        "Roughness": number("roughness", 0.5),
        "IOR": ior,
        "Normal": normal,
    }
    if not (coat := number("clearcoat", 0)).is_all(0):
        inputs |= {"Coat Weight": coat.clamped(), "Coat IOR": ior, "Coat Normal": normal}
        inputs["Coat Roughness"] = number("clearcoatRoughness", 0.01)
    if not t.setting(node, "useSpecularWorkflow", 0):
        inputs["Metallic"] = number("metallic", 0)
    elif not (specular := color("specularColor", 0)).is_all(0) or not ior.is_all(1):
        inputs |= {
            "IOR": graph.value(1.5),
            "Specular Tint": specular / reflectance(graph.value(1.5)),
        }

    emission, opacity = color("emissiveColor", 0), number("opacity", 1).clamped()
    threshold = number("opacityThreshold", 0)
    if not threshold.is_all(0):
        opacity = 1 - opacity.less(threshold)
    elif not opacity.is_all(1) and t.setting(node, "opacityMode") not in ("presence", 1):
        roughness = number("roughness", 0.5)
        clear = clear_sheet(ior, roughness, normal, graph.value(1), is_glass=opacity.is_constant)
        return graph.glowing(
            graph.mix(opacity, clear, graph.shader("BsdfPrincipled", inputs)), emission
        )
    inputs |= {"Alpha": opacity, "Emission Color": emission, "Emission Strength": graph.value(1)}
    return graph.shader("BsdfPrincipled", inputs)


def display_surface(t: Translation) -> Link:
    graph = t.graph
    color = (t.primvar("displayColor") or graph.value(_USUAL_GREY)).resized(3).clamped()
    opacity = (t.primvar("displayOpacity") or graph.value(1))[0].clamped()
    matte = graph.shader("BsdfDiffuse", {"Color": color})
    return (
        matte if opacity.is_all(1) else graph.mix(opacity, graph.shader("BsdfTransparent"), matte)
    )
