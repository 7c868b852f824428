"""Runs inside Blender: as cases.py, for hair, subsurface scattering and volumes."""

import os
import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
sys.path.insert(0, str(Path(__file__).parents[2] / "client/blender/residua_blender"))
from exporters.blender.grids import openvdb_module
from exporters.blender.headless import export_file
from studio import WHITE, Studio, add_geometry_nodes, animate, mesh, new_object, put, wire

FOLDER, *NAMES = sys.argv[sys.argv.index("--") + 1 :]
PINK = (0.8, 0.45, 0.35, 1)


class Nodes:
    """Gives an object one more material."""

    def __init__(self, thing):
        self.material = bpy.data.materials.new(thing.name)
        if bpy.app.version < (5, 0):
            self.material.use_nodes = True
        self.tree = self.material.node_tree
        self.tree.nodes.clear()
        thing.data.materials.append(self.material)

    def add(self, kind, inputs=None, **properties):
        return wire(self.tree, f"ShaderNode{kind}", inputs, **properties).outputs

    def end(self, output, kind, inputs=None, **properties):
        self.add("OutputMaterial", {output: self.add(kind, inputs, **properties)[0]})


def ball(x, y=0, radius=0.9):
    thing = mesh(
        "uv_sphere", radius=radius, location=(x, y, radius + 0.01), segments=16, ring_count=8
    )
    bpy.ops.object.shade_smooth()
    return thing


def wax_and_skin(s):
    """The middle one has two materials and a bump."""
    put(s.lamp, location=(0, 0.5, 3.5))
    s.box.hide_render = True
    deep = {"Base Color": PINK, "Subsurface Weight": 0.8, "Subsurface Scale": 0.5}
    Nodes(ball(-1.9)).end("Surface", "BsdfPrincipled", deep, subsurface_method="RANDOM_WALK_SKIN")
    inputs = {"Color": (0.3, 0.8, 0.4, 1), "Scale": 3, "Anisotropy": 0.6, "Roughness": 0.3}
    Nodes(ball(1.9)).end("Surface", "SubsurfaceScattering", inputs, falloff="RANDOM_WALK")
    n = Nodes(parts := ball(0))
    bump = n.add("Bump", {"Height": n.add("TexNoise")[0], "Distance": 0.3})[0]
    n.end("Surface", "BsdfPrincipled", deep | {"Subsurface Scale": 4, "Normal": bump})
    Nodes(parts).end("Surface", "BsdfDiffuse")
    for face in parts.data.polygons:
        face.material_index = face.center.x > 0.3


def burley(s):
    s.box.hide_render = True
    for x, scale in ((-1, 0.3), (1, 2)):
        inputs = {"Color": PINK, "Scale": scale}
        Nodes(ball(x)).end("Surface", "SubsurfaceScattering", inputs, falloff="BURLEY")


def grow(thing, count, **settings):
    system = thing.modifiers.new("Fur", "PARTICLE_SYSTEM").particle_system
    return put(
        system.settings, type="HAIR", count=count, hair_length=0.6, render_step=2, **settings
    )


def particles_with_children(s):
    s.light("AREA", size=3, energy=250)
    animate(s.box, "rotation_euler", (0, 0, 0), (0.3, 0, 1))
    put(s.box, scale=(1.2, 0.8, 1), show_instancer_for_render=False)
    n = Nodes(s.box)
    tint = n.add("TexChecker", {"Vector": n.add("TexCoord")["UV"], "Color2": (0.1, 0.2, 0.9, 1)})[0]
    inputs = {"Melanin": 0.3, "Tint": tint, "Random Color": 0.8, "Roughness": 0.5, "Coat": 0.3}
    n.end("Surface", "BsdfHairPrincipled", inputs, parametrization="MELANIN")
    settings = grow(s.box, 200, material=2, child_type="INTERPOLATED", root_radius=4, shape=-0.4)
    put(settings, rendered_child_count=10, clump_factor=0.6, length_random=0.5)


