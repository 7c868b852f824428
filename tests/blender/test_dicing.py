"""Dicing a mesh for displacement."""

import numpy as np

from residua._exporters.blender.dicing import diced

CORNERS = np.array([(0, 0, 0), (4, 0, 0), (0, 3, 0), (0, 0, 2)], np.float32)
FACES = np.array([(0, 2, 1), (0, 1, 3), (1, 2, 3), (2, 0, 3)])


def tetrahedron():
    """Every edge is a seam."""
    positions = CORNERS[FACES.ravel()]
    return {
        "positions": positions,
        "triangles": np.arange(12).reshape(4, 3),
        "uv_sets": [positions[:, :2] / 4],
        "attributes": [],
    }


def limit_at(points):
    return 0.02 + 0.05 * np.linalg.norm(points, axis=1)


def assert_closed(mesh):
    """Each edge is run once each way, and the volume is the tetrahedron's."""
    _, welded = np.unique(mesh["positions"], axis=0, return_inverse=True)
    starts = welded.ravel()[mesh["triangles"]]
    edges = list(zip(starts.ravel(), np.roll(starts, -1, axis=1).ravel(), strict=True))
    assert sorted(edges) == sorted({(b, a) for a, b in edges})
    assert (
        abs(np.linalg.det(mesh["positions"][mesh["triangles"]].astype(float)).sum() / 6 - 4) < 1e-5
    )


def test_edges_follow_the_limit_and_leave_no_crack_at_a_seam():
    mesh, is_fine = diced(tetrahedron(), np.eye(4), limit_at, 1_000_000)
    starts = mesh["positions"][mesh["triangles"]].reshape(-1, 3)
    ends = mesh["positions"][np.roll(mesh["triangles"], -1, axis=1)].reshape(-1, 3)
    sizes = 2 * np.linalg.norm(ends - starts, axis=1) / (limit_at(starts) + limit_at(ends))
    assert is_fine
    assert sizes.max() < 1.001
    assert np.median(sizes) > 0.5
    assert np.allclose(mesh["uv_sets"][0], mesh["positions"][:, :2] / 4)
    assert_closed(mesh)


def test_a_budget_coarsens_it_and_says_so():
    mesh, is_fine = diced(tetrahedron(), np.eye(4), lambda points: limit_at(points) / 100, 5000)
    assert not is_fine
    assert 1000 < len(mesh["triangles"]) <= 5000
    assert_closed(mesh)
