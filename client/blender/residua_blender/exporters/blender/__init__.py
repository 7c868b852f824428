"""Exports what Blender evaluates for a render. Blender 3.4 and later; it runs inside Blender."""
