"""Runs inside Blender: a sample of each setting of each node, for swatches.py.

A sample is a function of a Tree that gives the output to show. One that this Blender cannot build
raises, and is left out.
"""

import itertools

import bpy
import numpy as np
from studio import put, wire

SAMPLES = {}


class Tree:
    def __init__(self, tree, folder, thing=None):
        self.tree, self.folder, self.thing = tree, folder, thing

    def node(self, kind, inputs=None, **properties):
        return wire(
            self.tree, kind if "Node" in kind else "ShaderNode" + kind, inputs, **properties
        )

    def __call__(self, kind, inputs=None, output=0, **properties):
        outputs = [each for each in self.node(kind, inputs, **properties).outputs if each.enabled]
        return outputs[output] if isinstance(output, int) else {x.name: x for x in outputs}[output]

    def place(self, scale=1.0, shift=(0, 0, 0)):
        """From -scale to scale across the swatch."""
        inputs = {0: self("TexCoord", output="Object"), "Scale": (scale,) * 3, "Location": shift}
        return self("Mapping", inputs)

    def axis(self, index, scale=1.0):
        return self("SeparateXYZ", {0: self.place(scale, (0.013, 0.021, 0))}, index)

    def color(self, turn=0.0):
        place = self("Mapping", {0: self.place(), "Rotation": (0, 0, turn)})
        return self("TexMagic", {"Vector": place, "Scale": 0.4})

    def signed(self, value):
        """Shows what lies between -2 and 2."""
        moved = self(
            "VectorMath", {0: value, 1: (0.25,) * 3, 2: (0.5,) * 3}, operation="MULTIPLY_ADD"
        )
        moved = self("VectorMath", {0: moved, 1: (0, 0, 0)}, operation="MAXIMUM")
        return self("VectorMath", {0: moved, 1: (1, 1, 1)}, operation="MINIMUM")

    def image(self, name, suffix="PNG", floats=False, seed=0, **settings):
        image = bpy.data.images.new(name, 6, 4, alpha=True, float_buffer=floats)
        pixels = np.random.default_rng(seed).uniform(0.1, 1, (24, 4)).astype(np.float32)
        image.pixels.foreach_set(pixels.ravel())
        path = str(self.folder / f"{name}.{suffix.lower().removeprefix('open_')}")
        put(image, filepath_raw=path, file_format=suffix).save()
        bpy.data.images.remove(image)
        return put(bpy.data.images.load(path), **settings)


def choices(kind, name):
    node = getattr(bpy.types, "ShaderNode" + kind, None)
    known = node and node.bl_rna.properties.get(name)
    return [item.identifier for item in known.enum_items] if known else []


def sample(*values):
    """Registers the function once for each combination of the lists' values."""

    def register(build):
        for chosen in itertools.product(*values):
            name = " ".join(map(str, (build.__name__, *chosen)))
            SAMPLES[name] = lambda t, chosen=chosen: build(t, *chosen)

    return register


@sample(choices("Math", "operation"))
def math(t, operation):
    a = t.axis(0, {"RADIANS": 90, "DEGREES": 0.03, "TANGENT": 1.1}.get(operation, 1.6))
    return t.signed(t("Math", {0: a, 1: t.axis(1, 1.7), 2: 0.6}, operation=operation))


@sample(choices("VectorMath", "operation"))
def vector_math(t, operation):
    node = t.node("VectorMath", {0: t.place(1.2), 1: t.color(), 2: (0.3, -0.7, 0.2), 3: 0.8})
    node.operation = operation
    return t.signed(next(each for each in node.outputs if each.enabled))


@sample(choices("MixRGB", "blend_type"))
def blend(t, mode):
    return t.signed(
        t("Mix", {0: 0.8, 6: t.color(), 7: t.color(2)}, data_type="RGBA", blend_type=mode)
    )


@sample()
def older_mix(t):
    return t(
        "MixRGB", {0: t.axis(0), 1: t.color(), 2: t.color(2)}, blend_type="ADD", use_clamp=True
    )


@sample()
def mix_of_vectors(t):
    inputs = {1: t.place(2), 4: t.color(), 5: (0.9, 0.1, 0.5)}
    return t("Mix", inputs, data_type="VECTOR", factor_mode="NON_UNIFORM")


@sample(choices("MapRange", "interpolation_type"), (True, False))
def map_range(t, shape, clamp):
    inputs = {0: t.axis(0), 1: 0.6, 2: -0.5, 3: t.axis(1), 4: 0.4}
    return t.signed(t("MapRange", inputs, interpolation_type=shape, clamp=clamp))


