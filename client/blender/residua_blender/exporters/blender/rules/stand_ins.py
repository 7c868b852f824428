"""What takes the place of the nodes that the renderer lacks. Each is named to the user."""

from ...writer.graph import Input
from ..nodes import Socket
from ..translation import Rule, Translation


def _ambient_occlusion(t: Translation, output: Socket) -> Input:
    t.lose_node(output, ", and finds nothing near")
    return t.value(output.input("Color")) if output.rna.identifier == "Color" else 1.0


def _bevel(t: Translation, output: Socket) -> Input:
    t.lose_node(output, ", so edges stay sharp")
    return t.linked(output.input("Normal")) or t.graph.add("Geometry")["Normal"]


def _portal(t: Translation, output: Socket) -> Input:
    t.lose_node(output, ", and is rendered as a Transparent BSDF")
    return t.graph.add("BsdfTransparent", {"Color": t.value(output.input("Color"))})["BSDF"]


def _nothing(_: Translation, output: Socket) -> Input:
    if output.rna.type == "SHADER":
        return None
    return (0.0, 0.0, 0.0) if output.rna.type in ("RGBA", "VECTOR") else 0.0


def _unknown(t: Translation, output: Socket) -> Input:
    t.lose_node(output)
    if not output.node.bl_idname.startswith("ShaderNodeTex"):
        return _nothing(t, output)
    return (0.5, 0.5, 0.5) if output.rna.type in ("RGBA", "VECTOR") else 0.5


RULES: dict[str, Rule] = {
    "": _unknown,
    "AmbientOcclusion": _ambient_occlusion,
    "Bevel": _bevel,
    "BsdfRayPortal": _portal,
}
