"""Prints what a program may rely on in the `residua` package that PYTHONPATH names."""

import dataclasses
import inspect
import typing

import residua


def of_function(name, function):
    parameters = list(inspect.signature(function).parameters.values())
    for place, each in enumerate(parameters):
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            yield f"{name} takes {each.name} in place {place}"
        if each.kind is each.VAR_KEYWORD:
            yield f"{name} takes further keywords"
        elif each.kind is not each.POSITIONAL_ONLY:
            yield f"{name} takes {each.name} by name"
        if each.default is not each.empty:
            yield f"{name} has {each.name}={each.default!r}"
    needed = [p.name for p in parameters if p.default is p.empty and p.kind is not p.VAR_KEYWORD]
    yield f"{name} needs only {needed}"


def words_in(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return typing.get_args(annotation)
    return [word for inner in typing.get_args(annotation) for word in words_in(inner)]


def of_class(name, kind):
    if hasattr(kind, "DESCRIPTOR"):  # Its fields are checked with the protos.
        yield f"{name} is {kind.DESCRIPTOR.full_name}"
        return
    yield from (f"{name} is a {base.__name__}" for base in kind.__mro__)
    if typing.is_typeddict(kind):
        for key, annotation in typing.get_type_hints(kind).items():
            yield f"{name} has {key}"
            yield from (f"{name}'s {key} may be {word}" for word in words_in(annotation))
    if dataclasses.is_dataclass(kind):
        yield from (f"{name} has {field.name}" for field in dataclasses.fields(kind))
    for member, value in inspect.getmembers(kind):
        if member.startswith("_") and member not in ("__init__", "__enter__", "__exit__"):
            continue
        if isinstance(value, property):
            yield f"{name} has {member}"
        elif inspect.isfunction(value):
            yield from of_function(f"{name}.{member}", value)


for exported in residua.__all__:
    thing = getattr(residua, exported)
    print(exported)
    if inspect.isclass(thing):
        print(*of_class(exported, thing), sep="\n")
    elif callable(thing):
        print(*of_function(exported, thing), sep="\n")
