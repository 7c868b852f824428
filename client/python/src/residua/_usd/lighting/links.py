"""Light and shadow linking, as the scene's 32 bits."""

from collections.abc import Hashable
from typing import Any

from pxr import Sdf, Usd, UsdLux

from residua._exporters.problems import Losses

_MOST_LINKS = 32
_COLLECTIONS = ("lightLink", "shadowLink")


class _Members:
    def __init__(self, light: Any, name: str) -> None:
        self._query = Usd.CollectionAPI(light, name).ComputeMembershipQuery()
        self._listed: frozenset[Any] | None = None
        if self._query.UsesPathExpansionRuleMap():
            rules = self._query.GetAsPathExpansionRuleMap()
            self.named, self.key = set(rules), frozenset(rules.items())
        else:
            every = Usd.TraverseInstanceProxies()
            paths = Usd.CollectionAPI.ComputeIncludedPaths(self._query, light.GetStage(), every)
            self._listed = self.key = frozenset(paths)
            self.named = set(paths)
        self.is_all = self.key == {(Sdf.Path.absoluteRootPath, "expandPrims")}

    def __contains__(self, path: Any) -> bool:
        return bool(
            self._query.IsPathIncluded(path) if self._listed is None else path in self._listed
        )


def _has_links(prim: Any) -> bool:
    prefixes = tuple(f"collection:{name}:" for name in _COLLECTIONS)
    return any(name.startswith(prefixes) for name in prim.GetAuthoredPropertyNames())


class Links:
    def __init__(self, stage: Any, losses: Losses) -> None:
        self._losses = losses
        self._bits: dict[Any, int] = {}
        self._sets: dict[Hashable, tuple[int, list[_Members]]] = {}
        self._above_named: set[Any] = set()
        for light in stage.Traverse():
            if light.HasAPI(UsdLux.LightAPI) and _has_links(light):
                self._add(light)

    def bit_of(self, prim: Any) -> int:
        if prim.IsInstanceProxy() and _has_links(prim):
            self._losses.add(
                "The links of lights within instances are ignored", str(prim.GetPath())
            )
        return self._bits.get(prim.GetPath(), 0)

    def shut_out(self, path: Any) -> tuple[int, int]:
        """The lights that do not reach a prim, and those that it does not block."""
        unlit, unblocked = (
            sum(bit for bit, members in self._sets.values() if path not in members[which])
            for which in range(2)
        )
        return unlit, unblocked

    def reach_into(self, instance: Any) -> bool:
        return instance in self._above_named

    def _add(self, light: Any) -> None:
        members = [_Members(light, name) for name in _COLLECTIONS]
        if all(each.is_all for each in members):
            return
        key = tuple(each.key for each in members)
        if key not in self._sets and len(self._sets) == _MOST_LINKS:
            self._losses.add(
                f"Light linking past {_MOST_LINKS} sets is ignored", str(light.GetPath())
            )
            return
        self._bits[light.GetPath()], _ = self._sets.setdefault(key, (1 << len(self._sets), members))
        for path in members[0].named | members[1].named:
            self._above_named.update(path.GetPrefixes()[:-1])
