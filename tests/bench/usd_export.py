"""What exporting USD costs, and how much of the saving it keeps. Exits 1 if a goal is missed.

instances: time and memory for each of a point instancer's stay within 1.5 times, up to a million.
frames:    240 frames of a large set with one mover take at most twice the time of one, in no more
           memory than 24 do, within a tenth.
saving:    `staircase`, through Blender's USD export, keeps 80% of the saving that it has as glTF.

It needs residua-usd on PATH.
"""

import multiprocessing
import sys

import numpy as np
from blender_export import export, grows_linearly, keeps_the_saving, main
from pxr import Usd, UsdGeom, Vt


def in_a_process(write, *arguments):
    """A child's peak memory starts at its parent's, so that must stay small."""
    process = multiprocessing.get_context("spawn").Process(target=write, args=arguments)
    process.start()
    process.join()
    assert process.exitcode == 0


def write_crowd(file, count):
    stage, random = Usd.Stage.CreateInMemory(), np.random.default_rng(0)
    crowd = UsdGeom.PointInstancer.Define(stage, "/Crowd")
    for kind in ("Cube", "Cone", "Cylinder"):
        crowd.GetPrototypesRel().AddTarget(stage.DefinePrim(f"/Crowd/{kind}", kind).GetPath())
    vectors = [Vt.Vec3fArray.FromNumpy(random.random((count, 3)) * top) for top in (1e4, 2, 1)]
    crowd.CreateProtoIndicesAttr(Vt.IntArray.FromNumpy(random.integers(0, 3, count, np.int32)))
    crowd.CreatePositionsAttr(vectors[0])
    crowd.CreateScalesAttr(vectors[1])
    color = UsdGeom.Gprim(crowd).CreateDisplayColorPrimvar("vertex")
    color.Set(vectors[2])
    stage.Export(str(file))


def write_set(file):
    """2,000 different subdivision surfaces of 1,536 faces each, and a ball that flies past."""
    stage, random = Usd.Stage.CreateInMemory(), np.random.default_rng(0)
    corners = np.arange(8)[:, None] >> np.arange(3) & 1
    faces = [4, 5, 7, 6, 0, 2, 3, 1, 2, 6, 7, 3, 0, 1, 5, 4, 1, 3, 7, 5, 0, 4, 6, 2]
    for number in range(2000):
        rock = UsdGeom.Mesh.Define(stage, f"/Set/Rock{number}")
        rock.CreatePointsAttr(Vt.Vec3fArray.FromNumpy(corners + random.random((8, 3)) / 3))
        rock.CreateFaceVertexCountsAttr([4] * 6)
        rock.CreateFaceVertexIndicesAttr(faces)
        rock.AddTranslateOp().Set(tuple(random.random(3) * 50))
    flight = UsdGeom.Sphere.Define(stage, "/Ball").AddTranslateOp()
    for frame in (1, 240):
        flight.Set((frame / 5, 0, 0), frame)
    stage.Export(str(file))


def instances(folder, options):
    file = folder / "crowd.usdc"
    return grows_linearly(file, lambda count: in_a_process(write_crowd, file, count))


def frames(folder, options):
    in_a_process(write_set, file := folder / "set.usdc")
    one, short, long = runs = [export(file, frames) for frames in ("1", "1-24", "1-240")]
    for count, run in zip((1, 24, 240), runs, strict=True):
        print(f"{count:3} frames: {run.cpu_seconds:.1f} CPU s, {run.peak_megabytes:.0f} MB")
    is_quick = long.cpu_seconds <= 2 * one.cpu_seconds
    return is_quick and long.peak_megabytes <= 1.1 * short.peak_megabytes


def saving(folder, options):
    return keeps_the_saving(folder / "staircase.usdc", "usd", folder, options)


if __name__ == "__main__":
    sys.exit(main(__doc__, instances, frames, saving))
