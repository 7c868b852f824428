"""Which class reads which type of prim."""

from collections.abc import Callable
from typing import Any

from residua._exporters.problems import Losses
from residua._usd.geometry.curves import Curves
from residua._usd.geometry.meshes import Mesh
from residua._usd.geometry.patches import Patch
from residua._usd.geometry.shapes import BUILDERS, Shape
from residua._usd.geometry.skinning import Skin
from residua._usd.geometry.surface import Geometry

KINDS: dict[str, Callable[[Any, Skin | None, Losses], Geometry]] = {
    "Mesh": Mesh,
    "TetMesh": Mesh,
    "BasisCurves": Curves,
    "HermiteCurves": Curves,
    "NurbsCurves": Curves,
    "NurbsPatch": Patch,
    **dict.fromkeys(BUILDERS, Shape),
}
