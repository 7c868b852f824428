"""The files beside a scene that hold its arrays, each array once."""

import hashlib
from pathlib import Path

from .wire import Fields

# A file holds about this much at first, and twice as much after each so many files, so that even
# terabytes stay within the number of files that a job may have.
_FILE_BYTES = 2 << 20
_FILES_PER_DOUBLING = 1000


class ArrayFiles:
    """A file is named by its SHA-256, and the pieces' own hashes decide where it ends.

    An edit thus changes the files around it and no others, and a farm is sent only those.
    """

    def __init__(self, folder: Path) -> None:
        self.names: list[str] = []
        """From the folder's parent."""
        self._folder = folder
        self._pending = bytearray()
        self._places: dict[bytes, tuple[int, int]] = {}

    def store(self, piece: bytes) -> Fields:
        """Gives a ScenePiece."""
        digest = hashlib.sha256(piece).digest()
        if digest not in self._places:
            self._places[digest] = len(self.names), len(self._pending)
            self._pending += piece
            mean_bytes = _FILE_BYTES << len(self.names) // _FILES_PER_DOUBLING
            if int.from_bytes(digest[:8], "little") % mean_bytes < len(piece):
                self.end_file()
        file, offset = self._places[digest]
        return {"file": file, "offset": offset, "size": len(piece)}

    def end_file(self) -> None:
        if not self._pending:
            return
        name = hashlib.sha256(self._pending).hexdigest()
        self._folder.mkdir(exist_ok=True)
        (self._folder / name).write_bytes(self._pending)
        self.names.append(f"{self._folder.name}/{name}")
        self._pending = bytearray()
