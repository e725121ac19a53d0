"""A network as a plain value, apart from any engine that runs it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import permutations

Pair = tuple[str, str]  # a sender and a receiver


@dataclass(frozen=True, slots=True)
class Link:
    """One subnet between routers: a point-to-point link, or a LAN with three ends or more."""

    name: str
    ends: tuple[str, ...]
    cost: float = 1
    delay: float | None = None  # seconds one way; None leaves it to the scenario
    loss: float | None = None  # probability; None leaves it to the scenario

    @property
    def is_lan(self) -> bool:
        return len(self.ends) > 2


@dataclass(frozen=True)
class Topology:
    """Routers and links. Two routers share at most one link, and no link has a router's name."""

    name: str
    routers: tuple[str, ...]
    links: tuple[Link, ...]
    positions: Mapping[str, tuple[float, float]] = field(default_factory=dict, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)  # what a reader had to change

    @cached_property
    def link_named(self) -> dict[str, Link]:
        return {link.name: link for link in self.links}

    @cached_property
    def neighbours(self) -> dict[str, dict[str, Link]]:
        """For each router, its neighbours and the link that leads to each."""
        table: dict[str, dict[str, Link]] = {router: {} for router in self.routers}
        for link in self.links:
            for router, neighbour in permutations(link.ends, 2):
                table[router][neighbour] = link
        return table

    @cached_property
    def links_at(self) -> dict[str, list[Link]]:
        table: dict[str, list[Link]] = {router: [] for router in self.routers}
        for link in self.links:
            for router in link.ends:
                table[router].append(link)
        return table

    @property
    def attachments(self) -> list[tuple[str, ...]]:
        """What can fail as a link: each link's ends, but on a LAN each router and its name."""
        places: list[tuple[str, ...]] = []
        for link in self.links:
            places += [(end, link.name) for end in link.ends] if link.is_lan else [link.ends]
        return places

    def link_of(self, router: str, peer: str) -> Link:
        """The link that a step means by [router, neighbour] or [router, LAN]."""
        return self.neighbours[router].get(peer) or self.link_named[peer]

    @property
    def has_costs(self) -> bool:
        return any(link.cost != 1 for link in self.links)


def link_name(ends: Iterable[str], taken: set[str]) -> str:
    """A name for the link between `ends` that is not in `taken`; it is added there."""
    name = "--".join(ends)
    while name in taken:
        name += "'"
    taken.add(name)
    return name


def from_edges(
    name: str, edges: Iterable[tuple[str, str] | tuple[str, str, float]], alone: Iterable[str] = ()
) -> Topology:
    """A topology from trusted (a, b) or (a, b, cost) edges, and routers that have no link."""
    edges = list(edges)
    routers = tuple(dict.fromkeys([*(end for edge in edges for end in edge[:2]), *alone]))
    taken = set(routers)
    links = (Link(link_name(edge[:2], taken), edge[:2], *edge[2:]) for edge in edges)
    return Topology(name, routers, tuple(links))
