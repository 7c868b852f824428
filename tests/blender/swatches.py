"""Runs inside Blender: a sheet of small glowing domes, one for each of node_samples.py.

It writes swatches.blend, Cycles' picture swatches.exr, and the names in swatches.json.
"""

import json
import os
import sys
from pathlib import Path

import bpy

sys.path.insert(0, str(Path(__file__).parent))
from node_samples import SAMPLES, Tree
from studio import Studio, mesh, new_object, paint, put

COLUMNS, PIXELS = 20, 16


def dome():
    thing = mesh("grid", x_subdivisions=6, y_subdivisions=6)
    data = thing.data
    bpy.data.objects.remove(thing)
    paint = data.color_attributes.new("paint", "FLOAT_COLOR", "POINT")
    data.color_attributes.render_color_index = 0
    for vertex, color in zip(data.vertices, paint.data, strict=True):
        x, y, _ = vertex.co
        vertex.co.z = 1 - 0.5 * x * x - 0.35 * y * y
        color.color = (x * x, 0.5 + y / 2, 0.3, 0.5 - x / 3)
    data.polygons.foreach_set("use_smooth", [True] * len(data.polygons))
    return data


def main(folder):
    s = Studio()
    for thing in (s.floor, s.box, s.lamp):
        bpy.data.objects.remove(thing)
    shape, names = dome(), []
    for name, build in SAMPLES.items():
        row, column = divmod(len(names), COLUMNS)
        thing = new_object(name, shape.copy(), location=(column + 0.5, -row - 0.5, 0))
        put(thing, scale=(0.44, 0.4, 0.48), rotation_euler=(0.1, 0, 0.15))
        try:
            paint(thing, (0, 0, 0, 1), "Emission")
            tree = thing.data.materials[0].node_tree
            tree.links.new(build(Tree(tree, folder, thing)), tree.nodes["Emission"].inputs["Color"])
            names.append(name)
        except (AttributeError, KeyError, IndexError, TypeError, RuntimeError):
            if bpy.app.version >= (5, 0):
                raise
            bpy.data.objects.remove(thing)
    rows = -(-len(names) // COLUMNS)
    put(s.camera, location=(COLUMNS / 2, -rows / 2, 5), rotation_euler=(0, 0, 0))
    put(s.camera.data, type="ORTHO", ortho_scale=COLUMNS, sensor_fit="HORIZONTAL")
    put(s.render, resolution_x=COLUMNS * PIXELS, resolution_y=rows * PIXELS)
    s.render.film_transparent = True
    put(s.scene.cycles, samples=32, max_bounces=0)
    s.save(folder / "swatches.blend")
    s.photograph(folder / "swatches.exr")
    (folder / "swatches.json").write_text(json.dumps(names))
    os._exit(0)  # The bpy module can hang while it shuts down.


main(Path(sys.argv[-1]).absolute())
