"""The USD exporter: composes a stage with Pixar's library, and writes a protobuf scene.

`launch`, `main` and `request` need nothing of the package's extra `usd`; the rest does. Matrices
are USD's, for row vectors, until they are handed to the writer.
"""
