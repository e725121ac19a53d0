"""A scenario made ready to run: what each router is, what it is told, and what is recorded."""

import dataclasses
from heapq import nlargest
from typing import Any

from dvlab.common.document import from_plain
from dvlab.common.errors import InputError
from dvlab.routers.daemons.daemon import Daemon
from dvlab.routers.description import RouterKind
from dvlab.routers.protocol import Protocol, Setup
from dvlab.routers.recording import Recording
from dvlab.routers.registry import load_kind
from dvlab.steps import Cost, WaitMessage, WaitRoute
from dvlab.supervisor.scenario.model import Scenario
from dvlab.supervisor.scenario.settings import build_settings
from dvlab.topologies.hops import horizon_notice

_MOST_ROUTERS_RECORDED_IN_DETAIL = 12


class Plan:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.topology = scenario.topology
        self.kinds = {name: load_kind(name) for name in scenario.protocols}
        self.daemons = {name: k for name, k in self.kinds.items() if issubclass(k, Daemon)}
        self.options = self._settings("Options", scenario.options)
        self.timers = self._settings("Timers", scenario.timers)
        self._check_time_scale()
        longest_path = self._longest_path()
        self.infinities = {
            name: kind.infinity_for(self.options[name], longest_path)
            for name, kind in self.kinds.items()
        }
        some_kind = next(iter(self.kinds.values()))  # all that can be mixed agree on these
        self.wire_protocol = some_kind.wire_protocol
        self.reliable = some_kind.reliable
        self.hop_count = some_kind.hop_count
        self.recording = Recording(
            self._recorded(), self._is_detailed(), getattr(some_kind, "field_names", ())
        )
        self.destinations = self._routed()

    def kind(self, router: str) -> type[RouterKind]:
        return self.kinds[self.scenario.protocol_of(router)]

    def protocol(self, router: str) -> type[Protocol]:
        if not issubclass(kind := self.kind(router), Protocol):
            name = self.scenario.protocol_of(router)
            raise InputError(f"{name} is a real daemon, which only the mininet engine can run")
        return kind

    def setup(self, router: str) -> Setup:
        name = self.scenario.protocol_of(router)
        links = {peer: link.name for peer, link in self.topology.neighbours[router].items()}
        settings = self.options[name], self.timers[name], self.infinities[name]
        return Setup(router, *settings, self.destinations, links)

    def infinity(self, router: str) -> float:
        return self.infinities[self.scenario.protocol_of(router)]

    @property
    def storm_limit(self) -> int:
        # A protocol that floods speaks of every router, whatever the destinations.
        on_a_link = max(1000 * len(self.destinations), 4 * len(self.topology.routers))
        return self.scenario.storm_limit or max(20_000, on_a_link * len(self.topology.links))

    def notices(self) -> list[str]:
        """What the user should know before trusting the result."""
        notices = list(self.scenario.notes)
        costs = self.topology.has_costs or any(isinstance(s, Cost) for s in self.scenario.steps)
        for name, kind in self.kinds.items():
            if kind.hop_count and costs:
                notices.append(f"{name} counts hops: it ignores the link costs, as does `correct`")
            reach = name, kind.own_metric, self.infinities[name]
            if kind.hop_count and (too_far := horizon_notice(self.topology, *reach)):
                notices.append(too_far)
            if kind.known_flaws:
                notices.append(f"{name} is as published, with known flaws: {kind.known_flaws}")
        return notices

    def describe_protocols(self) -> dict[str, dict[str, Any]]:
        """What the analysis needs to know of each protocol in use."""
        return {
            name: {
                "family": kind.family,
                "wire_protocol": kind.wire_protocol.name,
                "reliable": kind.reliable,
                "hop_count": kind.hop_count,
                "own_metric": kind.own_metric,
                "infinity": self.infinities[name],
                "options": dataclasses.asdict(self.options[name]),
                "timers": dataclasses.asdict(self.timers[name]),
            }
            for name, kind in self.kinds.items()
        }

    def _settings(self, attribute: str, values: object) -> dict[str, Any]:
        given = {key.text(): node for key, node in from_plain(values, self.scenario.name).pairs()}
        return {
            name: build_settings(getattr(kind, attribute), given, attribute == "Timers")
            for name, kind in self.kinds.items()
        }

    def _check_time_scale(self) -> None:
        if (scale := self.scenario.time_scale) is None:
            return
        for name, daemon in self.daemons.items():
            possible = daemon.scale_within(self.timers[name], scale * 1.01)
            if possible < scale * 0.98:
                raise InputError(
                    f"{self.scenario.name}: {name} cannot run at time scale {scale:g}, since its "
                    f"timers go from {daemon.shortest_period:g} s up in steps of "
                    f"{daemon.timer_unit:g} s; the next lower scale is {possible:.3g}"
                )

    def _longest_path(self) -> float:
        costs = [link.cost for link in self.topology.links]
        costs += [step.cost for step in self.scenario.steps if isinstance(step, Cost)]
        return sum(nlargest(len(self.topology.routers) - 1, costs))

    def _recorded(self) -> frozenset[str]:
        scenario = self.scenario
        if scenario.watch is None:
            return frozenset(self.topology.routers)
        waited_for = [
            s.destination for s in scenario.steps if isinstance(s, WaitRoute | WaitMessage)
        ]
        return frozenset([scenario.watch, *waited_for, *(p.target for p in scenario.probes)])

    def _routed(self) -> frozenset[str]:
        # RMTI learns its loops from all destinations, and daemons route them all anyway.
        if self.scenario.route_all or self.wire_protocol.routes_links or self.daemons:
            return frozenset(self.topology.routers)
        return self.recording.destinations

    def _is_detailed(self) -> bool:
        if self.scenario.record_messages is not None:
            return self.scenario.record_messages
        is_small = len(self.topology.routers) <= _MOST_ROUTERS_RECORDED_IN_DETAIL
        return is_small or self.scenario.watch is not None
