"""A shot built straight from arrays. Axes and units are glTF's: +Y is up.

Transforms are 4x4 matrices for column vectors, with the translation in the last column.
"""

import bisect
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from residua._connection import StrPath
from residua._output import write_atomically
from residua.errors import BadInputError
from residua.v1 import scene_pb2

# scene.proto describes their fields, which they take as keyword arguments.
Material = scene_pb2.SceneMaterial
Texture = scene_pb2.SceneTexture
Light = scene_pb2.SceneLight


def _shaped(what: str, values: ArrayLike, *shape: int | None) -> NDArray[Any]:
    """Checks the shape, in which None stands for any length."""
    array = np.asarray(values)
    if array.ndim != len(shape) or any(
        wanted not in (None, length) for wanted, length in zip(shape, array.shape, strict=True)
    ):
        expected = " x ".join("n" if length is None else str(length) for length in shape)
        raise BadInputError(f"{what} must be {expected}, but has the shape {array.shape}")
    return array


def _floats(what: str, values: ArrayLike | None, columns: int) -> bytes:
    return b"" if values is None else _shaped(what, values, None, columns).astype("<f4").tobytes()


def _indices(triangles: ArrayLike | None) -> bytes:
    if triangles is None:
        return b""
    array = _shaped("triangles", triangles, None, 3)
    if array.size == 0 or (array.astype("<u4") != array).any():
        raise BadInputError("triangles must hold indices of vertices, counted from zero")
    return array.astype("<u4").tobytes()


def _matrix(transform: ArrayLike | None) -> list[float]:
    return [] if transform is None else list(map(float, _shaped("transform", transform, 4, 4).flat))


def look_at(eye: ArrayLike, target: ArrayLike, up: ArrayLike = (0, 1, 0)) -> NDArray[np.float64]:
    """The transform of a camera at `eye` that looks at `target`."""
    back = np.subtract(eye, target, dtype=float)
    right = np.cross(np.asarray(up, dtype=float), back)
    if not right.any():
        raise BadInputError("the camera looks along `up`, or at itself")
    axes = np.column_stack([right, np.cross(back, right), back])
    transform = np.eye(4)
    transform[:3, :3] = axes / np.linalg.norm(axes, axis=0)
    transform[:3, 3] = eye
    return transform


class Scene:
    """Each `add_` method returns the number by which others refer to what it added.

    A `set_` method with a `frame` makes a change that holds from that frame on. The shot runs from
    the first such frame to the last. The server checks the whole when it is submitted.
    """

    def __init__(self) -> None:
        self.message = scene_pb2.Scene(version=1)
        """The scene as protobuf, for what these methods leave out: skins and morph targets."""

    def add_mesh(
        self,
        positions: ArrayLike,
        triangles: ArrayLike | None = None,
        *,
        normals: ArrayLike | None = None,
        uvs: ArrayLike | None = None,
        colors: ArrayLike | None = None,
    ) -> int:
        """Triangles are counter-clockwise from the front; by default, each three vertices."""
        self.message.meshes.add(
            positions=_floats("positions", positions, 3),
            triangles=_indices(triangles),
            normals=_floats("normals", normals, 3),
            uv_sets=[] if uvs is None else [_floats("uvs", uvs, 2)],
            colors=_floats("colors", colors, 4),
        )
        return len(self.message.meshes) - 1

    def add_image(self, image: bytes | NDArray[np.uint8]) -> int:
        """The bytes of a PNG, JPEG or WebP file, or height x width x 4 of uint8, for a Texture."""
        if isinstance(image, bytes):
            self.message.images.add(encoded=image)
        elif _shaped("image", image, None, None, 4).dtype == np.uint8:
            height, width, _ = image.shape
            self.message.images.add(rgba8=image.tobytes(), width=width, height=height)
        else:
            raise BadInputError(f"image must be of uint8, not {image.dtype}")
        return len(self.message.images) - 1

    def add_material(self, material: Material) -> int:
        self.message.materials.append(material)
        return len(self.message.materials) - 1

    def add_light(self, light: Light) -> int:
        self._note_version(light)
        self.message.lights.append(light)
        return len(self.message.lights) - 1

    def add_object(
        self, mesh: int, material: int = 0, *, name: str = "", transform: ArrayLike | None = None
    ) -> int:
        state = scene_pb2.SceneObjectState(material=material, transform=_matrix(transform))
        self.message.objects.add(name=name, mesh=mesh, state=state)
        return len(self.message.objects) - 1

    def set_object(
        self,
        number: int,
        *,
        frame: int,
        transform: ArrayLike | None = None,
        positions: ArrayLike | None = None,
        normals: ArrayLike | None = None,
        visible: bool | None = None,
        material: int | None = None,
    ) -> None:
        """What is left out stays. `positions`, with `normals` or flat, deform the object's mesh."""
        change = scene_pb2.SceneObjectState(visible=visible, material=material)
        state = self._frame(frame).objects[number]
        state.MergeFrom(change)
        if transform is not None:
            state.transform[:] = _matrix(transform)
        if positions is not None:
            state.vertices.positions = _floats("positions", positions, 3)
            state.vertices.normals = _floats("normals", normals, 3)
        elif normals is not None:
            raise BadInputError("normals need positions too")

    def set_material(self, number: int, material: Material, *, frame: int) -> None:
        self._frame(frame).materials[number].CopyFrom(material)

    def set_light(self, number: int, light: Light, *, frame: int) -> None:
        self._note_version(light)
        self._frame(frame).lights[number].CopyFrom(light)

    def set_camera(
        self,
        transform: ArrayLike,
        *,
        yfov: float = 0.8,
        half_height: float | None = None,
        frame: int | None = None,
        clip_near: float = 0,
        clip_far: float | None = None,
    ) -> None:
        """It looks down its -Z, and sees `yfov` radians; with `half_height` it is orthographic.

        It sees what lies between the depths `clip_near` and `clip_far`.
        """
        camera = scene_pb2.SceneCamera(
            transform=_matrix(transform), yfov=yfov, clip_near=clip_near, clip_far=clip_far
        )
        if half_height is not None:
            camera.half_height = half_height
        (self.message if frame is None else self._frame(frame)).camera.CopyFrom(camera)

    def save(self, path: StrPath) -> None:
        """Writes a .rscene file, which `residua render` takes as it takes glTF."""
        write_atomically(Path(path), self.message.SerializeToString(deterministic=True))

    def _note_version(self, light: Light) -> None:
        """So that a farm that knows only glTF's lights refuses others."""
        if any(field.number > Light.NAME_FIELD_NUMBER for field, _ in light.ListFields()):
            self.message.version = 2

    def _frame(self, number: int) -> scene_pb2.SceneFrame:
        frames = self.message.frames
        place = bisect.bisect_left(frames, number, key=lambda frame: frame.number)
        if place == len(frames) or frames[place].number != number:
            frames.insert(place, scene_pb2.SceneFrame(number=number))
        return frames[place]
