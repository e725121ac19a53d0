"""Babel, after RFC 8966; the section numbers below are its own.

A router remembers the best distance that it has ever advertised, and takes only offers that are
better still: those cannot have come through itself. Where that leaves it without the shortest
route, it asks the destination for a new sequence number, which makes all distances new.

Choices where the RFC leaves room: links are wired, with split horizon; a link costs what the
scenario says, and the cost in an IHU shows only whether the neighbour hears us; every change of
a metric is sent at once, and once; there is no hysteresis, since costs do not fluctuate.

It departs from the RFC in three points. A neighbour is trusted from its first packet until its
hellos or IHUs fail to come, and not only after them (3.4.3). A route's next hop is always its
sender (4.6.8). A retracted route is forgotten at once, as no prefixes overlap (3.5.4).
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from dvlab.routers.protocol import Protocol, TimerRole
from dvlab.routers.wire.babel import (
    BABEL,
    EVERYTHING,
    INFINITY,
    Ack,
    AckRequest,
    BabelPacket,
    Hello,
    Ihu,
    RouteRequest,
    SeqnoRequest,
    Tlv,
    Update,
    in_packets,
)

FAMILY = "Babel"
_LONGEST_INTERVAL = 655  # 16 bits of centiseconds
_SEQNOS = 2**16
# Appendix B.
_HELLOS_AN_IHU = 3
_HOLD_INTERVALS = 3.5
_SOURCE_LIFETIME = 180
_REQUEST_TIMEOUT, _REQUEST_REPEATS, _REQUEST_HOPS = 2, 3, 64


@dataclass(frozen=True)
class BabelTimers:
    hello: float = 4
    update: float = 16

    def __post_init__(self) -> None:
        if not 0 < self.hello <= self.update <= _LONGEST_INTERVAL:
            raise ValueError(f"hello must be above 0, and update from hello to {_LONGEST_INTERVAL}")


@dataclass(frozen=True)
class BabelOptions:
    missed_hellos: int = 2  # in a row, after which a neighbour is lost

    def __post_init__(self) -> None:
        if self.missed_hellos < 1:
            raise ValueError("missed_hellos must be at least 1")


class Distance(NamedTuple):
    origin: str
    seqno: int
    metric: float


class Route(NamedTuple):
    distance: Distance
    neighbour: str  # "" for the router's own subnet
    link: str


class Request(NamedTuple):
    """A seqno request that was sent or forwarded, and is not answered yet."""

    origin: str
    seqno: int
    asked: frozenset[str] = frozenset()
    repeats: int = 0

    def is_met_by(self, route: Route | None) -> bool:
        if route is None:
            return False
        return route.distance.origin != self.origin or not is_newer(
            self.seqno, route.distance.seqno
        )


def is_newer(seqno: int, other: int) -> bool:
    return 0 < (seqno - other) % _SEQNOS < _SEQNOS // 2


def is_feasible(offer: Distance, best_advertised: Distance | None) -> bool:
    """The feasibility condition (3.5.1)."""
    if best_advertised is None or is_newer(offer.seqno, best_advertised.seqno):
        return True
    return offer.seqno == best_advertised.seqno and offer.metric < best_advertised.metric


class Babel(Protocol):
    title = "Babel (RFC 8966)"
    family = FAMILY
    wire_protocol = BABEL
    can_withdraw = True
    Options = BabelOptions
    Timers = BabelTimers
    field_names = ("seqno",)
    patient_timers = ("request",)
    timer_roles: ClassVar[Mapping[str, TimerRole]] = {
        **dict.fromkeys(("hello", "update"), TimerRole.PERIODIC),
        **dict.fromkeys(("neighbour", "ihu", "route"), TimerRole.EXPIRY),
        "source": TimerRole.HOUSEKEEPING,
    }

    @classmethod
    def infinity_for(cls, options: Any, longest_path: float) -> float:
        return INFINITY

    @classmethod
    def rhythm(cls, timers: BabelTimers) -> tuple[float, float]:
        return timers.hello, (BabelOptions.missed_hellos + 0.5) * timers.hello

    def on_start(self) -> None:
        self.seqno = 0
        self.has_stub = False
        self.costs: dict[str, float] = {}  # of the links that are up
        self.heard: set[str] = set()  # neighbours
        self.greeted: set[str] = set()  # those whose hello we have answered
        self.lost: set[str] = set()  # those whose hellos have stopped
        self.deaf: set[str] = set()  # those that do not hear us
        self.offers: dict[str, dict[str, Distance]] = {}  # by destination, then by neighbour
        self.routes: dict[str, Route] = {}  # the selected ones
        self.sources: dict[str, Distance] = {}  # the feasibility distances, by `destination|origin`
        self.requests: dict[str, Request] = {}
        # For the end of the batch.
        self.changed: set[str] = set()
        self.questions: list[tuple[str, RouteRequest | SeqnoRequest]] = []
        self.outbox: dict[str, list[Tlv]] = {}
        self.repeat("hello", self.timers.hello)
        self.repeat("update", self.timers.update)

    # Links and neighbours (3.4)

    def on_link_up(self, link: str, cost: float) -> None:
        if link == self.name:
            self.set_stub(self.is_destination)
            return
        self.costs = dict(sorted((self.costs | {link: cost}).items()))
        self.greet(link)
        # Neighbours may still hold routes from before a restart.
        self.queue(link, self.retraction(EVERYTHING), RouteRequest(EVERYTHING))
        self.advertise(link, self.routes)

    def on_link_down(self, link: str) -> None:
        if link == self.name:
            self.set_stub(False)
            return
        del self.costs[link]
        for neighbour in self.on(link):
            self.forget(neighbour)
            self.lost.discard(neighbour)

    def on_cost_change(self, link: str, cost: float) -> None:
        if link in self.costs:
            self.costs[link] = cost
            self.changed.update(self.offers)
            self.greet(link)

    def set_stub(self, is_up: bool) -> None:
        self.has_stub = is_up
        self.changed.add(self.name)

    def on(self, link: str) -> list[str]:
        return [neighbour for neighbour, via in self.setup.links.items() if via == link]

    def greet(self, link: str) -> None:
        interval = _HELLOS_AN_IHU * self.timers.hello
        ihus = [
            Ihu(neighbour, self.costs[link] if neighbour in self.heard else INFINITY, interval)
            for neighbour in self.on(link)
            if neighbour in self.heard or neighbour in self.lost
        ]
        for packet in in_packets([Hello(self.timers.hello), *ihus]):
            self.send(link, packet)

    def meet(self, neighbour: str) -> None:
        self.heard.add(neighbour)
        if neighbour in self.lost:
            self.lost.remove(neighbour)
            self.queue(neighbour, RouteRequest(EVERYTHING))

    def take_hello(self, neighbour: str, hello: Hello) -> None:
        if hello.interval:  # 0 promises nothing
            patience = (self.options.missed_hellos + 0.5) * hello.interval
            self.set_timer("neighbour", patience, neighbour)
        if neighbour not in self.greeted:
            self.greeted.add(neighbour)
            self.set_timer("ihu", _HOLD_INTERVALS * _HELLOS_AN_IHU * self.timers.hello, neighbour)
            self.greet(self.setup.links[neighbour])

    def set_deaf(self, neighbour: str, is_deaf: bool) -> None:
        if is_deaf != (neighbour in self.deaf):
            self.deaf ^= {neighbour}
            self.changed.update(self.offers)

    def forget(self, neighbour: str) -> None:
        for neighbours in self.heard, self.greeted, self.deaf:
            neighbours.discard(neighbour)
        self.cancel_timer("neighbour", neighbour)
        self.cancel_timer("ihu", neighbour)
        self.drop_offers(neighbour, list(self.offers))

    # Input (3.5.3)

    def on_message(self, sender: str, message: BabelPacket) -> None:
        if self.setup.links.get(sender) not in self.costs:
            self.note("dropped", "", "packet from no neighbour on a working link", sender)
            return
        if sender not in self.heard:
            self.meet(sender)
        for tlv in message.tlvs:
            if isinstance(tlv, Update):
                self.take_update(sender, tlv)
            elif isinstance(tlv, Hello):
                self.take_hello(sender, tlv)
            elif isinstance(tlv, Ihu) and tlv.neighbour in ("", self.name):
                self.set_deaf(sender, tlv.cost == INFINITY)
                self.set_timer("ihu", _HOLD_INTERVALS * tlv.interval, sender)
            elif isinstance(tlv, AckRequest):
                self.send(sender, BabelPacket((Ack(tlv.token),)))
            elif isinstance(tlv, RouteRequest | SeqnoRequest):
                self.questions.append((sender, tlv))

    def take_update(self, neighbour: str, update: Update) -> None:
        destination, metric, origin, seqno, interval = update
        if metric >= INFINITY or origin == self.name:
            self.drop_offers(neighbour, [destination] if destination else list(self.offers))
        elif not origin:
            self.note("dropped", "", "update without a router-id", neighbour)
        else:
            self.set_timer("route", _HOLD_INTERVALS * interval, f"{destination}|{neighbour}")
            offers, offer = self.offers.get(destination, {}), Distance(origin, seqno, metric)
            if offers.get(neighbour) != offer:
                self.offers[destination] = dict(sorted((offers | {neighbour: offer}).items()))
                self.changed.add(destination)
                if request := self.requests.get(destination):  # now it may be able to help
                    self.requests[destination] = request._replace(asked=request.asked - {neighbour})
            elif not self.can_take(destination, offer):
                self.changed.add(destination)  # 3.8.2.2: all requests may have been lost

    def drop_offers(self, neighbour: str, destinations: Iterable[str]) -> None:
        for destination in destinations:
            if self.offers.get(destination, {}).pop(neighbour, None):
                self.cancel_timer("route", f"{destination}|{neighbour}")
                self.changed.add(destination)
                if not self.offers[destination]:
                    del self.offers[destination]

    # Route selection (3.6) and triggered updates (3.7.2)

    def on_batch_end(self) -> None:
        for destination in sorted(self.changed):
            self.select(destination)
        for neighbour, question in self.questions:
            self.answer(neighbour, question)
        # Links first, so that a request never overtakes the retraction that goes with it.
        for target in sorted(self.outbox, key=lambda target: target not in self.costs):
            if self.setup.links.get(target, target) in self.costs:
                for packet in in_packets(list(dict.fromkeys(self.outbox[target]))):
                    self.send(target, packet)
        self.changed, self.questions, self.outbox = set(), [], {}

    def can_take(self, destination: str, offer: Distance) -> bool:
        return is_feasible(offer, self.sources.get(f"{destination}|{offer.origin}"))

    def candidates(self, destination: str) -> tuple[list[Route], list[Route]]:
        """The feasible routes, and the others."""
        if destination == self.name and self.has_stub:
            return [Route(Distance(self.name, self.seqno, 0), "", self.name)], []
        feasible: list[Route] = []
        others: list[Route] = []
        for neighbour, offer in self.offers.get(destination, {}).items():
            link = self.setup.links[neighbour]
            if (
                metric := offer.metric + self.costs[link]
            ) < INFINITY and neighbour not in self.deaf:
                route = Route(Distance(offer.origin, offer.seqno, metric), neighbour, link)
                (feasible if self.can_take(destination, offer) else others).append(route)
        return feasible, others

    def select(self, destination: str) -> None:
        old, (feasible, others) = self.routes.get(destination), self.candidates(destination)
        present = old.neighbour if old else None
        new = min(feasible, key=lambda r: (r.distance.metric, r.neighbour != present), default=None)
        if new:
            self.routes[destination] = new
            self.install(destination, new.distance.metric, [new.neighbour] if new.neighbour else [])
            self.trigger(destination, old, new)
        elif old:
            del self.routes[destination]
            self.install(destination, INFINITY)
            for link in self.costs:
                if link != old.link:
                    self.queue(link, self.retraction(destination))
            if old.neighbour:  # 3.8.2.1
                self.request(destination, old.distance, self.heard, by_multicast=True)
        for route in others:  # 3.8.2.2
            if new is None or route.distance.metric < new.distance.metric:
                self.request(destination, route.distance, {route.neighbour})

    def trigger(self, destination: str, old: Route | None, new: Route) -> None:
        """A new seqno alone is no news, unless it answers a request."""
        origin, _, metric = new.distance
        request = self.requests.get(destination)
        is_answer = request and request.is_met_by(new) and not request.is_met_by(old)
        if is_answer:
            del self.requests[destination]
            self.cancel_timer("request", destination)
        if is_answer or not old or (old.distance.origin, old.distance.metric) != (origin, metric):
            for link in self.costs:
                self.advertise(link, [destination])
        elif old.link != new.link:
            self.advertise(old.link, [destination])
        if old and old.link != new.link:
            self.queue(new.link, self.retraction(destination))  # split horizon begins

    # Output (3.7)

    def advertise(self, link: str, destinations: Iterable[str]) -> None:
        """Under split horizon (3.7.4), and keeping the feasibility distances (3.7.3)."""
        sources = []
        for destination in sorted(destinations):
            distance, _, learnt_on = self.routes[destination]
            if learnt_on != link:
                origin, seqno, metric = distance
                sources.append(source := f"{destination}|{origin}")
                if is_feasible(distance, self.sources.get(source)):
                    self.sources[source] = distance
                self.queue(link, Update(destination, metric, origin, seqno, self.timers.update))
        self.set_timers("source", _SOURCE_LIFETIME, sources)

    def retraction(self, destination: str) -> Update:
        return Update(destination, INFINITY, "", 0, self.timers.update)

    def queue(self, target: str, *tlvs: Tlv) -> None:
        self.outbox.setdefault(target, []).extend(tlvs)

    def on_forced_update(self, link: str) -> None:
        if link in self.costs:
            self.advertise(link, self.routes)

    # Requests (3.8)

    def request(
        self, destination: str, wanted: Distance, neighbours: set[str], by_multicast: bool = False
    ) -> None:
        if (source := self.sources.get(f"{destination}|{wanted.origin}")) is None:
            return  # nothing was advertised, so every offer is feasible
        # A neighbour that lags need only catch up. Asking for more would never end where each
        # new seqno comes sooner over a dearer path.
        seqno = (source.seqno + (not is_newer(source.seqno, wanted.seqno))) % _SEQNOS
        question = SeqnoRequest(destination, wanted.origin, seqno, _REQUEST_HOPS)
        if unasked := self.enter_request(question, neighbours):
            self.note("seqno-request", destination, f"it needs seqno {question.seqno}")
            for target in self.costs if by_multicast else unasked:
                self.queue(target, question)

    def enter_request(self, question: SeqnoRequest, neighbours: set[str]) -> list[str]:
        """Returns those of the neighbours that were not asked for as much already."""
        destination, origin, seqno, _ = question
        request = self.requests.get(destination)
        if request is None or request.origin != origin or is_newer(seqno, request.seqno):
            request = Request(origin, seqno)
        if unasked := sorted(neighbours - request.asked):
            self.requests[destination] = request._replace(asked=request.asked | neighbours)
            self.set_timer("request", _REQUEST_TIMEOUT * 2**request.repeats, destination)
        return unasked

    def repeat_request(self, destination: str) -> None:
        request, route = self.requests.pop(destination), self.routes.get(destination)
        limit = route.distance.metric if route else INFINITY
        is_needed = any(other.distance.metric < limit for other in self.candidates(destination)[1])
        if is_needed and request.repeats < _REQUEST_REPEATS:
            self.requests[destination] = Request(*request[:2], repeats=request.repeats + 1)
            self.changed.add(destination)

    def answer(self, neighbour: str, question: RouteRequest | SeqnoRequest) -> None:
        destination, link = question.destination, self.setup.links[neighbour]
        route = self.routes.get(destination)
        if destination == EVERYTHING:
            self.advertise(link, self.routes)
        elif isinstance(question, RouteRequest) and (route is None or route.link == link):
            self.queue(link, self.retraction(destination))
        elif route is None:
            return
        elif isinstance(question, RouteRequest) or Request(*question[1:3]).is_met_by(route):
            self.advertise(link, [destination])
        elif not route.neighbour:
            self.seqno = (self.seqno + 1) % _SEQNOS
            self.note("new-seqno", destination, f"seqno {self.seqno}, as asked", neighbour)
            self.select(destination)
            for each in self.costs:
                self.advertise(each, [destination])
        elif question.hops > 1:
            self.forward(neighbour, question, route)

    def forward(self, asker: str, question: SeqnoRequest, selected: Route) -> None:
        """3.8.1.2: to one neighbour, along a feasible route if there is one."""
        feasible, others = self.candidates(question.destination)
        onward = (r.neighbour for r in (selected, *feasible, *others) if r.neighbour != asker)
        if (neighbour := next(onward, None)) and self.enter_request(question, {neighbour}):
            self.queue(neighbour, question._replace(hops=question.hops - 1))

    # Timers

    def repeat(self, timer: str, interval: float) -> None:
        """An interval is a promise, so the jitter only shortens it."""
        self.set_timer(timer, 0.9 * interval, spread=0.1 * interval)

    def on_timer(self, name: str, subject: str) -> None:
        destination, _, peer = subject.partition("|")
        if name == "hello":
            for link in self.costs:
                self.greet(link)
            self.repeat(name, self.timers.hello)
        elif name == "update":
            for link in self.costs:
                self.advertise(link, self.routes)
            self.repeat(name, self.timers.update)
        elif name == "neighbour":
            self.note("neighbour-lost", "", "its hellos have stopped", subject)
            self.forget(subject)
            self.lost.add(subject)
            self.greet(self.setup.links[subject])
        elif name == "ihu":
            self.set_deaf(subject, True)
        elif name == "route":
            self.note("timeout", destination, "no update within the hold time", peer)
            self.drop_offers(peer, [destination])
        elif name == "request":
            self.repeat_request(subject)
        elif name == "source":
            del self.sources[subject]
            self.changed.add(destination)

    def describe(self, destination: str) -> Mapping[str, object]:
        route = self.routes.get(destination)
        best = self.sources.get(f"{destination}|{route.distance.origin if route else destination}")
        return {"seqno": best.seqno, "feasibility_distance": best.metric} if best else {}