def strands(name, x, count=300):
    curves = bpy.data.hair_curves.new(name)
    curves.add_curves([4] * count)
    roots = np.random.default_rng(1).uniform(-0.6, 0.6, (count, 1, 3)) * (1, 1, 0)
    steps = np.arange(4)[:, None]
    points = roots * (1 + 0.1 * steps**2) + steps * (0, 0, 0.5)
    curves.attributes["position"].data.foreach_set("vector", points.ravel())
    radii = curves.attributes.new("radius", "FLOAT", "POINT")
    radii.data.foreach_set("value", np.tile([0.03, 0.025, 0.02, 0.005], count))
    return new_object(name, curves, location=(x, 0, 0))


def curves(s):
    s.box.hide_render = True
    n = Nodes(strands("Grass", -1.3))
    info = n.add("HairInfo")
    color = n.add("CombineColor", {0: info["Intercept"], 1: info["Random"], 2: info["Thickness"]})
    n.end("Surface", "BsdfPrincipled", {"Base Color": color[0]})
    n = Nodes(strands("Older", 1.3))
    lobes = [
        n.add("BsdfHair", {"Color": PINK, "RoughnessU": 0.3, "Offset": 0.1}, component=each)[0]
        for each in ("Reflection", "Transmission")
    ]
    n.end("Surface", "MixShader", {1: lobes[0], 2: lobes[1]})


def tubes(s):
    s.box.hide_render = True
    s.scene.cycles_curves.shape = "THICK"
    Nodes(strands("Reeds", -1.3)).end("Surface", "BsdfDiffuse", {"Color": PINK})
    Nodes(strands("Mane", 1.3)).end(
        "Surface", "BsdfHairPrincipled", {"Color": PINK, "Roughness": 0.5}
    )


def blurred_curves(s):
    s.box.hide_render = True
    put(s.render, use_motion_blur=True, motion_blur_shutter=1)

    def sway(tree, hair):
        frame = wire(tree, "GeometryNodeInputSceneTime").outputs["Frame"]
        along = wire(tree, "GeometryNodeSplineParameter").outputs["Factor"]
        lean = wire(tree, "ShaderNodeMath", {0: frame, 1: 4}, operation="SUBTRACT").outputs[0]
        x = wire(tree, "ShaderNodeMath", {0: lean, 1: along}, operation="MULTIPLY").outputs[0]
        offset = wire(tree, "ShaderNodeVectorMath", {0: (3, 0, 0), 1: x}, operation="MULTIPLY")
        inputs = {"Geometry": hair, "Offset": offset.outputs[0]}
        return wire(tree, "GeometryNodeSetPosition", inputs).outputs[0]

    Nodes(hair := strands("Grass", 0)).end(
        "Surface", "BsdfDiffuse", {"Color": (0.02, 0.2, 0.02, 1)}
    )
    add_geometry_nodes(hair, sway)


def cloud_and_drink(s):
    s.light("AREA", size=3, energy=250)
    s.box.data.materials.clear()
    s.box.location.x = 1.6
    n = Nodes(s.box)
    ends = {
        "Surface": n.add("BsdfGlass")[0],
        "Volume": n.add("VolumeAbsorption", {"Color": PINK, "Density": 2})[0],
    }
    n.add("OutputMaterial", ends)
    n = Nodes(mesh("torus", minor_radius=0.6, location=(-1.2, 0, 1.2), rotation=(0.7, 0, 0)))
    density = n.add("MapRange", {0: n.add("TexNoise")[0], 1: 0.45, 2: 0.7, 4: 12})[0]
    n.end(
        "Volume",
        "VolumePrincipled",
        {"Density": density, "Color": (0.4, 0.6, 0.9, 1), "Absorption Color": PINK},
    )


def phase_functions(s):
    """Mie's peak is a third of a degree wide. After a scattering, a point lamp meets it so seldom
    that two of Cycles' own seeds are 5% apart. A wide lamp is also found by sampling the peak."""
    put(s.lamp, location=(0, 2.5, 2))
    s.light("POINT", shadow_soft_size=1)
    s.scene.cycles.samples = 256
    s.floor.hide_render = True  # Mie's peak would cover it with fireflies.
    s.box.hide_render = True
    for x, phase in ((-2.1, "RAYLEIGH"), (-0.7, "MIE"), (0.7, "DRAINE")):
        n = Nodes(mesh("cube", size=1.3, location=(x, 0, 1.5)))
        n.end("Volume", "VolumeScatter", {"Color": WHITE, "Density": 0.7}, phase=phase)
    n = Nodes(mesh("cube", size=1.3, location=(2.1, 0, 1.5)))
    n.end(
        "Volume", "VolumeCoefficients", {"Emission Coefficients": (0.5, 0.1, 0), "Anisotropy": -0.5}
    )


