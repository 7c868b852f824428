"""The scene's file. Protobuf takes fields in any order, so each is written once it is known."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any, BinaryIO

from .arrays import ArrayFiles
from .objects import ObjectTracker, Placements
from .wire import Fields, encode, encode_pieces

_VERSION = 2


class SceneWriter:
    """Writes into `file`, and its arrays into `arrays`, a folder beside it.

    Describe each frame, in rising order, end it with `end_frame`, and give its `motion_key`s; then
    call `finish`. What is the same as before is not written again, and no array is kept in memory.
    Fields are those of scene.proto, and arrays must have its types.
    """

    def __init__(self, file: BinaryIO, arrays: Path, defaults: Fields) -> None:
        self._file = file
        self._arrays = ArrayFiles(arrays)
        self._objects = ObjectTracker()
        self._numbers: dict[str, dict[Hashable, int]] = {}
        self._materials: dict[int, bytes] = {}
        self._changed_materials: dict[int, bytes] = {}
        self._lights: dict[int, bytes] = {}
        self._last_lights: dict[int, bytes] = {}
        self._camera = b""
        self._world: bytes | None = None
        self._changed_world: bytes | None = None
        self._table: bytes | None = None
        self._frame: dict[str, Any] | None = None  # The last, which may yet get motion keys.
        self._write(defaults=defaults)

    def mesh(self, fields: Fields) -> int:
        """Equal meshes get the same number."""
        stored = self._store("SceneMesh", fields)
        return self._number_in("stored_meshes", stored, stored)

    def image(self, fields: Fields) -> int:
        stored = self._store("SceneImage", fields)
        return self._number_in("stored_images", stored, stored)

    def visibility(self, fields: Fields) -> int:
        message = encode("SceneVisibility", fields)
        return self._number_in("visibilities", message, message)

    def material(self, key: Hashable, fields: Fields) -> int:
        """The material of this key is so from this frame on."""
        message = encode("SceneMaterial", fields)
        number = self._number_in("materials", key, message)
        if self._materials.setdefault(number, message) != message:
            self._materials[number] = self._changed_materials[number] = message
        return number

    def light(self, key: Hashable, fields: Fields) -> None:
        """It shines in this frame alone."""
        while (number := self._number_in("lights", key, b"")) in self._lights:
            key = (key, "again")
        self._lights[number] = encode("SceneLight", fields)

    def environment(self, fields: Fields) -> None:
        """Once, for the whole shot."""
        self._write(stored_environment=self._store("SceneEnvironment", fields))

    def view(self, fields: Fields) -> None:
        """Once, for the whole shot."""
        self._write(view=fields)

    def world(self, graph: Fields) -> None:
        """In place of an environment. It is so from this frame on."""
        message = encode("SceneGraph", graph)
        if self._world is None:
            self._write(world=message)
        elif message != self._world:
            self._changed_world = message
        self._world = message

    def end_frame(
        self, number: int, shown: Placements, camera: Fields | None, cut: bool = False
    ) -> None:
        """A `cut` does not follow from the frame before."""
        new, table = self._objects.advance(shown)
        encoded: dict[tuple[str, int], bytes] = {}
        for key in zip(shown.names[new].tolist(), shown.meshes[new].tolist(), strict=True):
            if key not in encoded:
                fields = {"name": key[0], "mesh": key[1], "state": {"visible": False}}
                encoded[key] = encode("Scene", {"objects": fields})
            self._file.write(encoded[key])

        stored = self._store("SceneObjectTable", table)
        if self._table is None:
            self._write(object_table=stored)
            self._table = stored = b""

        lights = dict.fromkeys(self._last_lights, b"") | self._lights
        view = self._camera if camera is None else encode("SceneCamera", camera)
        self._write(frames=self._frame)
        self._frame = {
            "number": number,
            "materials": self._changed_materials,
            "lights": {i: now for i, now in lights.items() if now != self._last_lights.get(i)},
            "camera": None if view == self._camera else view,
            "cut": cut or None,
            "object_table": None if stored == self._table else stored,
            "world": self._changed_world,
            "motion": [],
        }
        self._changed_world = None
        self._changed_materials, self._camera, self._table = {}, view, stored
        self._last_lights, self._lights = self._lights, {}

    def motion_key(self, offset: float, shown: Placements, camera: Fields | None) -> None:
        """How things stand `offset` frames after the frame that was ended last. Offsets rise.

        Only transforms and meshes count. An object that is left out stays as it is in the frame.
        """
        assert self._frame is not None
        table = self._objects.moved(shown)
        view = self._camera if camera is None else encode("SceneCamera", camera)
        self._frame["motion"].append(
            {
                "offset": offset,
                "camera": None if view == self._camera else view,
                "object_table": self._store("SceneObjectTable", table) if table else None,
            }
        )

    def finish(self, notices: list[str], camera_names: list[str]) -> None:
        self._write(frames=self._frame)
        self._arrays.end_file()
        self._write(array_files=self._arrays.names, notices=notices, camera_names=camera_names)
        self._write(version=_VERSION)

    def _write(self, **fields: Any) -> None:
        self._file.write(encode("Scene", fields))

    def _store(self, message: str, fields: Fields) -> bytes:
        pieces = [self._arrays.store(piece) for piece in encode_pieces(message, fields)]
        return encode("SceneStored", {"pieces": pieces})

    def _number_in(self, field: str, key: Hashable, message: bytes) -> int:
        """Adds `message` to one of the scene's lists, if `key` is new."""
        numbers = self._numbers.setdefault(field, {})
        if key not in numbers:
            numbers[key] = len(numbers)
            self._write(**{field: message})
        return numbers[key]
