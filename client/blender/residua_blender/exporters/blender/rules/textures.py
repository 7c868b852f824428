"""Textures: where they are read by default, their own mapping, and their images."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import bpy

from ...writer.graph import Input
from .. import bake
from ..nodes import Socket
from ..translation import Rule, Translation
from .inputs import generated, position, uv
from .plain import copied

_MAGENTA = (1.0, 0.0, 1.0)
_SETTINGS = {
    "TexBrick": ("offset", "offset_frequency", "squash", "squash_frequency"),
    "TexMagic": ("turbulence_depth",),
}


def place(
    t: Translation, output: Socket, default: Callable[[Translation], Input] = generated
) -> Input:
    """The texture's vector, after the mapping in the node's own panel."""
    socket = output.input("Vector")
    value = (t.linked(socket) if socket and socket.rna.enabled else None) or default(t)
    own = output.node.texture_mapping
    axes = (own.mapping_x, own.mapping_y, own.mapping_z)
    if axes != ("X", "Y", "Z"):
        parts = t.graph.add("SeparateXYZ", {"Vector": value})
        chosen = {to: parts[axis] for to, axis in zip("XYZ", axes, strict=True) if axis != "NONE"}
        value = t.graph.add("CombineXYZ", chosen)["Vector"]
    if any(own.translation) or any(own.rotation) or own.scale[:] != (1, 1, 1):
        inputs = {
            "Location": own.translation[:],
            "Rotation": own.rotation[:],
            "Scale": own.scale[:],
        }
        value = t.graph.add("Mapping", {"Vector": value, **inputs}, vector_type=own.vector_type)[
            "Vector"
        ]
    return value


def _pattern(t: Translation, output: Socket) -> Input:
    kind = output.node.bl_idname.removeprefix("ShaderNode")
    given: dict[str, Input] = {name: getattr(output.node, name) for name in _SETTINGS.get(kind, ())}
    given["Vector"] = place(t, output)
    options = {"hash": "LOOKUP3"} if kind == "TexVoronoi" and bpy.app.version < (5, 0) else {}
    return copied(t, output, kind, given, **options)[output.rna.identifier]


def _musgrave(t: Translation, output: Socket) -> Input:
    """Blender 4.1 made it a kind of noise, with one octave less of detail."""
    node, math = output.node, t.graph.math
    exponent = math("MULTIPLY", t.value(output.input("Dimension")), -1)
    given = {
        "Vector": place(t, output),
        "Detail": math("SUBTRACT", t.value(output.input("Detail")), 1),
        "Roughness": math("POWER", t.value(output.input("Lacunarity")), exponent),
    }
    options = {"noise_dimensions": node.musgrave_dimensions, "noise_type": node.musgrave_type}
    return copied(t, output, "TexNoise", given, normalize=False, **options)["Fac"]


def _image(t: Translation, output: Socket) -> Input:
    node = output.node
    is_flat = node.type == "TEX_IMAGE"
    t.asks_frame |= node.image is not None and node.image.source == "SEQUENCE"
    uses_alpha = is_flat and node.outputs["Alpha"].is_linked
    stored = node.image and t.images.stored(node.image, node.image_user, uses_alpha)
    if not stored:
        return _MAGENTA if output.rna.identifier == "Color" else 1.0
    inputs = {"Vector": place(t, output, uv if is_flat else position)}
    options = {
        "projection": node.projection,
        "interpolation": node.interpolation.replace("Smart", "Cubic"),
        "color_space": stored.color_space,
        "alpha": stored.alpha,
    }
    if is_flat:
        inputs["projection_blend"], options["extension"] = node.projection_blend, node.extension
    tiles = [(number, 0, 0, 0) for number in stored.tiles] if is_flat and stored.tiles else None
    images = stored.numbers if is_flat else stored.numbers[:1]
    kind = "TexImage" if is_flat else "TexEnvironment"
    return t.graph.add(kind, inputs, node.name, tiles, images, **options)[output.rna.identifier]


def _by_direction(t: Translation, output: Socket, pixels: Any, direction: Input) -> Input:
    t.lose(f"The {output.node.bl_label} node is baked into a map by Cycles")
    images = [t.images.of_floats(pixels)]
    options = {"color_space": "Linear"}
    return t.graph.add("TexEnvironment", {"Vector": direction}, images=images, **options)["Color"]


def _sky(t: Translation, output: Socket) -> Input:
    node = output.node
    is_physical = node.sky_type not in ("PREETHAM", "HOSEK_WILKIE")
    if is_physical and node.sun_disc and t.subject != "world":
        t.lose("Outside a world, the Sky Texture has no sun")
    return _by_direction(t, output, bake.sky_pixels(node), place(t, output))


def _ies(t: Translation, output: Socket) -> Input:
    node, strength = output.node, t.value(output.input("Strength"))
    profile = node.ies.as_string() if node.ies else ""
    if node.mode == "EXTERNAL":
        path = bpy.path.abspath(node.filepath, library=node.id_data.library)
        try:
            profile = Path(path).read_text(errors="replace")
        except OSError:
            t.miss("the IES profile", path)
            profile = ""
    if (direction := t.linked(output.input("Vector"))) is None:
        inputs = {"Vector": t.graph.add("Geometry")["Incoming"]}
        direction = t.graph.add("VectorTransform", inputs, vector_type="NORMAL")["Vector"]
    return t.graph.math(
        "MULTIPLY", _by_direction(t, output, bake.ies_pixels(profile), direction), strength
    )


_PATTERNS = ("Brick", "Checker", "Gabor", "Gradient", "Magic", "Noise", "Voronoi", "Wave")
RULES: dict[str, Rule] = {f"Tex{name}": _pattern for name in _PATTERNS} | {
    "TexEnvironment": _image,
    "TexImage": _image,
    "TexIES": _ies,
    "TexSky": _sky,
    "TexMusgrave": _musgrave,
}
