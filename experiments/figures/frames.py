"""The whole network at chosen moments of a run."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

from dvlab.analysis.measures.history import parse_state, routes_at, states_at
from dvlab.analysis.measures.paths import network_after, right_routes
from dvlab.analysis.replay.flights import Flights
from dvlab.analysis.runfolder import MessageRow, RouteRow, RunFolder
from dvlab.analysis.summary import all_loops
from dvlab.properties.routes import RightRoutes
from dvlab.topologies.live import LiveNetwork


@dataclass(frozen=True)
class NetworkView:
    time: float
    network: LiveNetwork
    routes: dict[str, RouteRow]
    states: dict[str, dict[str, str]]
    in_flight: list[MessageRow]
    looping: set[str]
    blocked: set[str]  # without a route, although a path exists
    wrong: set[str]  # with anything but a shortest path

    def values(self, router: str, *keys: str) -> tuple[float, ...]:
        """The router's distance, and these numbers of its protocol's state."""
        state = self.states.get(router, {})
        return self.routes[router].metric, *(float(state.get(key, inf)) for key in keys)

    def showing(self, messages: list[MessageRow]) -> "NetworkView":
        return replace(self, in_flight=messages)

    @property
    def waiting(self) -> set[str]:
        """Those that have asked their neighbours, and await an answer."""
        return {
            router
            for router, state in self.states.items()
            if state.get("state", "").startswith(("active", "blocked", "following"))
            or state.get("voucher") == "false"
        }

    def sent(self, sender: str, kind: str, *keys: str) -> dict[str, tuple[float, ...]]:
        """By receiver, the distance and these fields of such a message in flight."""
        return {
            row.receiver: (row.metric or 0, *(float(parse_state(row.detail)[key]) for key in keys))
            for row in self.in_flight
            if (row.sender, row.kind) == (sender, kind)
        }


class RunHistory:
    """A run that watches one destination."""

    def __init__(self, run: RunFolder) -> None:
        self.run = run
        self.destination = run.watch or run.destinations[0]
        self.start = run.faults[-1].time if run.faults else 0
        self._loops = all_loops(run)
        self._networks: dict[int, tuple[LiveNetwork, RightRoutes]] = {}

    def at(self, time: float, before_faults: bool = False) -> NetworkView:
        """After all that happened up to and at that time."""
        run, destination = self.run, self.destination
        network, paths = self._network(
            sum(f.time < time or (f.time == time and not before_faults) for f in run.faults)
        )
        routes = routes_at(run, destination, time)
        others = [routes[router] for router in paths.costs if router != destination]
        reachable = paths.metrics(destination)
        loops = [
            loop for loop in self._loops if loop.start <= time and (time < loop.end or loop.lasted)
        ]
        return NetworkView(
            time,
            network,
            routes,
            states_at(run, destination, time),
            [row for row, end in self._flights if row.time <= time < end],
            {router for loop in loops for router in loop.routers},
            {row.router for row in others if row.router in reachable and not row.next_hops},
            set(
                paths.objections(
                    destination, {r: (row.metric, row.next_hops) for r, row in routes.items()}
                )
            ),
        )

    def step(self, number: int) -> NetworkView:
        """Under `steps`: 0 is the last fault, and 1 its detection."""
        return self.at(self.start + number)

    @cached_property
    def steps(self) -> list[NetworkView]:
        """From step 0 to the first with all routes right and nothing in flight, or to the end."""
        frames = [self.step(0)]
        while frames[-1].time < self.run.end_time:
            frames.append(self.step(len(frames)))
            if not frames[-1].wrong and not frames[-1].in_flight:
                break
        return frames

    def last_change(self, with_state: bool = True) -> int:
        """The last step that changes a route or a router's state: the papers' count."""
        times = [row.time for row in self.run.routes]
        times += [event.time for event in self.run.events if with_state and event.kind == "state"]
        return int(max(t for t in [self.start, *times] if t <= self.steps[-1].time) - self.start)

    def messages(self) -> int:
        """How many are sent in those steps."""
        end = self.steps[-1].time
        return sum(
            row.event == "sent" and self.start < row.time <= end for row in self.run.messages
        )

    def ever(self, mark: str) -> set[str]:
        """The routers that are `looping` or `blocked` at some step."""
        return {router for frame in self.steps for router in getattr(frame, mark)}

    def _network(self, faults: int) -> tuple[LiveNetwork, RightRoutes]:
        if faults not in self._networks:
            network = network_after(self.run, faults)
            self._networks[faults] = network, right_routes(self.run, network)
        return self._networks[faults]

    @cached_property
    def _flights(self) -> list[tuple[MessageRow, float]]:
        return list(_flights(self.run))


def _flights(run: RunFolder) -> Iterator[tuple[MessageRow, float]]:
    """Each message, and when it arrived or was dropped."""
    flights = Flights(run)
    for number, row in enumerate(run.messages):
        flights.note(row, number)
    for flight in flights.all:
        if flight.end is not None:
            yield flight.message, run.messages[flight.end].time
        elif flight.held is not None or not run.facts["summary"]["converged"]:
            yield flight.message, inf


def flaws(run: RunFolder) -> list[str]:
    """What went wrong in a run, in words that follow "it"."""
    summary = run.facts["summary"]
    found = {
        "loops": summary["loops"],
        "counts to infinity": summary["counted_to_infinity"],
        "ends wrong": summary["converged"] and not summary["correct"],
        "never goes quiet": not summary["converged"],
    }
    return [words for words, is_so in found.items() if is_so]


def outcome(run: RunFolder) -> str:
    return " and ".join(flaws(run)) or "has no loop"


def frame_rows(frames: Iterable[tuple[str, NetworkView]]) -> Iterator[dict[str, object]]:
    """A row for each router in each named frame."""
    for panel, frame in frames:
        for router, route in frame.routes.items():
            state = frame.states.get(router, {})
            messages = (
                f"{row.kind} to {row.receiver}: metric={row.metric} {row.detail}".strip()
                for row in frame.in_flight
                if row.sender == router
            )
            yield {
                "panel": panel,
                "time": frame.time,
                "router": router,
                "metric": route.metric,
                "next_hops": "|".join(route.next_hops),
                "state": " ".join(f"{key}={value}" for key, value in state.items()),
                "looping": router in frame.looping,
                "blocked": router in frame.blocked,
                "in_flight": "|".join(messages),
            }
