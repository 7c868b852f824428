"""The exporters' writer, which needs no Blender."""

import json
from pathlib import Path

import numpy as np
import pytest

from residua._exporters.writer import Placements, SceneWriter, schema
from residua._exporters.writer.weld import weld
from residua.v1 import image_pb2, scene_pb2, settings_pb2
from support.programs import residua


def test_the_schema_is_that_of_the_protos():
    for message, fields in schema.MESSAGES.items():
        described = (vars(image_pb2) | vars(settings_pb2) | vars(scene_pb2))[message]
        for name, (number, kind) in fields.items():
            field = described.DESCRIPTOR.fields_by_name[name]
            scalars = {
                "uint": (field.TYPE_UINT32, field.TYPE_UINT64, field.TYPE_BOOL, field.TYPE_ENUM),
                "sint": (field.TYPE_SINT32,),
                "float": (field.TYPE_FLOAT,),
                "double": (field.TYPE_DOUBLE,),
                "string": (field.TYPE_STRING,),
                "bytes": (field.TYPE_BYTES,),
            }
            assert field.number == number, name
            if kind.startswith("map "):
                field, kind = field.message_type.fields_by_name["value"], kind[4:]
            assert (
                field.type in scalars[kind] if kind in scalars else field.message_type.name == kind
            )


@pytest.mark.parametrize("seed", range(20))
def test_welding_joins_exactly_the_corners_that_are_alike(seed):
    random = np.random.default_rng(seed)
    points = random.integers(0, 1 + seed, 200)
    values = random.integers(0, 3, (200, seed % 4)).astype(np.float32)
    leaders, vertices = weld(points, values)
    rows = np.column_stack([points, values])
    assert (rows[leaders][vertices] == rows).all()
    assert len(leaders) == len(np.unique(rows, axis=0))


def write(name, frames, label=str):
    """A frame maps each identity to its mesh's vertices and its x."""
    with open(f"{name}.rscene", "wb") as file:
        writer = SceneWriter(file, Path(f"{name}.arrays"), {})
        for number, frame in enumerate(frames):
            transforms = np.tile(np.eye(3, 4), (len(frame), 1, 1))
            transforms[:, 0, 3] = [x for _, x in frame.values()]
            meshes = [writer.mesh({"positions": vertices}) for vertices, _ in frame.values()]
            zeros, names = (
                np.zeros(len(frame), np.uint32),
                np.array(list(map(label, frame)), object),
            )
            shown = Placements(
                np.uint64(list(frame)), names, np.uint32(meshes), zeros, zeros, transforms
            )
            writer.end_frame(number, shown, {})
        writer.finish([], [])


@pytest.mark.parametrize("seed", range(8))
def test_the_dynamic_set_is_what_changed_in_any_order_of_objects(seed):
    random = np.random.default_rng(seed)
    meshes = [random.random((3 * count, 3), np.float32) for count in (1, 2, 3)]
    states = [
        {
            int(i): (random.integers(3), random.integers(2))
            for i in random.permutation(9)[: random.integers(10)]
        }
        for _ in range(12)
    ]
    write("a", [{i: (meshes[mesh], x) for i, (mesh, x) in state.items()} for state in states])
    frames = json.loads(residua("inspect", "a.rscene", "--json").stdout)["frames"]
    for before, after, frame in zip(states, states[1:], frames[1:], strict=False):
        assert set(frame["dynamic"]) == {str(i) for i in after if after[i] != before.get(i)}
        assert set(frame["ghost"]) == {str(i) for i in before if before[i] != after.get(i)}


@pytest.mark.parametrize("seed", range(8))
def test_instances_stay_static_when_others_come_and_go_before_them_in_the_list(seed):
    random = np.random.default_rng(seed)
    mesh = random.random((3, 3), np.float32)
    # Two rows, of which each frame has another number of places filled.
    counts = np.column_stack([random.permutation(13), random.permutation(13)])
    rows = [[sorted(random.permutation(12)[:count]) for count in pair] for pair in counts]
    frames = [
        {100 * row + i: (mesh, x) for row in range(2) for i, x in enumerate(pair[row])}
        for pair in rows
    ]
    write("a", frames, label=lambda identity: f"row {identity // 100}")
    shot = json.loads(residua("inspect", "a.rscene", "--json").stdout)
    for before, after, frame in zip(rows, rows[1:], shot["frames"][1:], strict=False):
        for row in range(2):
            assert frame["dynamic"].count(f"row {row}") == len({*after[row]} - {*before[row]})
            assert frame["ghost"].count(f"row {row}") == len({*before[row]} - {*after[row]})


def test_an_edit_changes_only_the_array_files_around_it():
    random = np.random.default_rng(0)
    frame = {i: (random.random((30_000, 3), np.float32), 0) for i in range(100)}
    write("a", [frame])
    write("b", [frame | {50: (random.random((3, 3), np.float32), 0)}])
    old, new = ({path.name for path in Path(f"{name}.arrays").iterdir()} for name in "ab")
    assert len(new - old) <= 3 < len(new) / 3
