"""Which rays see an object, and which lamps reach it."""

from typing import Any

from ..problems import Losses
from .rna import address

_MOST_LINKS = 32
_RAYS = {
    "hidden_from_camera": "visible_camera",
    "hidden_from_diffuse": "visible_diffuse",
    "hidden_from_glossy": "visible_glossy",
    "hidden_from_transmission": "visible_transmission",
    "no_shadow": "visible_shadow",
}


class _Members:
    """The objects that a linking collection lets in. If it includes none, that is all but those
    that it excludes."""

    def __init__(self, collection: Any) -> None:
        self._included: dict[int, bool] = {}
        if collection is not None:
            for child, entry in zip(
                collection.children, collection.collection_children, strict=True
            ):
                self._add(child.all_objects, entry)
            for thing, entry in zip(collection.objects, collection.collection_objects, strict=True):
                self._add([thing], entry)
        self._others = not any(self._included.values())

    def _add(self, things: Any, entry: Any) -> None:
        for thing in things:
            self._included[address(thing)] = entry.light_linking.link_state == "INCLUDE"

    def has(self, thing: Any, parent: Any) -> bool:
        """An instance that is not named goes with its instancer."""
        return self._included.get(address(thing), self._included.get(address(parent), self._others))


def _collections_of(thing: Any) -> tuple[Any, Any]:
    linking = getattr(thing.original, "light_linking", None)
    return (linking.receiver_collection, linking.blocker_collection) if linking else (None, None)


class Visibilities:
    def __init__(self, depsgraph: Any, emitters: Any, losses: Losses) -> None:
        """`emitters` are all the objects that might have light linking."""
        self._layer = depsgraph.view_layer
        self._losses = losses
        self._bits: dict[tuple[Any, Any], int] = {}
        self._links: list[tuple[int, _Members, _Members]] = []
        for thing in emitters:
            pair = _collections_of(thing)
            if pair == (None, None) or pair in self._bits:
                continue
            if len(self._bits) == _MOST_LINKS:
                losses.add(f"Light linking past {_MOST_LINKS} sets is ignored", thing.name)
                continue
            self._bits[pair] = 1 << len(self._bits)
            self._links.append((self._bits[pair], _Members(pair[0]), _Members(pair[1])))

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
        for bit, receivers, blockers in self._links:
            for name, members in (("unlit_by", receivers), ("no_shadow_for", blockers)):
                if not members.has(thing, parent):
                    fields[name] = fields.get(name, 0) | bit
        return fields

    def _as_emitter(self, thing: Any, parent: Any) -> dict[str, int]:
        fields: dict[str, int] = {
            ours: True
            for ours, theirs in _RAYS.items()
            if not (getattr(thing, theirs) and getattr(parent, theirs))
        }
        if bit := self._bits.get(_collections_of(thing)) or self._bits.get(_collections_of(parent)):
            fields["link"] = bit
        return fields


def is_unseen(fields: dict[str, int]) -> bool:
    return all(name in fields for name in _RAYS)