@sample()
def map_range_of_vectors(t):
    return t("MapRange", {6: t.place(), 7: (-1, -0.5, 0)}, data_type="FLOAT_VECTOR")


@sample(("MINMAX", "RANGE"))
def clamp(t, kind):
    return t.signed(t("Clamp", {0: t.axis(0, 2), 1: t.axis(1, 2), 2: 0.2}, clamp_type=kind))


@sample(choices("Mapping", "vector_type"))
def mapping(t, kind):
    inputs = {0: t.place(), 1: (0.2, 0.4, -0.3), 2: (0.4, 0.9, -1.3), 3: (0.7, -1.4, 1.1)}
    return t.signed(t("Mapping", inputs, vector_type=kind))


@sample(choices("VectorRotate", "rotation_type"), (True, False))
def rotate(t, kind, invert):
    inputs = {0: t.place(), 1: (0.2, 0.1, 0.5), 2: (1, 2, -1), 3: 1.1, 4: (0.4, 0.9, -1.3)}
    return t.signed(t("VectorRotate", inputs, rotation_type=kind, invert=invert))


@sample(("POINT", "VECTOR", "NORMAL"), ("WORLD OBJECT", "OBJECT CAMERA", "CAMERA WORLD"))
def transform(t, kind, way):
    start, end = way.split()
    moved = t(
        "VectorTransform", {0: t.place(2)}, vector_type=kind, convert_from=start, convert_to=end
    )
    return t.signed(t("VectorMath", {0: moved}, operation="SINE"))


@sample(("1D", "2D", "3D", "4D"), ("Factor", "Color"))
def noise(t, dimensions, output):
    node = t.node("TexNoise", {1: t.axis(0), "Scale": 2, "Detail": 1.4, "Distortion": 0.6})
    return put(node, noise_dimensions=dimensions).outputs[int(output == "Color")]


@sample(choices("TexNoise", "noise_type"))
def fractal(t, kind):
    inputs = {"Scale": 2, "Detail": 2.5, "Lacunarity": 1.6, 6: 0.7, 7: 1.3}
    return t.signed(t("TexNoise", inputs, noise_type=kind, normalize=False))


@sample(("1D", "2D", "3D", "4D"), choices("TexVoronoi", "feature"))
def voronoi(t, dimensions, feature):
    node = t.node("TexVoronoi", {1: t.axis(0), "Scale": 2.5, "Randomness": 0.9})
    outputs = [
        x for x in put(node, voronoi_dimensions=dimensions, feature=feature).outputs if x.enabled
    ]
    total = outputs[0]
    for each in outputs[1:]:
        total = t("VectorMath", {0: total, 1: each}, operation="SUBTRACT")
    return t.signed(total)


@sample(choices("TexVoronoi", "distance"), ("F1", "F2", "DISTANCE_TO_EDGE"))
def fractal_voronoi(t, metric, feature):
    inputs = {"Scale": 2, "Detail": 1.5, 7: 1.4}
    return t("TexVoronoi", inputs, distance=metric, feature=feature, normalize=True)


@sample(("BANDS", "RINGS"), range(4))
def wave(t, kind, way):
    node = t.node("TexWave", {"Scale": 0.5, "Distortion": 3, "Phase Offset": 1}, wave_type=kind)
    node.bands_direction = choices("TexWave", "bands_direction")[way]
    node.rings_direction = choices("TexWave", "rings_direction")[way]
    return put(node, wave_profile=("SIN", "SAW", "TRI")[way % 3]).outputs[0]


@sample(choices("TexGradient", "gradient_type"))
def gradient(t, kind):
    return t("TexGradient", {0: t.place()}, gradient_type=kind)


@sample(("2D", "3D"), ("Value", "Phase", "Intensity"))
def gabor(t, dimensions, output):
    inputs = {0: t.place(0.8), "Scale": 1, "Frequency": 0.9, "Anisotropy": 0.4, 5: (0.3, -1, 0.5)}
    return t("TexGabor", inputs, output, gabor_type=dimensions)


@sample((0, 3, 10))
def magic(t, depth):
    return t("TexMagic", {"Scale": 1.2, "Distortion": 1.2}, turbulence_depth=depth)


