"""Finds one's way in a shader's nodes, through reroutes, muted nodes and groups."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ..problems import Losses

_LONGEST_WAY = 1000  # Links can form a loop.


@dataclass(frozen=True)
class Socket:
    """A socket, with the group nodes through which it was reached."""

    rna: Any
    groups: tuple[Any, ...] = ()

    @property
    def node(self) -> Any:
        return self.rna.node

    def input(self, *names: str | int) -> "Socket":
        """The first of these inputs that its node has. Versions of Blender differ in the names."""
        found = self.optional_input(*names)
        if found is None:
            raise KeyError(f"the {self.node.bl_label} node has no input {names[0]}")
        return found

    def optional_input(self, *names: str | int) -> "Socket | None":
        inputs = [each for each in self.node.inputs if each.enabled]
        for name in names:
            for index, each in enumerate(inputs):
                if name in (index, each.name):
                    return Socket(each, self.groups)
        return None

    def source(self) -> "Socket":
        """The output that feeds this input, or else the input whose own value does."""
        socket = self
        for _ in range(_LONGEST_WAY):
            links = socket.rna.links if socket.rna.is_linked else ()
            link = next((each for each in links if each.is_valid and not each.is_muted), None)
            if link is None:
                break
            output = Socket(link.from_socket, socket.groups)
            if not output._only_passes_on():
                return output
            if (behind := output._passed_on()) is None:
                break
            socket = behind
        return socket

    def _only_passes_on(self) -> bool:
        return bool(self.node.mute or self.node.type in ("REROUTE", "GROUP", "GROUP_INPUT"))

    def _passed_on(self) -> "Socket | None":
        node, groups = self.node, self.groups
        if node.type == "REROUTE":
            return Socket(node.inputs[0], groups)
        if node.mute:
            inside = (each for each in node.internal_links if each.to_socket == self.rna)
            return next((Socket(each.from_socket, groups) for each in inside), None)
        if node.type == "GROUP_INPUT":
            inputs, groups = (groups[-1].inputs if groups else ()), groups[:-1]
        else:
            nodes = node.node_tree.nodes if node.node_tree else ()
            ends = [each for each in nodes if each.type == "GROUP_OUTPUT" and each.is_active_output]
            inputs, groups = (ends[0].inputs if ends else ()), (*groups, node)
        same = (each for each in inputs if each.identifier == self.rna.identifier)
        return next((Socket(each, groups) for each in same), None)


class Graph:
    """The nodes of a material, a lamp or a world. Losses are put down to `name`."""

    def __init__(self, tree: Any, name: str, losses: Losses) -> None:
        self.name, self.losses = name, losses
        self._output = tree.get_output_node("CYCLES")

    def lose(self, loss: str) -> None:
        self.losses.add(loss, self.name)

    def lose_node(self, socket: Socket) -> None:
        self.losses.add(f"The {socket.node.bl_label} node is not carried", self.name)

    def output(self, name: str) -> Socket | None:
        """What feeds this input of the output node."""
        end = self._output and self._output.inputs.get(name)
        source = Socket(end).source() if end else None
        return source if source and source.rna.is_output else None

    def nodes(self) -> Iterator[Any]:
        """All that reach the output."""
        waiting = [Socket(each) for each in self._output.inputs] if self._output else []
        seen = set()
        while waiting:
            source = waiting.pop().source()
            if source.rna.is_output and (source.node, source.groups) not in seen:
                seen.add((source.node, source.groups))
                yield source.node
                waiting += [Socket(each, source.groups) for each in source.node.inputs]
