"""Writes version 2 of the protobuf scene, a frame at a time, with NumPy alone."""

from .objects import Placements, identity_of
from .scene import SceneWriter
from .wire import Fields

__all__ = ["Fields", "Placements", "SceneWriter", "identity_of"]
