"""AODV, after RFC 3561; the section numbers below are its own.

A router looks for a route only when it has data to send. It floods a request, which leaves a
route back to it everywhere. The destination replies along that route, as may a router whose own
route is new enough. Sequence numbers say which route is newer.

Where the RFC is ambiguous, this follows the reading that van Glabbeek, Höfner and others proved
free of loops. The option `error_number: copied` gives the RFC's own words on route errors, which
they showed to loop. As in their model, routes do not expire, a request goes everywhere at once,
and only more data repeats it. Data itself does not pass through this code, and a restarted router
does not wait (6.13). The optional parts are left out.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from dvlab.routers.baselines.vector import put_in_order
from dvlab.routers.description import LinkTimers
from dvlab.routers.messages import INFINITY, Message
from dvlab.routers.protocol import Protocol

_REQUEST_TRIES = 3  # one, and RREQ_RETRIES
_SOON = 0.001


@dataclass(frozen=True)
class AodvOptions:
    # newer: a route error counts only if its sequence number is above the route's.
    # copied: it always counts, and the route takes its number (6.11).
    error_number: Literal["newer", "copied"] = "newer"
    # Every router has data for every other at all times, and so looks for each route that it lacks.
    always_data: bool = False


@dataclass(frozen=True)
class AodvTimers(LinkTimers):
    net_traversal: float = 2.8  # with always_data, the first wait for a reply


class AodvRoute(NamedTuple):
    number: int = 0  # the destination's sequence number
    hops: int = 0
    next_hop: str = ""
    is_valid: bool = False
    is_number_known: bool = False
    precursors: frozenset[str] = frozenset()  # the neighbours to tell when the route breaks


class Aodv(Protocol):
    title = "ad hoc on-demand distance vector (RFC 3561)"
    family = "aodv"
    hop_count = True
    promises_shortest_paths = False
    routes_every_destination = True
    field_names = ("number", "origin", "origin_number", "hops")
    Options = AodvOptions
    Timers = AodvTimers
    patient_timers = ("retry",)

    def on_start(self) -> None:
        self.number = 1
        self.neighbours: set[str] = set()
        self.table: dict[str, AodvRoute] = {}
        # By origin and its number, which is new for each request and so serves as the RREQ ID.
        self.requests_seen: set[tuple[str, int]] = set()
        self.tries: dict[str, int] = {}  # by destination, with always_data
        self.install(self.name, 0)

    def on_link_up(self, link: str, cost: float) -> None:
        self.neighbours.add(link)
        for destination in sorted(self.setup.destinations):
            self.miss_route(destination)

    def on_link_down(self, link: str) -> None:
        """6.11, case (i)."""
        self.neighbours.remove(link)
        for destination, entry in list(self.table.items()):
            if entry.is_valid and entry.next_hop == link:
                self.invalidate(destination, entry.number and entry.number + 1)

    def on_data_to_send(self, destination: str) -> None:
        """6.3."""
        entry = self.entry(destination)
        if not entry.is_valid and destination != self.name:
            self.number += 1
            self.requests_seen.add((self.name, self.number))
            self.flood(destination, entry.number, self.name, self.number, 0)

    def miss_route(self, destination: str) -> None:
        if self.options.always_data and destination != self.name:
            put_in_order(self.tries, destination, 0)
            self.set_timer("retry", _SOON, destination)

    def on_timer(self, name: str, subject: str) -> None:
        """6.3: each wait is twice as long as the last, and after the third the router gives up."""
        tries = self.tries.pop(subject)
        if not self.entry(subject).is_valid:
            self.on_data_to_send(subject)
            if tries + 1 < _REQUEST_TRIES:
                put_in_order(self.tries, subject, tries + 1)
                self.set_timer("retry", self.timers.net_traversal * 2**tries, subject)

    def on_message(self, sender: str, message: Message) -> None:
        # 6.5 and 6.7: a route to the previous hop, "without a valid sequence number".
        direct = self.entry(sender)._replace(hops=1, next_hop=sender, is_valid=True)
        self.store(sender, direct._replace(is_number_known=False))
        if message.kind == "request":
            self.take_request(sender, message.destination, *message.fields)
        elif message.kind == "reply":
            self.take_reply(sender, message.destination, int(message.metric or 0), *message.fields)
        else:
            self.take_error(sender, message.destination, *message.fields)

    def take_request(
        self, sender: str, destination: str, number: int, origin: str, origin_number: int, hops: int
    ) -> None:
        """6.5 and 6.6."""
        if (origin, origin_number) in self.requests_seen:
            return
        self.requests_seen.add((origin, origin_number))
        self.learn(origin, origin_number, hops + 1, sender)
        entry = self.entry(destination)
        if destination == self.name:
            self.number = max(self.number, number)
            self.reply(destination, self.number, 0, origin)
        elif entry.is_valid and entry.is_number_known and entry.number >= number:
            self.add_precursor(destination, sender)
            self.add_precursor(origin, entry.next_hop)
            self.reply(destination, entry.number, entry.hops, origin)
        else:
            self.flood(destination, max(number, entry.number), origin, origin_number, hops + 1)

    def take_reply(
        self, sender: str, destination: str, hops: int, number: int, origin: str
    ) -> None:
        """6.7. Nothing there keeps a router from learning a route to itself."""
        is_news = self.learn(destination, number, hops + 1, sender)
        if is_news and origin != self.name and (back := self.entry(origin)).is_valid:
            self.add_precursor(destination, back.next_hop)
            self.add_precursor(sender, back.next_hop)
            self.reply(destination, number, hops + 1, origin)

    def take_error(self, sender: str, destination: str, number: int) -> None:
        """6.11, case (iii)."""
        entry = self.entry(destination)
        counts = number > entry.number or self.options.error_number == "copied"
        if entry.is_valid and entry.next_hop == sender and counts:
            self.invalidate(destination, number)

    def learn(self, destination: str, number: int, hops: int, next_hop: str) -> bool:
        """6.2: take a newer route, or one as new that is shorter or replaces an invalid one."""
        old = self.entry(destination)
        if number < old.number or (number == old.number and old.is_valid and hops >= old.hops):
            return False
        if self.tries.pop(destination, None) is not None:
            self.cancel_timer("retry", destination)
        self.store(destination, AodvRoute(number, hops, next_hop, True, True, old.precursors))
        if destination == self.name:
            self.note("self-entry", destination, f"a route to itself, number {number}", next_hop)
        return True

    def invalidate(self, destination: str, number: int) -> None:
        entry = self.table[destination]
        self.store(destination, entry._replace(number=number, is_valid=False))
        # With data from everywhere, any neighbour that uses the route is told: 6.11, case (ii).
        users = self.neighbours if self.options.always_data else entry.precursors
        for neighbour in sorted(self.neighbours & users):
            self.send(neighbour, Message("error", destination, INFINITY, (number,)))
        self.miss_route(destination)

    def flood(self, destination: str, *fields: int | str) -> None:
        for neighbour in sorted(self.neighbours):
            self.send(neighbour, Message("request", destination, None, fields))

    def reply(self, destination: str, number: int, hops: int, origin: str) -> None:
        if (back := self.entry(origin)).is_valid:
            self.send(back.next_hop, Message("reply", destination, hops, (number, origin)))

    def entry(self, destination: str) -> AodvRoute:
        return self.table.get(destination, AodvRoute())

    def add_precursor(self, destination: str, neighbour: str) -> None:
        entry = self.entry(destination)
        self.store(destination, entry._replace(precursors=entry.precursors | {neighbour}))

    def store(self, destination: str, entry: AodvRoute) -> None:
        put_in_order(self.table, destination, entry)
        if destination != self.name:
            self.install(destination, entry.hops if entry.is_valid else INFINITY, entry.next_hop)

    def describe(self, destination: str) -> Mapping[str, object]:
        if destination == self.name:
            return {"number": self.number}
        entry = self.table.get(destination)
        return {"number": entry.number, "valid": entry.is_valid} if entry else {}
