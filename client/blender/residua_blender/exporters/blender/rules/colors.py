"""Ramps and curves, which Blender samples for us as it does for Cycles, and older colour nodes."""

import numpy as np

from ...writer.graph import Input
from ..nodes import Socket
from ..translation import Rule, Translation

_SAMPLES = 257


def _ramp(t: Translation, output: Socket) -> Input:
    ramp = output.node.color_ramp
    table = [ramp.evaluate(x) for x in np.linspace(0, 1, _SAMPLES)]
    inputs = {"Fac": t.value(output.input("Fac"))}
    smooth = ramp.interpolation != "CONSTANT"
    node = t.graph.add("ValToRGB", inputs, output.node.name, table, interpolate=smooth)
    return node[output.rna.identifier]


def _curves(t: Translation, output: Socket) -> Input:
    mapping = output.node.mapping
    mapping.initialize()
    curves = list(mapping.curves)
    ends = [curve.points[i].location.x for curve in curves for i in (0, -1)]
    places = np.linspace(min(ends), max(ends), _SAMPLES).tolist()
    if len(curves) == 4:  # That of all channels comes first.
        places = [mapping.evaluate(curves[3], x) for x in places]
    table = np.zeros((_SAMPLES, 4))
    table[:, :3] = [[mapping.evaluate(curve, x) for curve in curves[:3]] for x in places]
    value = t.value(output.input("Color", "Vector", "Value"))
    inputs = {
        "Fac": t.value(output.input("Fac", "Factor")),
        "Vector": (value,) * 3 if isinstance(value, float) else value,
        "min_x": min(ends),
        "max_x": max(ends),
    }
    goes_on = mapping.extend == "EXTRAPOLATED"
    result = t.graph.add("Curves", inputs, output.node.name, table, extrapolate=goes_on)["Vector"]
    return t.graph.add("RGB", {"Color": result})["Color"] if len(curves) == 4 else result


def _mix_rgb(t: Translation, output: Socket) -> Input:
    names = {"Factor_Float": "Fac", "A_Color": "Color1", "B_Color": "Color2"}
    inputs = {ours: t.value(output.input(theirs)) for ours, theirs in names.items()}
    node = output.node
    mix = t.graph.add(
        "Mix", inputs, node.name, blend_type=node.blend_type, clamp_result=node.use_clamp
    )
    return mix["Result_Color"]


def _separate(t: Translation, output: Socket) -> Input:
    mode = output.node.bl_idname[-3:]
    node = t.graph.add(
        "SeparateColor", {"Color": t.value(output.input("Image", "Color"))}, mode=mode
    )
    return node[("Red", "Green", "Blue")[mode.index(output.rna.identifier)]]


def _combine(t: Translation, output: Socket) -> Input:
    mode = output.node.bl_idname[-3:]
    values = (t.value(output.input(letter)) for letter in mode)
    inputs = dict(zip(("Red", "Green", "Blue"), values, strict=True))
    return t.graph.add("CombineColor", inputs, mode=mode)["Color"]


RULES: dict[str, Rule] = {
    "ValToRGB": _ramp,
    "MixRGB": _mix_rgb,
    **dict.fromkeys(("RGBCurve", "VectorCurve", "FloatCurve"), _curves),
    **dict.fromkeys(("SeparateRGB", "SeparateHSV"), _separate),
    **dict.fromkeys(("CombineRGB", "CombineHSV"), _combine),
}
