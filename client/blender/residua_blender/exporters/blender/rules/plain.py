"""Nodes that the renderer has just as Blender does."""

from typing import Any

from ...writer.graph import Input, Node
from ..nodes import Socket
from ..translation import Rule, Translation, constant_of

# For each type: its inputs, and the properties that are its options.
_FILM = "Thin Film Thickness,Thin Film IOR"
TYPES = {
    "AddShader": ("Shader,Shader_001", ""),
    "Blackbody": ("Temperature", ""),
    "BrightContrast": ("Color,Bright,Contrast", ""),
    "BsdfDiffuse": ("Color,Roughness,Normal", ""),
    "BsdfGlass": (f"Color,Roughness,IOR,Normal,{_FILM}", "distribution"),
    "BsdfGlossy": ("Color,Roughness,Anisotropy,Rotation,Normal,Tangent", "distribution"),
    "BsdfHair": ("Color,Offset,RoughnessU,RoughnessV,Tangent", "component"),
    "BsdfHairPrincipled": (
        "Color,Melanin,Melanin Redness,Tint,Absorption Coefficient,Roughness,Radial Roughness,Coat,"
        "IOR,Offset,Random Color,Random Roughness,Random",
        "parametrization",
    ),
    "BsdfMetallic": (
        f"Base Color,Edge Tint,IOR,Extinction,Roughness,Anisotropy,Rotation,Normal,Tangent,{_FILM}",
        "distribution fresnel_type",
    ),
    "BsdfPrincipled": (
        "Base Color,Metallic,Roughness,IOR,Alpha,Normal,Diffuse Roughness,Specular IOR Level,"
        "Specular Tint,Anisotropic,Anisotropic Rotation,Tangent,Transmission Weight,Coat Weight,"
        "Coat Roughness,Coat IOR,Coat Tint,Coat Normal,Sheen Weight,Sheen Roughness,Sheen Tint,"
        f"Emission Color,Emission Strength,{_FILM}",
        "distribution",
    ),
    "BsdfRefraction": ("Color,Roughness,IOR,Normal", "distribution"),
    "BsdfSheen": ("Color,Roughness,Normal", "distribution"),
    "BsdfToon": ("Color,Size,Smooth,Normal", "component"),
    "BsdfTranslucent": ("Color,Normal", ""),
    "BsdfTransparent": ("Color", ""),
    "Bump": ("Strength,Distance,Height,Normal", "invert"),
    "Clamp": ("Value,Min,Max", "clamp_type"),
    "CombineColor": ("Red,Green,Blue", "mode"),
    "CombineXYZ": ("X,Y,Z", ""),
    "Displacement": ("Height,Midlevel,Scale,Normal", "space"),
    "Emission": ("Color,Strength", ""),
    "Fresnel": ("IOR,Normal", ""),
    "Gamma": ("Color,Gamma", ""),
    "HairInfo": ("", ""),
    "Holdout": ("", ""),
    "HueSaturation": ("Hue,Saturation,Value,Fac,Color", ""),
    "Invert": ("Fac,Color", ""),
    "LayerWeight": ("Blend,Normal", ""),
    "LightFalloff": ("Strength,Smooth", ""),
    "MapRange": (
        "Value,From Min,From Max,To Min,To Max,Steps,Vector,From_Min_FLOAT3,From_Max_FLOAT3,"
        "To_Min_FLOAT3,To_Max_FLOAT3,Steps_FLOAT3",
        "clamp interpolation_type",
    ),
    "Mapping": ("Vector,Location,Rotation,Scale", "vector_type"),
    "Math": ("Value,Value_001,Value_002", "operation use_clamp"),
    "Mix": (
        "Factor_Float,Factor_Vector,A_Float,B_Float,A_Vector,B_Vector,A_Color,B_Color",
        "factor_mode clamp_factor clamp_result blend_type",
    ),
    "MixShader": ("Fac,Shader,Shader_001", ""),
    "NormalMap": ("Strength,Color", "space"),
    "RGBToBW": ("Color", ""),
    "SeparateColor": ("Color", "mode"),
    "SeparateXYZ": ("Vector", ""),
    "SubsurfaceScattering": ("Color,Scale,Radius,IOR,Roughness,Anisotropy,Normal", "falloff"),
    "TexBrick": (
        "Color1,Color2,Mortar,Scale,Mortar Size,Mortar Smooth,Bias,Brick Width,Row Height",
        "",
    ),
    "TexChecker": ("Color1,Color2,Scale", ""),
    "TexGabor": ("Scale,Frequency,Anisotropy,Orientation 2D,Orientation 3D", "gabor_type"),
    "TexGradient": ("", "gradient_type"),
    "TexMagic": ("Scale,Distortion", ""),
    "TexNoise": (
        "W,Scale,Detail,Roughness,Lacunarity,Offset,Gain,Distortion",
        "noise_dimensions noise_type normalize",
    ),
    "TexVoronoi": (
        "W,Scale,Detail,Roughness,Lacunarity,Smoothness,Exponent,Randomness",
        "voronoi_dimensions distance feature normalize",
    ),
    "TexWave": (
        "Scale,Distortion,Detail,Detail Scale,Detail Roughness,Phase Offset",
        "wave_type bands_direction rings_direction wave_profile",
    ),
    "TexWhiteNoise": ("Vector,W", "noise_dimensions"),
    "VectorDisplacement": ("Vector,Midlevel,Scale", "space"),
    "VectorMath": ("Vector,Vector_001,Vector_002,Scale", "operation"),
    "VectorRotate": ("Vector,Center,Axis,Angle,Rotation", "rotation_type invert"),
    "VolumeAbsorption": ("Color,Density", ""),
    "VolumeCoefficients": (
        "Absorption Coefficients,Scatter Coefficients,Emission Coefficients,Anisotropy,Alpha,"
        "Diameter",
        "",
    ),
    "VolumePrincipled": (
        "Color,Density,Anisotropy,Absorption Color,Emission Strength,Emission Color,"
        "Blackbody Intensity,Blackbody Tint,Temperature",
        "",
    ),
    "VolumeScatter": ("Color,Density,Anisotropy,Alpha,Diameter", ""),
    "Wavelength": ("Wavelength", ""),
    "Wireframe": ("Size", ""),
}
# Without a link these are the mesh's or the strand's own, whatever their value.
_IMPLIED = ("Normal", "Coat Normal", "Tangent", "Random")


