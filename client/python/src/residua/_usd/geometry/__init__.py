"""From each kind of geometric prim to triangles."""
