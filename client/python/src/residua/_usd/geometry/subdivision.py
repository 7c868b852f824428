"""Subdivision surfaces, by OpenSubdiv in the program residua-subdivide.

client/subdivide/main.cc describes what is sent and received.
"""

import struct
import subprocess
from dataclasses import replace
from typing import IO

import numpy as np

from residua._exporters.problems import ExportError, Losses
from residua._exporters.writer.weld import weld
from residua._usd.geometry.surface import Layer, Surface, Tags, widened
from residua._usd.launch import NO_SUBDIVIDER
from residua._usd.timing import Array

_BILINEAR, _LOOP = 0, 2
_VERTEX, _VARYING, _FACE_VARYING = range(3)
_EDGE_AND_CORNER = 2
# The most faces with which each level is taken, finest first. A small cage shows its facets at
# level 2, and a dense one hardly changes.
_LEVELS = ((4, 4096), (3, 8192), (2, 250_000))
_DISPLACED_LEVELS = tuple((level, 500_000) for level in range(8, 1, -1))
_MOST_FACES = 100_000_000


def _faces_at(surface: Surface, level: int) -> int:
    """Catmull-Clark's first step makes a face of each corner, and each further one makes four."""
    return int(len(surface.corners) * 4 ** (level - 1))


def _send(pipe: IO[bytes], *arrays: Array) -> None:
    for array in arrays:
        data = array.astype("<f4" if array.dtype.kind == "f" else "<i4").tobytes()
        pipe.write(struct.pack("<Q", len(data)) + data)


def _receive(pipe: IO[bytes], dtype: str = "<i4") -> Array:
    (size,) = struct.unpack("<Q", pipe.read(8))
    return np.frombuffer(pipe.read(size), dtype, size // 4)


def _receive_layer(pipe: IO[bytes], width: int) -> Layer:
    kind, rows, indices = _receive(pipe), _receive(pipe, "<f4"), _receive(pipe)
    return Layer(rows.reshape(-1, 4)[:, :width], indices if kind[0] == _FACE_VARYING else None)


def _as_primvar(surface: Surface, layer: Layer) -> list[Array]:
    rows, indices = layer.rows, layer.indices
    if indices is None:
        kind = _VERTEX if layer.interpolation == "vertex" else _VARYING
        return [np.array([kind]), widened(rows), np.zeros(0, int)]
    if layer.interpolation.endswith("unindexed"):  # Equal values at a point are no seam.
        leaders, joined = weld(surface.corners, rows[indices])
        rows, indices = rows[indices[leaders]], joined
    return [np.array([_FACE_VARYING]), widened(rows), indices]


class Subdivider:
    def __init__(self, program: str | None, level: int | None, losses: Losses) -> None:
        self._program, self._level, self._losses = program, level, losses
        self._process: subprocess.Popen[bytes] | None = None

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def refined(self, surface: Surface, displaces: bool, path: str) -> Surface:
        if surface.tags is None:
            return surface
        level = self._level
        if level is None:
            levels = _DISPLACED_LEVELS if displaces else _LEVELS
            level = next((x for x, most in levels if _faces_at(surface, x) <= most), 1)
        if level and _faces_at(surface, level) > _MOST_FACES:
            raise ExportError(f"{path} would have too many faces. Give a lower --subdivision-level")
        if level and not self._program:
            self._losses.add(NO_SUBDIVIDER, path)
        elif level:
            try:
                if refined := self._asked(surface, surface.tags, level):
                    return refined
            except (OSError, struct.error, ValueError):
                raise ExportError(
                    f"{self._program} died at {path}: it lacks memory, or is of another release"
                ) from None
            self._losses.add("OpenSubdiv refuses these meshes, so their cages are rendered", path)
        if surface.tags.rules[0] == _BILINEAR:
            return surface
        return replace(surface, normals=Layer(surface.smooth_normals(surface.points)))

    def _pipes(self) -> tuple[IO[bytes], IO[bytes]]:
        if self._process is None:
            command = [str(self._program), "--protocol=1"]
            self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self._process.stdin
        assert self._process.stdout
        return self._process.stdin, self._process.stdout

    def _asked(self, cage: Surface, tags: Tags, level: int) -> Surface | None:
        requests, answers = self._pipes()
        scheme, boundary, *rules = tags.rules
        sent = {x: y for x, y in cage.layers.items() if not y.interpolation.startswith("uniform")}
        boundary = _EDGE_AND_CORNER if scheme == _BILINEAR else boundary
        header = np.array([level, 1 + len(sent), scheme, boundary, *rules])
        holes = np.flatnonzero(np.isin(cage.faces, cage.holes))
        _send(requests, header, cage.counts, cage.corners, *tags[1:], holes)
        for layer in (Layer(cage.points), *sent.values()):
            _send(requests, *_as_primvar(cage, layer))
        requests.flush()
        if not _receive(answers)[0]:
            return None

        corners, parents, normals = _receive(answers), _receive(answers), _receive_layer(answers, 3)
        points, sides = _receive_layer(answers, 3).rows, 3 if scheme == _LOOP else 4
        layers = {name: _receive_layer(answers, x.rows.shape[1]) for name, x in sent.items()}
        starts = np.cumsum(cage.counts) - cage.counts
        for name, layer in cage.layers.items():
            if name not in sent and layer.indices is not None:
                layers[name] = Layer(layer.rows, layer.indices[starts][parents].repeat(sides))
        normals = normals._replace(rows=-normals.rows) if cage.is_left_handed else normals
        return Surface(
            points,
            np.full(len(parents), sides),
            corners,
            None if scheme == _BILINEAR else normals,
            layers,
            cage.faces[parents],
            is_left_handed=cage.is_left_handed,
        )
