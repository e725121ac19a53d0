"""The routers and links that a step names, checked against the topology."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from dvlab.common.document import Node
from dvlab.common.errors import unknown
from dvlab.topologies.inline import ALL
from dvlab.topologies.model import Topology


@dataclass(frozen=True)
class Names:
    topology: Topology
    watch: str | None
    read_entry: Callable[[Node], Any]  # for the steps within a step

    def router(self, node: Node) -> str:
        return node.name("router", self.topology.neighbours)

    def neighbours(self, a: Node, b: Node, lans: bool = False) -> tuple[str, str]:
        router = self.router(a)
        valid = list(self.topology.neighbours[router])
        if lans:
            valid += [link.name for link in self.topology.links_at[router] if link.is_lan]
        if b.text() in valid:
            return router, b.text()
        if b.text() not in self.topology.neighbours:
            raise b.error(unknown("router", b.text(), [*valid, *self.topology.routers]))
        raise b.error(
            f"there is no link between {router} and {b.text()}: "
            + unknown("neighbour", b.text(), valid)
        )

    def link(self, a: Node, b: Node) -> tuple[str, str]:
        """A router, and its neighbour or its LAN."""
        router = self.router(a)
        named = self.topology.link_named.get(b.text())
        if named and router in named.ends and not named.is_lan:  # such as a LAN of two
            return router, next(end for end in named.ends if end != router)
        router, peer = self.neighbours(a, b, lans=True)
        if (link := self.topology.neighbours[router].get(peer)) and link.is_lan:
            raise b.error(f"{router} and {peer} are on a LAN; write [{router}, {link.name}]")
        return router, peer


def is_all(node: Node) -> bool:
    return node.is_text and node.text().casefold() == ALL
