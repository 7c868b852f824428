"""What Blender evaluated anew for a frame. All else is as it was, and is not read again."""

from typing import Any

import bpy

from .rna import address


class Updates:
    def __init__(self, depsgraph: Any) -> None:
        self.touched: set[int] = set()
        """The addresses of the data-blocks that may differ in any way."""
        self.reshaped: set[int] = set()
        """Those whose geometry may."""
        self.node_groups = False
        """Whether any shader's node group may."""
        for update in depsgraph.updates:
            block = update.id
            self.touched.add(address(block))
            if update.is_updated_geometry:
                self.reshaped.add(address(block))
            if isinstance(block, bpy.types.ShaderNodeTree) and not block.is_embedded_data:
                self.node_groups = True

    def include(self, earlier: "Updates") -> None:
        self.touched |= earlier.touched
        self.reshaped |= earlier.reshaped
        self.node_groups |= earlier.node_groups
