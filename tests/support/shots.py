"""Small shots for the tests of the command line and the Python package."""

import json
import struct

from PIL import Image

from support.programs import EXAMPLES

SLIDE = EXAMPLES / "cornell-slide.glb"
MIXED = EXAMPLES / "cornell-mixed.glb"

TINY = ("--size", "32x24", "--spp", "4")
# Long enough that no machine finishes it before a test has interfered.
ENDLESS = ("--size", "64x64", "--spp", "100000", "--plan", "independent")


def write_floor(folder, intensity=12.566371):
    """A Lambertian floor with a lamp and a camera 2 m above it, in a .gltf with two other files.

    Its texture and base colour give an albedo of 0.5, so by default its middle shows 0.5.
    """
    (folder / "maps").mkdir(parents=True)
    Image.new("RGB", (1, 1), "white").save(folder / "maps" / "White Paint.png")
    corners = [-9, 0, 9, 9, 0, 9, 0, 0, -9]
    (folder / "floor+.bin").write_bytes(struct.pack("<15f", *corners, *[0.5] * 6))
    material = {
        "pbrMetallicRoughness": {
            "baseColorFactor": [0.5, 0.5, 0.5, 1],
            "baseColorTexture": {"index": 0},
            "metallicFactor": 0,
        },
        "extensions": {"KHR_materials_specular": {"specularFactor": 0}},
    }
    lamp = {"type": "point", "intensity": intensity}
    document = {
        "asset": {"version": "2.0"},
        "extensionsUsed": ["KHR_lights_punctual", "KHR_materials_specular"],
        "extensions": {"KHR_lights_punctual": {"lights": [lamp]}},
        "scenes": [{"nodes": [0, 1, 2]}],
        "nodes": [
            {"name": "Floor", "mesh": 0},
            {"translation": [0, 2, 0], "extensions": {"KHR_lights_punctual": {"light": 0}}},
            {"translation": [0, 2, 0], "rotation": [-(0.5**0.5), 0, 0, 0.5**0.5], "camera": 0},
        ],
        "cameras": [{"type": "perspective", "perspective": {"yfov": 0.05, "znear": 0.1}}],
        "meshes": [
            {"primitives": [{"attributes": {"POSITION": 0, "TEXCOORD_0": 1}, "material": 0}]}
        ],
        "materials": [material],
        "textures": [{"source": 0}],
        "images": [{"uri": "maps\\white%20paint.png"}],
        "buffers": [{"uri": "floor+.bin", "byteLength": 60}],
        "bufferViews": [{"buffer": 0, "byteLength": 60}],
        "accessors": [
            {"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3"},
            {"bufferView": 0, "byteOffset": 36, "componentType": 5126, "count": 3, "type": "VEC2"},
        ],
    }
    (folder / "floor.gltf").write_text(json.dumps(document))
    return folder / "floor.gltf"
