"""Volume shaders, and the nodes that read grids."""

import math

import numpy as np

from ...writer.graph import Input
from ..nodes import Socket
from ..translation import Rule, Translation
from .plain import copied

_SMALLEST_DROPLETS = 5  # In micrometres.


def _anisotropy_for(backscatter: float) -> float:
    """That of the Henyey-Greenstein function which sends this share backward."""
    g = np.linspace(0.999, 0.001, 1000)
    shares = (1 - g) / (2 * g) * ((1 + g) / np.sqrt(1 + g * g) - 1)
    return float(np.interp(backscatter, shares, g))


def _with_phase(kind: str) -> Rule:
    def rule(t: Translation, output: Socket) -> Input:
        given: dict[str, Input] = {}
        phase = getattr(output.node, "phase", "HENYEY_GREENSTEIN")
        if phase == "FOURNIER_FORAND":
            t.lose("The Fournier-Forand phase function is rendered as Henyey-Greenstein's")
            share = t.value(output.input("Backscatter"))
            given["Anisotropy"] = _anisotropy_for(share if isinstance(share, float) else 0.1)
            phase = "HENYEY_GREENSTEIN"
        elif phase == "MIE":
            diameter = t.value(output.input("Diameter"))
            if (diameter if isinstance(diameter, float) else math.inf) < _SMALLEST_DROPLETS:
                t.lose(
                    f"Mie scattering takes droplets to be {_SMALLEST_DROPLETS} micrometres or more"
                )
        return copied(t, output, kind, given, phase=phase)["Volume"]

    return rule


def _principled(t: Translation, output: Socket) -> Input:
    """Each of three inputs is multiplied by a grid, if the object has one of that name."""
    given: dict[str, Input] = {}
    for name in ("Color", "Density", "Temperature"):
        if name == "Temperature" and t.value(output.input("Blackbody Intensity")) == 0:
            continue
        if (grid := t.grid(output.node.inputs[f"{name} Attribute"].default_value)) is None:
            continue
        own = t.value(output.input(name))
        if name == "Color":
            given[name] = t.graph.vector_math("MULTIPLY", own, grid["Color"])["Vector"]
        else:
            given[name] = t.graph.math("MULTIPLY", t.graph.math("MAXIMUM", own, 0), grid["Fac"])
    return copied(t, output, "VolumePrincipled", given)["Volume"]


def _info(t: Translation, output: Socket) -> Input:
    name = output.rna.identifier
    if (grid := t.grid(name.lower())) is None:
        return (0.0, 0.0, 0.0) if name == "Color" else 0.0
    return grid["Color" if name == "Color" else "Fac"]


RULES: dict[str, Rule] = {
    "VolumeCoefficients": _with_phase("VolumeCoefficients"),
    "VolumeInfo": _info,
    "VolumePrincipled": _principled,
    "VolumeScatter": _with_phase("VolumeScatter"),
}
