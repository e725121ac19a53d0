"""A state of the search, as a user's own property sees it."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

from dvlab.routers.linkview import LinkChange
from dvlab.routers.messages import Packet
from dvlab.routers.protocol import Protocol
from dvlab.supervisor.explorer.layout import StateLayout
from dvlab.topologies.model import Pair


class RouteInUse(NamedTuple):
    metric: float  # inf for none
    next_hops: tuple[str, ...]


class NetworkState:
    """The network between two events, as a property sees it. It is for reading only."""

    def __init__(self, layout: StateLayout, state: int) -> None:
        self.destination = layout.case.watch
        self.quiet = not state & layout.busy_mask  # nothing is under way, unnoticed or pending
        self._layout, self._state = layout, state

    @cached_property
    def routes(self) -> Mapping[str, RouteInUse]:
        routes = self._layout.routes(self._state)
        return {name: RouteInUse(*route) for name, route in routes.items()}

    @cached_property
    def routers(self) -> Mapping[str, Protocol]:
        """The protocol objects of the routers that run."""
        numbers = ((name, field.read(self._state)) for name, field in self._layout.local.items())
        return {name: self._layout.tables[name].protocols[n] for name, n in numbers if n}

    @cached_property
    def in_flight(self) -> Mapping[Pair, tuple[Packet, ...]]:
        """By sender and receiver, the oldest first."""
        return {pair: self._layout.in_flight(self._state, pair) for pair in self._layout.channel}

    @cached_property
    def unnoticed(self) -> Mapping[str, tuple[LinkChange, ...]]:
        return {name: self._layout.notices_of(self._state, name) for name in self._layout.routers}

    @cached_property
    def links(self) -> Mapping[Pair, float]:
        """The directions that pass packets, each with what it costs the sender."""
        live = self._layout.live(self._state)
        return {pair: live.cost(*pair) for pair in self._layout.channel if live.passes(*pair)}
