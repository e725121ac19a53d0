"""A capture's adverts as a pandas frame, with a row for each advertised route.

Routers repeat themselves, so each distinct route is decoded once, and rows hold only its number.
"""

from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dvlab.analysis.capture.container import Capture, too_large
from dvlab.analysis.capture.datagrams import Datagram
from dvlab.analysis.capture.linklayer import CaptureLink, link_names
from dvlab.analysis.capture.traffic import protocol_messages
from dvlab.analysis.runfolder import RunFolder
from dvlab.common import runformat
from dvlab.routers.wire.addresses import link_local
from dvlab.routers.wire.base import Advert, WireProtocol
from dvlab.routers.wire.errors import MalformedError

MOST_ADVERTS = 25_000_000
MOST_DISTINCT_ADVERTS = 3_000_000
_MESSAGES_BETWEEN_PROGRESS = 50_000

_Sender = tuple[str, CaptureLink]


@dataclass(frozen=True)
class Adverts:
    # The columns of adverts.csv with times since 1970, and `reachable`; with RIP also
    # `version`, `next_hop` and `tag`.
    frame: pd.DataFrame
    messages: Counter[str]  # by protocol
    payload_bytes: int


class _Route(NamedTuple):
    advert: Advert
    is_reachable: bool
    problem: str = ""  # why it is left out


class _RouteNumbers(dict[Hashable, int]):
    """Numbers one wire protocol's routes by their places in a list that all share."""

    def __init__(self, wire: WireProtocol, routes: list[_Route], infinity: float | None) -> None:
        self._wire, self._routes = wire, routes
        self._infinity = infinity if infinity and wire.infinity < inf else wire.infinity

    def __missing__(self, route: Hashable) -> int:
        try:
            advert = self._wire.advert(route)
            self._routes.append(_Route(advert, advert.metric < self._infinity))
        except MalformedError as error:
            self._routes.append(_Route(Advert("", nan, ""), False, f"{self._wire.title}: {error}"))
        number = self[route] = len(self._routes) - 1
        return number


def read_adverts(
    capture: Capture, infinity: float | None = None, progress: Callable[[str], None] | None = None
) -> Adverts:
    """`infinity` is the routers', where it is not the standard's."""
    reader = _Reader(capture.skipped, infinity)
    for number, message in enumerate(protocol_messages(capture), start=1):
        reader.add(message)
        if len(reader.rows) > MOST_ADVERTS:
            raise too_large(capture.path, f"{MOST_ADVERTS:,} advertised routes")
        if len(reader.routes) > MOST_DISTINCT_ADVERTS:
            raise too_large(capture.path, f"{MOST_DISTINCT_ADVERTS:,} different advertised routes")
        if progress and not number % _MESSAGES_BETWEEN_PROGRESS:
            progress(f"read {number:,} routing packets")
    return Adverts(reader.frame(), reader.messages, reader.payload_bytes)