def copied(
    t: Translation, output: Socket, kind: str, given: dict[str, Input] | None = None, **options: Any
) -> Node:
    """The node as one of type `kind`. `given` and `options` stand in for its own."""
    names, properties = TYPES[kind]
    inputs = dict(given or {})
    for name in names.split(","):
        socket = output.input(name)
        if name not in inputs and socket is not None and socket.rna.enabled:
            inputs[name] = t.linked(socket) if name in _IMPLIED else t.value(socket)
    own = {x: getattr(output.node, x) for x in properties.split() if hasattr(output.node, x)}
    return t.graph.add(kind, inputs, output.node.name, **(own | options))


def _as(kind: str) -> Rule:
    return lambda t, output: copied(t, output, kind)[output.rna.identifier]


def _mix_shader(t: Translation, output: Socket) -> Input:
    """What a constant factor turns off is not read, so its images and its losses do not count."""
    factor = t.value(output.input("Fac"))
    if isinstance(factor, float) and not 0 < factor < 1:
        return t.value(output.input("Shader" if factor <= 0 else "Shader_001"))
    return copied(t, output, "MixShader")["Shader"]


def _normal(t: Translation, output: Socket) -> Input:
    own = t.graph.vector_math("NORMALIZE", constant_of(output.node.outputs[0]))["Vector"]
    if output.rna.identifier == "Normal":
        return own
    given = t.graph.vector_math("NORMALIZE", t.value(output.input("Normal")))["Vector"]
    return t.graph.vector_math("DOT_PRODUCT", own, given)["Value"]


RULES: dict[str, Rule] = {kind: _as(kind) for kind in TYPES} | {
    "MixShader": _mix_shader,
    "Normal": _normal,
    "RGB": lambda _, output: constant_of(output.rna),
    "Value": lambda _, output: constant_of(output.rna),
}
