"""No change to a proto breaks the wire, the JSON names or code that was generated from it."""

import shutil
from pathlib import Path

import pytest
from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorSet

from release.pinned import RELEASE, compile_protos
from support.programs import ROOT


def facts_of_types(scope, messages, enums):
    for enum in enums:
        for value in enum.value:
            yield f"{scope}.{enum.name}.{value.name} = {value.number}"
    for message in messages:
        name = f"{scope}.{message.name}"
        yield name
        for field in message.field:
            kind = field.type_name or FieldDescriptorProto.Type.Name(field.type)
            label = FieldDescriptorProto.Label.Name(field.label)
            # proto3's `optional` is a oneof too.
            oneof = (
                message.oneof_decl[field.oneof_index].name if field.HasField("oneof_index") else ""
            )
            yield f"{name}.{field.name} = {field.number}: {label} {kind} {field.json_name} {oneof}"
        for numbers in message.reserved_range:
            yield from (f"{name} reserves {n}" for n in range(numbers.start, numbers.end))
        yield from facts_of_types(name, message.nested_type, message.enum_type)


def facts_of(root):
    compile_protos(root, "--descriptor_set_out=protos.pb")
    facts = set()
    for file in FileDescriptorSet.FromString(Path("protos.pb").read_bytes()).file:
        scope = f"{file.name}: {file.package}"  # Generated modules are named after the files.
        facts.update(facts_of_types(scope, file.message_type, file.enum_type))
        for service in file.service:
            for call in service.method:
                request = "stream " * call.client_streaming + call.input_type
                response = "stream " * call.server_streaming + call.output_type
                facts.add(f"{scope}.{service.name}.{call.name}({request}) returns {response}")
    return facts


def broken_by(root):
    return sorted(facts_of(RELEASE / "proto") - facts_of(root))


def test_the_protos_keep_all_that_was_released():
    assert broken_by(ROOT / "proto") == []


def edited(file, old, new):
    path = Path(shutil.copytree(RELEASE / "proto", "proto")) / "residua/v1" / file
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    return Path("proto")


@pytest.mark.parametrize(
    ("file", "old", "new", "named"),
    [
        ("settings.proto", "uint64 seed = 9;", "", "seed"),
        ("settings.proto", "uint64 seed = 9;", "uint64 seed = 99;", "seed"),
        ("settings.proto", "uint64 seed = 9;", "sint64 seed = 9;", "seed"),
        ("settings.proto", "uint64 seed = 9;", "repeated uint64 seed = 9;", "seed"),
        ("settings.proto", "uint64 seed = 9;", "uint64 salt = 9;", "seed"),
        ("settings.proto", "uint64 seed = 9;", 'uint64 seed = 9 [json_name = "salt"];', "seed"),
        ("settings.proto", "optional uint32 max_depth", "uint32 max_depth", "max_depth"),
        ("settings.proto", "AOV_VARIANCE = 5", "AOV_VARIANCE = 6", "AOV_VARIANCE"),
        ("scene.proto", "reserved 1;", "string title = 1;", "reserves 1"),
        ("scene.proto", "bytes tangents = 3;", "bytes tangents = 4;", "MorphTarget.tangents"),
        ("jobs.proto", "(stream WatchJobResponse)", "(WatchJobResponse)", "WatchJob"),
        ("jobs.proto", "rpc PauseJob", "rpc HoldJob", "PauseJob"),
    ],
)
def test_a_breaking_change_is_found(file, old, new, named):
    (broken,) = broken_by(edited(file, old, new))
    assert named in broken


def test_a_new_field_is_no_break():
    assert broken_by(edited("settings.proto", "seed = 9;", "seed = 9; bool more = 99;")) == []