class _Reader:
    def __init__(self, skipped: Counter[str], infinity: float | None) -> None:
        self.routes: list[_Route] = []
        self.rows = array("i")  # the number of each row's route
        self.messages: Counter[str] = Counter()
        self.payload_bytes = 0
        self._skipped = skipped
        self._infinity = infinity
        self._numbers: dict[WireProtocol, _RouteNumbers] = {}
        self._senders: dict[_Sender, int] = {}
        self._aliases: dict[_Sender, str] = {}
        self._offers: dict[_Sender, dict[str, Advert]] = defaultdict(dict)
        self._packets: list[tuple[float, int, float, int]] = []  # time, sender, version, rows

    def add(self, message: Datagram) -> None:
        wire, sender = message.wire, (message.source, message.link)
        self.payload_bytes += message.size
        try:
            label, routes, problems, version, alias = wire.contents(
                message.payload, message.source_port
            )
        except MalformedError as error:
            self._skipped[f"{wire.title}: {error}"] += 1
            return
        self.messages[label] += 1
        for problem in problems or ["message cut short"] * (len(message.payload) < message.size):
            self._skipped[f"{wire.title}: {problem}"] += 1
        if alias:
            self._aliases[sender] = alias
        if wire.retracts_all:
            routes = list(_spell_out(map(wire.advert, routes), self._offers[sender], wire.infinity))
        if wire not in self._numbers:
            self._numbers[wire] = _RouteNumbers(wire, self.routes, self._infinity)
        self.rows.extend(map(self._numbers[wire].__getitem__, routes))
        number = self._senders.setdefault(sender, len(self._senders))
        self._packets.append((message.time, number, version or nan, len(routes)))

    def frame(self) -> pd.DataFrame:
        times, senders, versions, sizes = np.array(self._packets, float).reshape(-1, 4).T
        packet = np.repeat(np.arange(len(times), dtype=np.int32), sizes.astype(np.intp))
        route = np.frombuffer(self.rows, np.intc)
        if problems := {at: each.problem for at, each in enumerate(self.routes) if each.problem}:
            counts = np.bincount(route)
            for at, problem in problems.items():
                self._skipped[problem] += int(counts[at])
            is_sound = ~np.isin(route, list(problems))
            packet, route = packet[is_sound], route[is_sound]
        sender = senders.astype(np.int32)[packet]
        links = link_names({link for _, link in self._senders})
        adverts = [each.advert for each in self.routes]
        columns = {
            "time": times[packet],
            "sender": _texts([self._aliases.get(key, key[0]) for key in self._senders], sender),
            "destination": _texts([advert.destination for advert in adverts], route),
            "metric": np.array([advert.metric for advert in adverts], float)[route],
            "link": _texts([links[link] for _, link in self._senders], sender),
            "kind": _texts([advert.kind for advert in adverts], route),
            "reachable": np.array([each.is_reachable for each in self.routes], bool)[route],
        }
        if any(advert.next_hop for advert in adverts):
            columns |= {
                "version": _small_numbers(versions)[packet],
                "next_hop": _texts([advert.next_hop for advert in adverts], route),
                "tag": _small_numbers(np.array([advert.tag for advert in adverts], float))[route],
            }
        return pd.DataFrame(columns, copy=False)


def _spell_out(
    adverts: Iterable[Advert], offers: dict[str, Advert], infinity: float
) -> Iterator[Advert]:
    """Turn a retraction of everything into one for each of the sender's standing offers."""
    for advert in adverts:
        for name in [advert.destination] if advert.destination else list(offers):
            if advert.metric < infinity:
                offers[name] = advert
            else:
                offers.pop(name, None)
            yield advert._replace(destination=name)


def _texts(values: Iterable[str | None], places: NDArray[Any]) -> Any:
    """A categorical column of the values at those places."""
    codes, texts = pd.factorize(np.array(list(values), object))
    codes = codes.astype(np.min_scalar_type(-len(texts) - 1))
    return pd.Categorical.from_codes(codes[places], pd.Index(texts, dtype=str), validate=False)


def _small_numbers(values: NDArray[np.float64]) -> NDArray[Any]:
    return values if np.isnan(values).any() else values.astype(np.uint16)


def run_adverts(run: RunFolder) -> pd.DataFrame:
    """The adverts of an emulated run, in protocol time and with the scenario's names."""
    infinity = min(map(run.infinity, run.topology.routers))
    frame = read_adverts(Capture(run.path / runformat.CAPTURE), infinity).frame
    addresses = run.facts["addresses"]
    routers = {a: name for name, links in addresses["interfaces"].items() for a in links.values()}
    routers |= {link_local(address): name for address, name in routers.items()}
    subnets = {p: name for name, p in (addresses["stubs"] | addresses["subnets"]).items()}
    return frame.assign(
        time=run.protocol_time(frame["time"].to_numpy()).round(6),
        sender=_renamed(frame["sender"], routers),
        destination=_renamed(frame["destination"], subnets),
    )


def _renamed(column: pd.Series, names: Mapping[str, str]) -> Any:
    return _texts(
        (names.get(old, old) for old in column.cat.categories), column.cat.codes.to_numpy()
    )
