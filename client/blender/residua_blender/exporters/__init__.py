"""Exporters, which turn an application's scene into a protobuf scene.

They run in the application's own Python, so they need NumPy alone, and import one another
relatively: this folder is also a part of the Blender add-on and of the `residua` program.
"""
