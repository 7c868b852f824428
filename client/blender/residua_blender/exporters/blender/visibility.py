"""Which rays see an object, and which lamps reach it."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ..problems import Losses
from .rna import address, cycles_setting

_MOST_LINKS = 32
_NO_SURFACE = ("ARMATURE", "CAMERA", "EMPTY", "LATTICE", "LIGHT", "LIGHT_PROBE", "SPEAKER")
_RAYS = {
    "hidden_from_camera": "visible_camera",
    "hidden_from_diffuse": "visible_diffuse",
    "hidden_from_glossy": "visible_glossy",
    "hidden_from_transmission": "visible_transmission",
    "no_shadow": "visible_shadow",
}


def _linked_in(collection: Any) -> Iterator[tuple[Any, bool]]:
    """The objects of a linking collection that may have surfaces, and whether each is included."""
    if collection is None:
        return
    groups = [child.all_objects for child in collection.children]
    groups += [[thing] for thing in collection.objects]
    entries = (*collection.collection_children, *collection.collection_objects)
    for things, entry in zip(groups, entries, strict=True):
        for thing in things:
            if thing.type not in _NO_SURFACE or thing.instance_collection:
                yield thing, entry.light_linking.link_state == "INCLUDE"


class _Link:
    """Of the receivers or the blockers of each bit, the objects that are let in."""

    def __init__(self) -> None:
        self._included: defaultdict[int, int] = defaultdict(int)
        self._excluded: defaultdict[int, int] = defaultdict(int)
        self._closed = 0  # A collection that includes some objects shuts all others out.

    def add(self, bit: int, collection: Any) -> None:
        for thing, is_included in _linked_in(collection):
            (self._included if is_included else self._excluded)[address(thing)] |= bit
            self._closed |= bit if is_included else 0

    def shut_out(self, thing: Any, parent: Any) -> int:
        """An instancer that any collection names speaks for its instances."""
        key = address(parent)
        if key not in self._included and key not in self._excluded:
            key = address(thing)
        return self._excluded.get(key, 0) | self._closed & ~self._included.get(key, 0)


def _collections_of(thing: Any) -> tuple[Any, Any]:
    linking = getattr(thing.original, "light_linking", None)
    return (linking.receiver_collection, linking.blocker_collection) if linking else (None, None)


def _terminator_offset_of(thing: Any) -> float:
    older = cycles_setting(thing, "shadow_terminator_offset", 0)
    return float(getattr(thing, "shadow_terminator_shading_offset", older))


class Visibilities:
    def __init__(self, depsgraph: Any, emitters: Any, losses: Losses) -> None:
        """`emitters` are all the objects that might have light linking."""
        self._layer = depsgraph.view_layer
        self._losses = losses
        self._bits: dict[tuple[Any, Any], int] = {}
        self._links = {"unlit_by": _Link(), "no_shadow_for": _Link()}
        for thing in emitters:
            pair = _collections_of(thing)
            if pair == (None, None) or pair in self._bits:
                continue
            if len(self._bits) == _MOST_LINKS:
                losses.add(f"Light linking past {_MOST_LINKS} sets is ignored", thing.name)
                continue
            self._bits[pair] = 1 << len(self._bits)
            for link, collection in zip(self._links.values(), pair, strict=True):
                link.add(self._bits[pair], collection)

    def of_lamp(self, lamp: Any, parent: Any) -> dict[str, int]:
        """A SceneVisibility. `parent` is the instancer, or the lamp again."""
        fields = self._as_emitter(lamp, parent)
        fields.pop("no_shadow", None)  # A lamp's own setting says that, and not its object's.
        return fields

    def of_object(self, thing: Any, parent: Any) -> dict[str, int]:
        fields = self._as_emitter(thing, parent)
        if parent.is_holdout or parent.original.holdout_get(view_layer=self._layer):
            fields["holdout"] = True
        elif parent.original.indirect_only_get(view_layer=self._layer):
            fields["hidden_from_camera"] = True
        if thing.is_shadow_catcher or parent.is_shadow_catcher:
            self._losses.add("Shadow catchers are rendered as ordinary objects", thing.name)
        if cycles_setting(thing, "is_caustics_caster", False):
            self._losses.add("Shadow caustics are left out", thing.name)
        if _terminator_offset_of(thing):
            self._losses.add("The shadow terminator's shading offset is ignored", thing.name)
        for name, link in self._links.items():
            if bits := link.shut_out(thing, parent):
                fields[name] = bits
        return fields

    def _as_emitter(self, thing: Any, parent: Any) -> dict[str, int]:
        fields: dict[str, int] = {
            ours: True
            for ours, theirs in _RAYS.items()
            if not (getattr(thing, theirs) and getattr(parent, theirs))
        }
        if not (thing.visible_volume_scatter and parent.visible_volume_scatter):
            fields["hidden_from_volume"] = True
        if bit := self._bits.get(_collections_of(thing)):
            fields["link"] = bit
        return fields


def is_unseen(fields: dict[str, int]) -> bool:
    return all(name in fields for name in _RAYS)
