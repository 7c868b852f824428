"""Finds one's way in a shader's nodes, through reroutes, muted nodes and groups."""

from dataclasses import dataclass
from typing import Any

_LONGEST_WAY = 1000  # Links can form a loop.
# Cycles drops the links from these, which leaves the input at the far end with its own value.
_ONLY_IN_EEVEE = ("SHADERTORGB", "EEVEE_SPECULAR")


@dataclass(frozen=True)
class Socket:
    """A socket, with the group nodes through which it was reached."""

    rna: Any
    groups: tuple[Any, ...] = ()

    @property
    def node(self) -> Any:
        return self.rna.node

    def input(self, *identifiers: str) -> "Socket | None":
        """The first of these inputs that its node has. Versions of Blender differ in the names."""
        inputs = {each.identifier: each for each in self.node.inputs}
        return next((Socket(inputs[x], self.groups) for x in identifiers if x in inputs), None)


def _only_passes_on(node: Any) -> bool:
    is_group = node.type in ("GROUP", "GROUP_INPUT") or hasattr(node, "node_tree")
    return bool(node.mute or node.type == "REROUTE" or is_group)


def _passed_on(output: Socket) -> Socket | None:
    node, groups = output.node, output.groups
    if node.type == "REROUTE":
        return Socket(node.inputs[0], groups)
    if node.mute:
        inside = (each for each in node.internal_links if each.to_socket == output.rna)
        return next((Socket(each.from_socket, groups) for each in inside), None)
    if node.type == "GROUP_INPUT":
        inputs, groups = (groups[-1].inputs if groups else ()), groups[:-1]
    else:
        nodes = node.node_tree.nodes if node.node_tree else ()
        ends = [each for each in nodes if each.type == "GROUP_OUTPUT" and each.is_active_output]
        inputs, groups = (ends[0].inputs if ends else ()), (*groups, node)
    same = (each for each in inputs if each.identifier == output.rna.identifier)
    return next((Socket(each, groups) for each in same), None)


class Links:
    """Asking a socket for its links reads all those of its tree, so each tree's are read once."""

    def __init__(self) -> None:
        self._trees: dict[int, dict[int, Any]] = {}

    def way_back(self, start: Socket) -> list[Socket]:
        """From an input to the output that feeds it, or else to the input whose own value does."""
        way = [start]
        while len(way) < _LONGEST_WAY and (output := self._output_into(way[-1])):
            if output.node.type in _ONLY_IN_EEVEE and not output.node.mute:
                return [start]
            if not _only_passes_on(output.node):
                return [*way, output]
            if (behind := _passed_on(output)) is None:
                break
            way += [output, behind]
        return way

    def is_fed(self, socket: Socket | None) -> bool:
        return socket is not None and bool(self.way_back(socket)[-1].rna.is_output)

    def _output_into(self, socket: Socket) -> Socket | None:
        tree = socket.rna.id_data
        if (key := tree.as_pointer()) not in self._trees:
            links = (
                x for x in tree.links if x.is_valid and not x.is_muted and x.from_socket.enabled
            )
            self._trees[key] = {link.to_socket.as_pointer(): link.from_socket for link in links}
        output = self._trees[key].get(socket.rna.as_pointer())
        return None if output is None else Socket(output, socket.groups)
