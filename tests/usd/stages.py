"""Writing small stages, exporting them in this process, and reading what came out."""

import itertools
import json
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from residua._usd.request import Request
from residua._usd.shot import export_shot
from residua.v1 import scene_pb2
from support.images import read_rgb
from support.programs import BIN, residua

_numbers = itertools.count()
HIDDEN = 0xFFFFFFFF

SQUARE = """int[] faceVertexCounts = [4]; int[] faceVertexIndices = [0, 1, 2, 3]
point3f[] points = [(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)]
uniform token subdivisionScheme = "none"
"""
ST = 'texCoord2f[] primvars:st = [(0, 0), (1, 0), (1, 1), (0, 1)] (interpolation = "vertex")'
BOX = """int[] faceVertexCounts = [4, 4, 4, 4, 4, 4]
int[] faceVertexIndices = [4,5,7,6, 0,2,3,1, 2,6,7,3, 0,1,5,4, 1,3,7,5, 0,4,6,2]
point3f[] points = [(-1,-1,-1), (1,-1,-1), (-1,1,-1), (1,1,-1), \
(-1,-1,1), (1,-1,1), (-1,1,1), (1,1,1)]
"""


def prim(kind, name, *lines, meta=""):
    body = "\n".join(lines).replace("; ", "\n")
    return f'def {kind} "{name}" (\n{meta}\n)\n{{\n{body}\n}}\n'


def ops(**values):
    """Transform ops, the outermost first. A dict is of time samples."""
    lines = []
    for name, value in values.items():
        kind = "double3" if name in ("translate", "scale") else "double"
        lines.append(f"{kind} xformOp:{name}{'.timeSamples' * isinstance(value, dict)} = {value}")
    order = json.dumps([f"xformOp:{name}" for name in values])
    return "\n".join([*lines, f"uniform token[] xformOpOrder = {order}"])


def facing_camera(side=2):
    """It sees the square of this side about the Z axis, from z = 10."""
    aperture = f"float horizontalAperture = {10 * side}; float verticalAperture = {10 * side}"
    lens = 'token projection = "orthographic"'
    return prim("Camera", "Camera", lens, aperture, ops(translate=(0, 0, 10)))


def write(*prims, name=None, **metadata):
    """USD remembers a layer by its name, so each gets another."""
    path = Path(name or f"stage{next(_numbers)}.usda")
    path.parent.mkdir(parents=True, exist_ok=True)
    head = "\n".join(f"{key} = {value}" for key, value in ({"metersPerUnit": 1} | metadata).items())
    path.write_text(f"#usda 1.0\n(\n{head}\n)\n" + "\n".join(prims))
    return path


class Shown(NamedTuple):
    """An object, in the world."""

    name: str
    points: np.ndarray
    triangles: np.ndarray
    normals: np.ndarray
    mesh: scene_pb2.SceneMesh

    @property
    def centre(self):
        return (self.points.min(axis=0) + self.points.max(axis=0)) / 2

    @property
    def size(self):
        return np.ptp(self.points, axis=0)

    @property
    def face_normals(self):
        """Each as long as its triangle's area."""
        a, b, c = self.points[self.triangles].transpose(1, 0, 2)
        return np.cross(b - a, c - a) / 2

    @property
    def area(self):
        return np.linalg.norm(self.face_normals, axis=1).sum()

    @property
    def volume(self):
        return (self.face_normals * self.points[self.triangles[:, 0]]).sum() / 3


class Exported:
    def __init__(self, file, subdivider=BIN / "residua-subdivide", **choices):
        self.folder = Path(f"export{next(_numbers)}")
        self.folder.mkdir()
        request = Request(os.fsencode(Path(file).absolute()).hex(), **choices)
        export_shot(self.folder, request, subdivider and str(subdivider))
        self.path = self.folder / "shot.rscene"
        self.scene = scene_pb2.Scene.FromString(self.path.read_bytes())
        self.notices = "\n".join(self.scene.notices)
        self.camera = self.scene.frames[0].camera

    def _stored(self, kind, stored):
        message = kind()
        for piece in stored.pieces:
            data = (self.folder / self.scene.array_files[piece.file]).read_bytes()
            message.MergeFromString(data[piece.offset :][: piece.size])
        return message

    def _rows(self, stored):
        table = self._stored(scene_pb2.SceneObjectTable, stored)
        objects, meshes = (np.frombuffer(each, "<u4") for each in (table.objects, table.meshes))
        dtype = "<f4" if len(table.transforms) == 48 * len(objects) else "<f8"
        transforms = np.frombuffer(table.transforms, dtype).reshape(-1, 3, 4).astype(float)
        return dict(zip(objects, zip(meshes, transforms, strict=True), strict=True))

    def objects(self, frame=None, offset=None):
        """Those of the first frame by default. `offset` is that of one of its motion keys."""
        frames = [each for each in self.scene.frames if frame is None or each.number <= frame]
        frames = frames[:1] if frame is None else frames
        tables = [each.object_table for each in frames if each.HasField("object_table")][-1:]
        if offset is not None:
            (key,) = (each for each in frames[-1].motion if abs(each.offset - offset) < 1e-9)
            tables.append(key.object_table)
        rows = self._rows(self.scene.object_table)
        for table in tables:
            rows |= self._rows(table)
        return [self._shown(number, *row) for number, row in rows.items() if row[0] != HIDDEN]

    def _shown(self, number, mesh, transform):
        mesh = self._stored(scene_pb2.SceneMesh, self.scene.stored_meshes[mesh])
        points, normals = (
            np.frombuffer(x, "<f4").reshape(-1, 3) for x in (mesh.positions, mesh.normals)
        )
        return Shown(
            self.scene.objects[number].name,
            points @ transform[:, :3].T + transform[:, 3],
            np.frombuffer(mesh.triangles, "<u4").reshape(-1, 3),
            normals @ np.linalg.inv(transform[:, :3]),
            mesh,
        )

    def named(self, frame=None, offset=None):
        return {each.name: each for each in self.objects(frame, offset)}

    def steps(self):
        """What `inspect` says of each frame."""
        return json.loads(residua("inspect", self.path, "--json").stdout)["frames"]

    def pictures(self, size="8x8", spp=16, *flags):
        """Frames x height x width x RGB, of direct light."""
        plain = ("--plan", "independent", "--threads", 1, "--max-depth", 1, "--spp", spp)
        residua("render", self.path, "--size", size, *plain, *flags, "-o", self.folder / "#.exr")
        return np.array([read_rgb(self.folder / f"{x.number}.exr") for x in self.scene.frames])


def export(*prims, choices=None, **metadata):
    return Exported(write(*prims, **metadata), **choices or {})


def in_frame(frame):
    """A line that shows a prim in this frame alone."""
    keys = f'{frame - 1}: "invisible", {frame}: "inherited", {frame + 1}: "invisible"'
    return f"token visibility.timeSamples = {{{keys}}}"


def each_in_its_frame(cases, *shared, choices=None, **metadata):
    """The cases are prims, which are shown one after another below /Case."""
    holders = (
        prim("Xform", f"Case{i}", in_frame(i), each.replace("/Case/", f"/Case{i}/"))
        for i, each in enumerate(cases)
    )
    times = {"startTimeCode": 0, "endTimeCode": len(cases) - 1}
    return export(*holders, *shared, choices=choices, **times, **metadata)
