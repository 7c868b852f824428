"""Compiles the project's protos into the package, as `residua.v1`, and copies the exporters into
it. Run it to do so in place."""

import importlib.resources
import re
import shutil
from pathlib import Path
from typing import Any

from grpc_tools import protoc
from hatchling.metadata.plugin.interface import MetadataHookInterface

HERE = Path(__file__).resolve().parent
SOURCES = HERE / "src"
GENERATED = SOURCES / "residua" / "v1"


def generate() -> None:
    if (HERE / "PKG-INFO").exists():  # A source distribution holds the generated files already.
        return
    root = HERE.parent.parent / "proto"
    well_known = importlib.resources.files("grpc_tools") / "_proto"
    outputs = [f"--{kind}_out={SOURCES}" for kind in ("python", "pyi", "grpc_python")]
    protos = sorted(map(str, root.rglob("*.proto")))
    if protoc.main(["protoc", f"-I{root}", f"-I{well_known}", *outputs, *protos]) != 0:
        raise RuntimeError(f"cannot compile the protos in {root}")
    (GENERATED / "__init__.py").write_text('"""Generated from the protos of the gRPC API."""\n')
    shutil.copytree(
        HERE.parent / "blender/residua_blender/exporters",
        SOURCES / "residua" / "_exporters",
        ignore=shutil.ignore_patterns("__pycache__"),
        dirs_exist_ok=True,
    )


def stated_in(file: str, pattern: str) -> str:
    return str(re.findall(pattern, (GENERATED / file).read_text())[0])


class Dependencies(MetadataHookInterface):
    """Generated code refuses a runtime that is older than its generator."""

    def update(self, metadata: dict[str, Any]) -> None:
        generate()
        grpc = stated_in("meta_pb2_grpc.py", r"GRPC_GENERATED_VERSION = '(.+)'")
        protobuf = stated_in("meta_pb2.py", r"Protobuf Python Version: (\S+)")
        metadata["dependencies"] = [f"grpcio>={grpc}", f"protobuf>={protobuf}", "numpy>=1.23"]


if __name__ == "__main__":
    generate()
