"""`living-room` with 100,000 strands on its fox, and subsurface scattering in the fox's skin."""

import importlib
import runpy
import sys
from pathlib import Path

import numpy as np

PACKAGE = Path(__file__).resolve().parents[2] / "client/python"
STRANDS = 100_000
# In the fox's own units, of which it is 155 long.
LENGTH = 4
RADII = (0.05, 0.04, 0.01)


def link(socket, node, output):
    socket.node, socket.output = node, output


def dress(material, image, shader, color):
    """Gives a material the shader, with the image as its colour."""
    material.graph.nodes.add(type="TexImage", images=[image])
    node = material.graph.nodes.add(type=shader)
    link(node.inputs[color], 0, "Color")
    link(material.graph.surface, 1, "BSDF")
    return node


def grow(fur, skin):
    """Roots are spread by area. A strand has the UV at its root, and a near corner's joints."""
    random = np.random.default_rng(0)
    positions = np.frombuffer(skin.positions, "<f4").reshape(-1, 3)
    triangles = np.frombuffer(skin.triangles, "<u4").reshape(-1, 3)
    corners = positions[triangles].astype(float)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas = np.linalg.norm(normals, axis=1)
    faces = np.sort(random.choice(len(areas), STRANDS, p=areas / areas.sum()))
    shares = random.dirichlet((1, 1, 1), STRANDS)

    def at_roots(values):
        return (values[triangles[faces]] * shares[..., None]).sum(axis=1)

    def along(values, dtype):
        return np.repeat(values, len(RADII), axis=0).astype(dtype).tobytes()

    out = normals[faces] / areas[faces, None] + random.normal(0, 0.15, (STRANDS, 3))
    t = np.linspace(0, 1, len(RADII))[:, None]
    points = at_roots(positions)[:, None] + LENGTH * (t * out[:, None] + t * t * (0, -0.2, -0.5))
    fur.positions = points.astype("<f4").tobytes()
    fur.strand_sizes = np.full(STRANDS, len(RADII), "<u4").tobytes()
    fur.radii = np.tile(np.array(RADII, "<f4"), STRANDS).tobytes()
    fur.uv_sets.append(along(at_roots(np.frombuffer(skin.uv_sets[0], "<f4").reshape(-1, 2)), "<f4"))
    nearest = triangles[faces, shares.argmax(axis=1)]
    for field, dtype in (("joints", "<u2"), ("weights", "<f4")):
        values = np.frombuffer(getattr(skin, field), dtype).reshape(len(positions), -1)
        setattr(fur, field, along(values[nearest], dtype))


def add_fur(path):
    """Rewrites an export of `living-room`."""
    runpy.run_path(str(PACKAGE / "hatch_build.py"), run_name="__main__")
    sys.path.insert(0, str(PACKAGE / "src"))
    scene = importlib.import_module("residua.v1.scene_pb2").Scene.FromString(path.read_bytes())
    index, fox = next((i, each) for i, each in enumerate(scene.objects) if each.name == "fox")
    state = scene.frames[0].objects[index]
    image = scene.materials[state.material].base_color_texture.image
    skin = dress(scene.materials.add(name="Skin"), image, "BsdfPrincipled", "Base Color")
    skin.inputs["Subsurface Weight"].value.append(1)
    skin.inputs["Subsurface Scale"].value.append(0.01)
    state.material = len(scene.materials) - 1
    dress(scene.materials.add(name="Fur"), image, "BsdfHairPrincipled", "Color")
    grow(scene.meshes.add(name="Fur"), scene.meshes[fox.mesh])
    fur = scene.objects.add(name="fur", mesh=len(scene.meshes) - 1).state
    fur.material, fur.skin = len(scene.materials) - 1, state.skin
    path.write_bytes(scene.SerializeToString())
