"""Poses one frame of a .glb with bpy, and writes what mitsuba_peer.py needs to a pickle.

Arguments: SHOT.glb FRAME OUTPUT. Meshes are joined by material, which suits Mitsuba's LLVM mode.
"""

import json
import pickle
import struct
import sys
from pathlib import Path

import bpy
import numpy as np


def read_glb(path):
    """Its JSON, and the bytes of each texture's image."""
    data = path.read_bytes()
    (size,) = struct.unpack_from("<I", data, 12)
    document, binary = json.loads(data[20 : 20 + size]), data[28 + size :]
    images = []
    for texture in document.get("textures", []):
        view = document["bufferViews"][document["images"][texture["source"]]["bufferView"]]
        images.append(binary[view.get("byteOffset", 0) :][: view["byteLength"]])
    return document, images


def column(items, name, width, dtype=np.float32):
    values = np.empty(len(items) * width, dtype)
    items.foreach_get(name, values)
    return values.reshape(-1, width)


def corners_of(model):
    """Position, normal and uv of each triangle's corners, in the world."""
    mesh, to_world = model.to_mesh(), np.array(model.matrix_world)
    linear = to_world[:3, :3]
    points = column(mesh.vertices, "co", 3)[column(mesh.loops, "vertex_index", 1, np.int32)[:, 0]]
    normals = column(mesh.corner_normals, "vector", 3) @ np.linalg.inv(linear)
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-20)
    uvs = column(mesh.uv_layers[0].uv, "vector", 2) if mesh.uv_layers else points[:, :2] * 0
    corners = np.hstack([points @ linear.T + to_world[:3, 3], normals, uvs * (1, -1) + (0, 1)])
    triangles = corners[column(mesh.loop_triangles, "loops", 3, np.int32)].astype(np.float32)
    slots = column(mesh.loop_triangles, "material_index", 1, np.int32)[:, 0]
    for slot, material in enumerate(mesh.materials):
        yield material.name, triangles[slots == slot]


def main():
    shot, frame, output = Path(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3])
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.ops.import_scene.gltf(filepath=str(shot), disable_bone_shape=True)
    bpy.context.scene.frame_set(frame)
    objects = list(bpy.context.evaluated_depsgraph_get().objects)
    by_material = {}
    for model in (each for each in objects if each.type == "MESH"):
        for name, triangles in corners_of(model):
            by_material.setdefault(name, []).append(triangles.reshape(-1, 8))

    document, images = read_glb(shot)
    materials = {material["name"]: material for material in document["materials"]}
    lights = document.get("extensions", {}).get("KHR_lights_punctual", {}).get("lights", [])
    assert all(light["type"] == "directional" for light in lights), "only suns are converted"
    baked = {
        "meshes": [
            (materials[name], *np.unique(np.vstack(corners), axis=0, return_inverse=True))
            for name, corners in by_material.items()
        ],
        "images": images,
        "camera": next(np.array(each.matrix_world) for each in objects if each.type == "CAMERA"),
        "yfov": document["cameras"][0]["perspective"]["yfov"],
        "suns": [
            (light, np.array(each.matrix_world))
            for light, each in zip(lights, [o for o in objects if o.type == "LIGHT"], strict=True)
        ],
    }
    output.write_bytes(pickle.dumps(baked))


main()