@sample((0, 1))
def brick(t, output):
    inputs = {0: t.place(), "Scale": 0.35, "Mortar Size": 0.06, "Mortar Smooth": 0.5, "Bias": 0.1}
    return t("TexBrick", inputs, output, squash=0.6, squash_frequency=3, offset=0.3)


@sample()
def checker_with_its_own_mapping(t):
    node = t.node("TexChecker", {"Scale": 2, "Color2": (0.5, 0.6, 0.5, 1)})
    put(
        node.texture_mapping,
        rotation=(0, 0, 0.5),
        translation=(0.3, 0, 0),
        mapping_y="X",
        mapping_x="Y",
    )
    return node.outputs[0]


@sample(("1D", "2D", "3D", "4D"))
def white_noise(t, dimensions):
    cell = t("VectorMath", {0: t.place(1.5, (4, 4, 0.5))}, operation="FLOOR")
    return t("TexWhiteNoise", {0: cell, 1: cell}, "Color", noise_dimensions=dimensions)


@sample(("Linear", "Closest", "Cubic"), choices("TexImage", "extension"))
def image(t, interpolation, extension):
    settings = {"interpolation": interpolation, "extension": extension}
    return t("TexImage", {0: t.place(0.8, (0.5, 0.5, 0))}, image=t.image("plain"), **settings)


@sample(("STRAIGHT", "PREMUL", "CHANNEL_PACKED", "NONE"), ("PNG", "OPEN_EXR"), (True, False))
def alpha(t, mode, suffix, is_used):
    node = t.node("TexImage", image=t.image(mode, suffix, suffix != "PNG", alpha_mode=mode))
    return (
        t("VectorMath", {0: node.outputs[0], 1: node.outputs[1]}, operation="MULTIPLY")
        if is_used
        else node.outputs[0]
    )


@sample(("Non-Color", "Filmic sRGB", "ACEScg"), ("PNG", "TIFF"))
def color_space(t, name, suffix):
    image = t.image("space", suffix, alpha_mode="NONE")
    image.colorspace_settings.name = name
    return t.signed(t("TexImage", image=image, interpolation="Closest"))


@sample(("BOX 0", "BOX 0.4", "SPHERE 0", "TUBE 0"))
def projection(t, setting):
    kind, blend = setting.split()
    place = t.place(0.4, (0.5, 0.5, 0.4))
    return t(
        "TexImage",
        {0: place},
        image=t.image("plain"),
        projection=kind,
        projection_blend=float(blend),
    )


@sample(("EQUIRECTANGULAR", "MIRROR_BALL"))
def environment(t, kind):
    return t(
        "TexEnvironment", {0: t.place(1, (0, 0, -0.5))}, image=t.image("plain"), projection=kind
    )


@sample()
def tiles(t):
    images = [t.image(f"tile.{number}", seed=number) for number in (1001, 1002, 1011)]
    put(images[0], source="TILED", filepath=str(t.folder / "tile.<UDIM>.png")).reload()
    return t("TexImage", {0: t.place(0.9, (1, 1, 0))}, image=images[0])


@sample()
def sequence(t):
    images = [t.image(f"frame{number:03}", seed=number) for number in range(1, 4)]
    node = t.node("TexImage", image=put(images[0], source="SEQUENCE"))
    put(node.image_user, frame_duration=2, frame_offset=1, use_cyclic=True)
    return node.outputs[0]


@sample()
def no_image(t):
    return t("TexImage")


@sample(("LINEAR", "CONSTANT", "B_SPLINE"), ("Color", "Alpha"))
def ramp(t, interpolation, output):
    node = t.node("ValToRGB", {0: t.place(0.6, (0.5, 0.5, 0.5))})
    put(node.color_ramp, interpolation=interpolation).elements.new(0.6).color = (1, 0.2, 0, 0.3)
    return node.outputs[output]


@sample(("RGBCurve", "VectorCurve", "FloatCurve"), ("EXTRAPOLATED", "HORIZONTAL"))
def curve(t, kind, extend):
    node = t.node(kind, {0: 0.8, 1: t.place(1.5)})
    for index, each in enumerate(put(node.mapping, extend=extend).curves):
        each.points.new(0.3 + 0.1 * index, 0.7 - 0.15 * index)
    node.mapping.update()
    return t.signed(node.outputs[0])


@sample(("HueSaturation", "BrightContrast", "Gamma", "Invert", "RGBToBW"))
def adjust(t, kind):
    node = t.node(kind, {"Color": t.color()})
    for index, each in enumerate(x for x in node.inputs if x.name != "Color"):
        each.default_value = (0.3, 1.2, 0.8, 0.9)[index]
    return node.outputs[0]


