"""What is kept of the release, and ways to use it without changing it."""

import importlib.resources
import shutil
from pathlib import Path

import numpy as np
from grpc_tools import protoc

from support.farm import Farm

RELEASE = Path(__file__).with_name("3e92596")

# The jobs in its store, which are all cornell-slide.glb --frames 1-6 --size 48x48.
SUCCEEDED, PAUSED, CANCELLED = "j8242d5448f0", "jb716ed32bf0", "j6d7d3e96937"
FRAMES = range(1, 7)


def stored_frame(frame):
    return RELEASE / f"frames/finished.{frame:04}.exr"


def open_stored_farm(processes, folder):
    """A running server on a copy of the released store."""
    farm = Farm(processes, folder)
    shutil.copytree(RELEASE / "state", farm.state)
    farm.start_server("--keep-days", "36500")
    return farm


def compile_protos(root, *outputs):
    well_known = importlib.resources.files("grpc_tools") / "_proto"
    protos = sorted(map(str, root.rglob("*.proto")))
    assert protoc.main(["protoc", f"-I{root}", f"-I{well_known}", *outputs, *protos]) == 0


def install_released_package(folder):
    """The released `residua` package with the stubs of its own protos, for PYTHONPATH."""
    shutil.copytree(RELEASE / "python", folder, dirs_exist_ok=True)
    compile_protos(RELEASE / "proto", f"--python_out={folder}", f"--grpc_python_out={folder}")
    return folder


def look_alike(ours, released, block):
    """Whether two noisy pictures agree: to 2% in each colour, and to 10% in every block."""

    def block_means(rgb):
        height, width, _ = rgb.shape
        return rgb.reshape(height // block, block, width // block, block, 3).mean(axis=(1, 3))

    return np.allclose(
        ours.mean(axis=(0, 1)), released.mean(axis=(0, 1)), rtol=0.02, atol=0
    ) and np.allclose(block_means(ours), block_means(released), rtol=0.1, atol=0.004)
