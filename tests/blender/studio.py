"""Runs inside Blender: a small set to which each case adds one thing, and Cycles' picture of it."""

import bpy

BLUE, WHITE = (0.05, 0.2, 0.8, 1), (0.9, 0.9, 0.9, 1)
LAST_FRAME = 4


def put(owner, **values):
    for name, value in values.items():
        setattr(owner, name, value)
    return owner


def animate(owner, path, first, last):
    setattr(owner, path, first)
    owner.keyframe_insert(path, frame=1)
    setattr(owner, path, last)
    owner.keyframe_insert(path, frame=LAST_FRAME)


def mesh(shape, **settings):
    getattr(bpy.ops.mesh, f"primitive_{shape}_add")(**settings)
    return bpy.context.object


def new_object(name, data=None, **values):
    thing = put(bpy.data.objects.new(name, data), **values)
    bpy.context.scene.collection.objects.link(thing)
    return thing


def move_to_collection(*things, linked=False):
    collection = bpy.data.collections.new("Group")
    for thing in things:
        thing.users_collection[0].objects.unlink(thing)
        collection.objects.link(thing)
    if linked:
        bpy.context.scene.collection.children.link(collection)
    return collection


def wire(tree, kind, inputs=None, **properties):
    """A new node. An input's value may be another node's output."""
    node = put(tree.nodes.new(kind), **properties)
    for name, value in (inputs or {}).items():
        if isinstance(value, bpy.types.NodeSocket):
            tree.links.new(value, node.inputs[name])
        else:
            node.inputs[name].default_value = value
    return node


def paint(thing, color=BLUE, shader="Diffuse", **inputs):
    """Adds a material. `color` may be a function from its node tree to an output."""
    material = bpy.data.materials.new(thing.name)
    if bpy.app.version < (5, 0):
        material.use_nodes = True
    tree = material.node_tree
    tree.nodes.clear()
    glossy = "ShaderNodeBsdfGlossy" if bpy.app.version < (4, 0) else "ShaderNodeBsdfAnisotropic"
    kinds = {"Diffuse": "ShaderNodeBsdfDiffuse", "Glossy": glossy, "Emission": "ShaderNodeEmission"}
    node = wire(tree, kinds[shader], {"Color": color(tree) if callable(color) else color, **inputs})
    wire(tree, "ShaderNodeOutputMaterial", {"Surface": node.outputs[0]})
    thing.data.materials.append(material)
    return thing


def add_geometry_nodes(thing, build):
    """`build` takes the tree and its input, and gives its output."""
    tree = bpy.data.node_groups.new("Nodes", "GeometryNodeTree")
    if bpy.app.version < (4, 0):
        tree.inputs.new("NodeSocketGeometry", "Geometry")
        tree.outputs.new("NodeSocketGeometry", "Geometry")
    else:
        for side in ("INPUT", "OUTPUT"):
            tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    wire(tree, "NodeGroupOutput", {0: build(tree, wire(tree, "NodeGroupInput").outputs[0])})
    thing.modifiers.new("Nodes", "NODES").node_group = tree


class Studio:
    """A blue box on a pale floor, lit from the left by a point."""

    def __init__(self):
        bpy.ops.wm.read_factory_settings(use_empty=True)
        self.scene = put(bpy.context.scene, frame_end=LAST_FRAME, world=bpy.data.worlds.new("Sky"))
        self.render = put(self.scene.render, engine="CYCLES", resolution_x=80, resolution_y=64)
        put(self.scene.cycles, samples=64, max_bounces=3, use_denoising=False)
        self.scene.cycles.pixel_filter_type = "BOX"
        if bpy.app.version < (5, 0):
            self.scene.world.use_nodes = True
        self.scene.world.node_tree.nodes["Background"].inputs[0].default_value = (0.05,) * 4
        self.floor = paint(mesh("plane", size=14), (0.6, 0.6, 0.55, 1))
        self.box = paint(mesh("cube", size=1.5, location=(0, 0, 0.8), rotation=(0, 0, 0.5)))
        self.box.name = "Box"
        self.camera = new_object("Camera", bpy.data.cameras.new("Camera"))
        self.scene.camera = put(self.camera, location=(0, -5.5, 3.5), rotation_euler=(1.1, 0, 0))
        self.lamp = new_object("Lamp", bpy.data.lights.new("Lamp", "POINT"))
        put(self.lamp, location=(-2.2, -1.2, 3.2), rotation_euler=(0.35, -0.6, 0.3))
        put(self.lamp.data, energy=400, shadow_soft_size=0)

    def for_cycles(self):
        """A case may replace it, to prepare what is not in the saved file."""

    def light(self, kind, **values):
        self.lamp.data.type = kind
        return put(self.lamp.data, **values)

    def polish_floor(self, roughness):
        """With the lamp behind the box, where the floor shows it to the camera."""
        self.floor.data.materials.clear()
        paint(self.floor, WHITE, "Glossy", Roughness=roughness)
        put(self.lamp, location=(1.5, 3, 2), rotation_euler=(-0.9, 0.2, 0))

    def save(self, path):
        self.scene.frame_set(1)
        bpy.ops.wm.save_as_mainfile(filepath=str(path))

    def photograph(self, path):
        """The last frame, with none of Cycles' approximations."""
        cycles = put(self.scene.cycles, pixel_filter_type="BOX", use_adaptive_sampling=False)
        put(cycles, sample_clamp_indirect=0, blur_glossy=0, light_sampling_threshold=0)
        put(self.render.image_settings, file_format="OPEN_EXR", color_mode="RGBA")
        self.render.filepath = str(path)
        for frame in range(1, LAST_FRAME + 1):
            self.scene.frame_set(frame)
        bpy.ops.render.render(write_still=True)