@sample(("RGB", "HSV", "HSL"))
def channels(t, mode):
    parts = t.node("SeparateColor", {0: t.color()}, mode=mode).outputs
    return t("CombineColor", {0: parts[2], 1: parts[1], 2: parts[0]}, mode=mode)


@sample(("Blackbody 900 4000", "Blackbody 4000 14000", "Wavelength 380 700"))
def spectrum(t, setting):
    kind, low, high = setting.split()
    return t.signed(
        t(kind, {0: t("MapRange", {0: t.axis(0), 1: -1, 3: float(low), 4: float(high)})})
    )


@sample(("Generated", "Normal", "UV", "Object", "Camera", "Window", "Reflection"))
def coordinate(t, name):
    value = t("TexCoord", output=name)
    return t.signed(t("VectorMath", {0: value}, operation="SINE") if name == "Camera" else value)


@sample()
def coordinate_of_another_object(t):
    return t.signed(
        t(
            "VectorMath",
            {0: t("TexCoord", output="Object", object=bpy.context.scene.camera)},
            operation="SINE",
        )
    )


@sample(range(9))
def geometry(t, output):
    return t.signed(t("VectorMath", {0: t("NewGeometry", output=output)}, operation="SINE"))


@sample(range(6))
def object_info(t, output):
    put(t.thing, color=(0.2, 0.7, 0.4, 0.6), pass_index=2)
    return t.signed(t("VectorMath", {0: t("ObjectInfo", output=output)}, operation="SINE"))


@sample(("paint GEOMETRY", "UVMap GEOMETRY", "lacking GEOMETRY", "tint OBJECT"), ("Color", "Alpha"))
def attribute(t, setting, output):
    name, kind = setting.split()
    t.thing["tint"] = (0.1, 0.8, 0.4)
    return t.signed(t("Attribute", output=output, attribute_name=name, attribute_type=kind))


@sample(("VertexColor", "UVMap", "Fresnel", "CameraData", "Wireframe", "Normal"))
def as_it_comes(t, kind):
    return t.signed(t(kind, {"Size": 0.08} if kind == "Wireframe" else None))


@sample((0.2, 0.7), (0, 1))
def layer_weight(t, blend, output):
    return t("LayerWeight", {0: blend}, output)


@sample(("RADIAL X", "RADIAL Z", "UV_MAP Z"))
def tangent(t, setting):
    return t.signed(t("Tangent", direction_type=setting.split()[0], axis=setting.split()[1]))


@sample(choices("NormalMap", "space"))
def normal_map(t, space):
    return t.signed(t("NormalMap", {"Color": t.color(), "Strength": 0.8}, space=space))


@sample((True, False))
def bump(t, invert):
    inputs = {"Height": t("TexNoise", {"Scale": 2, "Detail": 0}), "Distance": 1, "Strength": 0.8}
    return t.signed(t("Bump", inputs, invert=invert))


@sample(("BUMP", "DISPLACEMENT", "BOTH"), ("OBJECT", "WORLD"))
def displacement(t, method, space):
    material = t.thing.data.materials[0]
    put(material if bpy.app.version >= (4, 1) else material.cycles, displacement_method=method)
    inputs = {"Height": t("TexNoise", {"Scale": 1.5, "Detail": 0}), "Scale": 0.4}
    t.tree.links.new(
        t("Displacement", inputs, space=space),
        t.tree.nodes["Material Output"].inputs["Displacement"],
    )
    return t.signed(t("NewGeometry", output="Normal"))


@sample(("TANGENT", "OBJECT", "WORLD"))
def vector_displacement(t, space):
    return t.signed(
        t("VectorDisplacement", {0: t.color(), "Scale": 2, "Midlevel": 0.4}, space=space)
    )


@sample(("NodeSocketFloat", "NodeSocketColor", "NodeSocketVector", "NodeSocketInt"), (True, False))
def group(t, kind, is_muted):
    tree = bpy.data.node_groups.new("Group", "ShaderNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Value", in_out=side, socket_type=kind)
    inside = Tree(tree, t.folder)
    given = inside("NodeReroute", {0: inside("NodeGroupInput")})
    inside.node("NodeGroupOutput", {0: inside("Invert", {"Color": given}, mute=is_muted)})
    node = t.node("Group", node_tree=tree)
    t.tree.links.new(t.color(), node.inputs[0])
    return node.outputs[0]
