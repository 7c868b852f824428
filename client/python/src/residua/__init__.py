"""Drives a Residua render farm.

with residua.Farm("127.0.0.1:7470") as farm:
    job = farm.submit("shot.glb", frames=range(1, 97), spp=256)
    job.fetch("out/shot.####.exr")
"""

from residua._version import __version__
from residua.errors import (
    AccessDeniedError,
    BadInputError,
    JobCancelledError,
    JobFailedError,
    NotFoundError,
    ResiduaError,
    UnavailableError,
)
from residua.farm import Farm
from residua.job import Job
from residua.scene import Light, Material, Scene, Texture, look_at
from residua.settings import ImageOptions, Settings
from residua.status import FrameInfo, JobEvent, JobStatus, WorkerStatus

__all__ = [
    "AccessDeniedError",
    "BadInputError",
    "Farm",
    "FrameInfo",
    "ImageOptions",
    "Job",
    "JobCancelledError",
    "JobEvent",
    "JobFailedError",
    "JobStatus",
    "Light",
    "Material",
    "NotFoundError",
    "ResiduaError",
    "Scene",
    "Settings",
    "Texture",
    "UnavailableError",
    "WorkerStatus",
    "__version__",
    "look_at",
]