def phase_functions_scattered_once(s):
    """Under a point lamp, which shows their shapes unblurred."""
    phase_functions(s)
    s.light("POINT", shadow_soft_size=0)
    put(s.scene.cycles, max_bounces=0, volume_bounces=0, samples=128)


def sunlit_haze_around_the_camera(s):
    s.light("SUN", energy=4)
    put(s.render, film_transparent=True)
    s.floor.scale = (0.3,) * 3
    Nodes(mesh("cube", size=16)).end(
        "Volume", "VolumeScatter", {"Density": 0.06, "Anisotropy": 0.5}
    )


def ground_fog_in_the_world(s):
    tree = s.scene.world.node_tree
    place = wire(tree, "ShaderNodeTexCoord").outputs["Generated"]
    height = wire(tree, "ShaderNodeSeparateXYZ", {0: place}).outputs["Z"]
    density = wire(tree, "ShaderNodeMapRange", {0: height, 2: 1.5, 3: 0.5, 4: 0}).outputs[0]
    fog = wire(tree, "ShaderNodeVolumeScatter", {"Density": density}).outputs[0]
    tree.links.new(fog, tree.nodes["World Output"].inputs["Volume"])


def fire_from_files(s):
    """A sequence of coarse grids, so that half a voxel would show."""
    s.box.hide_render = True
    openvdb = openvdb_module()
    x, y, z = np.mgrid[-1:1:12j, -1:1:12j, -1:1:12j]
    for frame in range(1, 5):
        blob = (1 - np.sqrt((x - 0.4 * z) ** 2 * frame / 2 + y * y + z * z)).clip(0)
        grids = []
        for name, values in (("density", blob), ("temperature", 2 * blob * (z < 0))):
            grids.append(grid := put(openvdb.FloatGrid(), name=name))
            grid.transform = openvdb.createLinearTransform(voxelSize=0.1)
            grid.copyFromArray(values.astype(np.float32), ijk=(-6, -5, 0))
        openvdb.write(f"{FOLDER}/fire_{frame}.vdb", grids=grids)
    volume = put(bpy.data.volumes.new("Fire"), filepath="//fire_1.vdb", is_sequence=True)
    put(volume, frame_duration=4)
    fire = new_object("Fire", volume, scale=(3.5, 2, 2.5), rotation_euler=(0, 0, 0.4))
    inputs = {"Density": 12, "Blackbody Intensity": 1, "Temperature": 1900}
    Nodes(fire).end("Volume", "VolumePrincipled", inputs)


def volume_from_nodes(s):
    n = Nodes(s.box)
    color = n.add("TexChecker", {"Scale": 2, "Color2": (0.9, 0.1, 0.1, 1)})[0]
    n.end("Volume", "VolumeScatter", {"Color": color, "Density": n.add("VolumeInfo")["Density"]})

    def fill(tree, _):
        blobs = wire(tree, "ShaderNodeTexVoronoi", {"Scale": 1.5}).outputs[0]
        density = wire(tree, "ShaderNodeMapRange", {0: blobs, 2: 0.6, 3: 9, 4: 0}).outputs[0]
        cube = wire(tree, "GeometryNodeVolumeCube", {"Density": density, "Max": (2, 1, 1.5)})
        inputs = {"Geometry": cube.outputs[0], "Material": n.material}
        return wire(tree, "GeometryNodeSetMaterial", inputs).outputs[0]

    add_geometry_nodes(s.box, fill)


for name in NAMES:
    studio = Studio()
    put(studio.scene.cycles, volume_bounces=3, samples=128)
    globals()[name](studio)
    file = Path(FOLDER, name + ".blend").absolute()
    studio.save(file)
    studio.photograph(file.with_suffix(".exr"))
    export_file(os.fsencode(file).hex(), FOLDER, stem=name)
os._exit(0)  # The bpy module can hang while it shuts down.
