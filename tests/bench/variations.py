"""Shots that are `cornell-slide` with other motion. Each is made when it is first wanted."""

import base64
import json
import struct

import numpy as np

FRAMES = np.arange(1, 97)
RETAKEN = slice(43, 53)


class Slide:
    def __init__(self, path):
        data = path.read_bytes()
        (size,) = struct.unpack_from("<I", data, 12)
        self.document = json.loads(data[20 : 20 + size])
        self.binary = data[28 + size :]
        self.nodes = self.document["nodes"]
        self.animation = self.document["animations"][0]

    def node(self, name):
        return next(index for index, node in enumerate(self.nodes) if node["name"] == name)

    def add_values(self, values):
        """Returns the accessor of one vector for each frame."""
        views, accessors = self.document["bufferViews"], self.document["accessors"]
        data = np.asarray(values, "<f4").tobytes()
        views.append({"buffer": 0, "byteOffset": len(self.binary), "byteLength": len(data)})
        self.binary += data
        accessors.append(
            {"bufferView": len(views) - 1, "componentType": 5126, "count": 96, "type": "VEC3"}
        )
        return len(accessors) - 1

    def move(self, node, x, y, z):
        samplers = self.animation["samplers"]
        places = np.stack(np.broadcast_arrays(x, y, z), axis=1)
        samplers.append(samplers[0] | {"output": self.add_values(places)})
        target = {"node": node, "path": "translation"}
        self.animation["channels"].append({"sampler": len(samplers) - 1, "target": target})

    def write(self, path):
        uri = "data:application/octet-stream;base64," + base64.b64encode(self.binary).decode()
        self.document["buffers"] = [{"byteLength": len(self.binary), "uri": uri}]
        path.write_text(json.dumps(self.document))


def moving_camera(slide):
    slide.move(slide.node("camera"), FRAMES / 96 - 0.5, 2.73, 10.78 - FRAMES / 48)


def eight_movers(slide):
    """Cubes a quarter as wide as the room circle in two rings, a turn in about two seconds."""
    mesh = slide.nodes[slide.node("cube")]["mesh"]
    slide.document["scenes"][0]["nodes"] = list(range(slide.node("tall-box")))
    slide.document["scenes"][0]["nodes"].append(slide.node("camera"))
    slide.animation["channels"].clear()
    for cube in range(8):
        angle = (-1) ** cube * 2 * np.pi * (FRAMES / 53.7 + cube / 8)
        slide.nodes.append({"name": f"cube-{cube}", "mesh": mesh, "scale": [1.7] * 3})
        slide.document["scenes"][0]["nodes"].append(len(slide.nodes) - 1)
        height = 0.7 + 2.4 * (cube % 2)
        slide.move(len(slide.nodes) - 1, 1.8 * np.cos(angle), height, 1.8 * np.sin(angle))


def retake(slide):
    """The cube hops in ten frames."""
    sampler = slide.animation["samplers"][0]
    accessor = slide.document["accessors"][sampler["output"]]
    start = slide.document["bufferViews"][accessor["bufferView"]]["byteOffset"]
    places = np.frombuffer(slide.binary, "<f4", 3 * 96, start).reshape(-1, 3).copy()
    places[RETAKEN, 1] += 0.3 * np.sin(np.arange(1, 11) * np.pi / 11)
    sampler["output"] = slide.add_values(places)


VARIATIONS = {"moving-camera": moving_camera, "eight-movers": eight_movers, "retake": retake}


def write_turned(original, path, degrees=37):
    """Any shot, with its whole world turned about the vertical."""
    shot = Slide(original)
    scene = shot.document["scenes"][0]
    half = np.radians(degrees) / 2
    rotation = [0, np.sin(half), 0, np.cos(half)]
    shot.nodes.append({"name": "world", "rotation": rotation, "children": scene["nodes"]})
    scene["nodes"] = [len(shot.nodes) - 1]
    shot.write(path)


def write(name, original, path):
    slide = Slide(original)
    VARIATIONS[name](slide)
    slide.write(path)
