"""What nodes can know of the camera."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..writer import Fields

_TO_Z_UP = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])


class View:
    def __init__(self, size: tuple[int, int]) -> None:
        self._size = size
        self._camera: Fields = {"transform": np.eye(4)[:3], "yfov": 0.8}
        self._first: Fields | None = None

    def look_through(self, camera: Fields | None) -> None:
        """`camera` is this frame's SceneCamera."""
        if camera is not None:
            self._camera = camera
            self._first = self._first or camera

    def to_world(self) -> NDArray[Any]:
        """From the camera's space as Cycles has it, where +Z is ahead."""
        return np.vstack([_transform_of(self._camera) * (1, 1, -1, 1), (0, 0, 0, 1)])

    def to_window(self) -> NDArray[Any]:
        """From the camera's space to the picture, which spans 0 to 1. It needs the divide by w."""
        camera = self._camera
        is_flat = "half_height" in camera
        height = 2 * (camera["half_height"] if is_flat else math.tan(camera["yfov"] / 2))
        shape = self._size[0] * camera.get("pixel_aspect", 1) / self._size[1]
        right, up = camera.get("shift", (0, 0))
        w = np.eye(4)[3 if is_flat else 2]
        x = np.eye(4)[0] / (height * shape) + (0.5 - right / shape) * w
        return np.array([x, np.eye(4)[1] / height + (0.5 - up) * w, np.zeros(4), w])

    def first_pixel(self) -> tuple[tuple[float, ...], float, float]:
        """The eye, and a pixel's width as so much for each unit from there, plus so much. It is
        of the first frame, so that a moving camera leaves the materials as they are."""
        if self._first is None:
            return (0, 0, 0), 0, 0
        eye = tuple(_transform_of(self._first)[:, 3].tolist())
        if "half_height" in self._first:
            return eye, 0, 2 * self._first["half_height"] / self._size[1]
        return eye, 2 * math.tan(self._first["yfov"] / 2) / self._size[1], 0


def _transform_of(camera: Fields) -> NDArray[Any]:
    return np.asarray(_TO_Z_UP @ np.reshape(camera["transform"], (3, 4)))
