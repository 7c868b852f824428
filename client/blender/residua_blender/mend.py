"""Corrections to the .glb that Blender's exporter writes."""

import json
import struct
from pathlib import Path
from typing import Any

import bpy
import numpy as np

# How Cycles draws a surface that has no material: matte before 4.0, and glossy since. glTF would
# make it a rough metal.
_BARE_SURFACE = {
    "name": "No material",
    "pbrMetallicRoughness": {
        "baseColorFactor": [0.8, 0.8, 0.8, 1],
        "metallicFactor": 0,
        "roughnessFactor": 0.5,
    },
    "extensions": {"KHR_materials_specular": {"specularFactor": int(bpy.app.version >= (4, 0))}},
}


def _cover_bare_surfaces(document: dict[str, Any]) -> None:
    materials = document.setdefault("materials", [])
    materials.append(_BARE_SURFACE)
    document["extensionsUsed"] = sorted(
        {*document.get("extensionsUsed", []), *_BARE_SURFACE["extensions"]}
    )
    for mesh in document.get("meshes", []):
        for primitive in mesh["primitives"]:
            primitive.setdefault("material", len(materials) - 1)


def _stretch_time(document: dict[str, Any], binary_chunk: bytearray, factor: float) -> None:
    clips = document.get("animations", [])
    for index in {sampler["input"] for clip in clips for sampler in clip["samplers"]}:
        accessor = document["accessors"][index]
        view = document["bufferViews"][accessor["bufferView"]]
        offset = 8 + view.get("byteOffset", 0) + accessor.get("byteOffset", 0)
        times = np.frombuffer(binary_chunk, "<f4", accessor["count"], offset)
        times *= factor
        accessor.update(min=[float(times[0])], max=[float(times[-1])])


def mend(glb: Path, time_factor: float) -> None:
    with glb.open("rb") as file:
        (length,) = struct.unpack_from("<I", file.read(20), 12)
        document = json.loads(file.read(length))
        binary_chunk = bytearray(file.read())
    _cover_bare_surfaces(document)
    _stretch_time(document, binary_chunk, time_factor)
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)
    size = 20 + len(text) + len(binary_chunk)
    with glb.open("wb") as file:
        file.write(struct.pack("<4sIII4s", b"glTF", 2, size, len(text), b"JSON") + text)
        file.write(binary_chunk)
