"""How each kind of Blender's nodes is said in a SceneGraph, by its class without "ShaderNode"."""

from ..translation import Rule
from . import colors, inputs, plain, shaders, stand_ins, textures, volumes

RULES: dict[str, Rule] = {
    **plain.RULES,
    **colors.RULES,
    **inputs.RULES,
    **shaders.RULES,
    **stand_ins.RULES,
    **textures.RULES,
    **volumes.RULES,
}
