"""Time and memory to load a shot, from 1 to 10 million triangles, and the cost of a frame's diff.

Usage: .venv/bin/python tests/bench/load.py
Fails if a triangle of the largest file costs over 1.5 times as much as one of the smallest.
"""

import json
import os
import struct
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

RESIDUA = Path(__file__).resolve().parents[2] / "build/bin/residua"
MILLIONS = [1, 2, 5, 10]
RUNS = 3
OBJECTS = 10_000


def write_glb(path, document, arrays):
    """Each array becomes the accessor of the same number."""
    document |= {"asset": {"version": "2.0"}, "bufferViews": [], "accessors": []}
    size = 0
    for number, array in enumerate(arrays):
        document["bufferViews"].append(
            {"buffer": 0, "byteOffset": size, "byteLength": array.nbytes}
        )
        document["accessors"].append(
            {
                "bufferView": number,
                "componentType": 5126 if array.dtype == np.float32 else 5125,
                "type": "SCALAR" if array.ndim == 1 else f"VEC{array.shape[1]}",
                "count": len(array),
            }
        )
        size += array.nbytes
    document["buffers"] = [{"byteLength": size}]
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)
    with path.open("wb") as file:
        file.write(struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + size, len(text), b"JSON"))
        file.write(text + struct.pack("<I4s", size, b"BIN"))
        for array in arrays:
            array.tofile(file)


def write_terrain(path, triangles):
    """One indexed grid with normals and texture coordinates."""
    side = round((triangles / 2) ** 0.5) + 1
    uvs = np.indices((side, side), np.float32).reshape(2, -1).T.copy() / np.float32(side)
    positions = np.column_stack([uvs[:, 0], np.sin(40 * uvs.sum(axis=1)) / 50, uvs[:, 1]])
    normals = np.tile(np.float32([0, 1, 0]), (side * side, 1))
    corners = np.arange(side * side, dtype=np.uint32).reshape(side, side)[:-1, :-1].reshape(-1, 1)
    indices = (corners + np.uint32([0, 1, side, side, 1, side + 1])).ravel()
    primitive = {"attributes": {"POSITION": 0, "NORMAL": 1, "TEXCOORD_0": 2}, "indices": 3}
    document = {"nodes": [{"mesh": 0}], "meshes": [{"primitives": [primitive]}]}
    write_glb(path, document, [positions, normals, uvs, indices])


def write_crowd(path):
    """Many objects, of which ten move."""
    channels = [{"sampler": 0, "target": {"node": i, "path": "translation"}} for i in range(10)]
    document = {
        "nodes": [{"mesh": 0, "translation": [i, 0, 0]} for i in range(OBJECTS)],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
        "animations": [{"samplers": [{"input": 1, "output": 0}], "channels": channels}],
    }
    write_glb(path, document, [np.eye(3, dtype=np.float32), np.float32([0, 25, 50])])


def cost(path, *flags):
    """The least CPU seconds and peak megabytes of a few runs of `residua inspect`."""
    runs = []
    for _ in range(RUNS):
        command = [RESIDUA, "inspect", path, *flags]
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        if status != 0:
            sys.exit(f"`residua inspect` failed on {path.name}")
        runs.append((usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000))
    return np.min(runs, axis=0)


def main():
    # Another process makes the arrays, since a child's peak memory starts from its parent's.
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as writer:
        path = Path(folder) / "shot.glb"
        print("Million triangles  CPU s    MB  CPU s/million  MB/million")
        each = []
        for millions in MILLIONS:
            writer.submit(write_terrain, path, millions * 1_000_000).result()
            seconds, megabytes = cost(path)
            each.append(np.array([seconds, megabytes]) / millions)
            print(
                f"{millions:17} {seconds:6.2f} {megabytes:5.0f} "
                f"{each[-1][0]:14.3f} {each[-1][1]:11.1f}"
            )
        write_crowd(path)
        seconds = cost(path, "--frames", "0-1000")[0] - cost(path, "--frames", "0")[0]
        print(f"Posing and diffing a frame of {OBJECTS} objects: {seconds:.2f} ms")
    growth = each[-1] / each[0]
    print(f"Cost a triangle, largest over smallest: time {growth[0]:.2f}, memory {growth[1]:.2f}")
    return int(growth.max() > 1.5)


if __name__ == "__main__":
    sys.exit(main())
