"""Learning from the routers' reports whether anything is still under way."""

import time
from collections.abc import Iterator, Mapping

from dvlab.routers.process.briefing import Clock, Report
from dvlab.supervisor.emulation.network.wiring import Wiring
from dvlab.supervisor.emulation.routers.manager import RouterManager
from dvlab.supervisor.emulation.sandbox.health import Health
from dvlab.supervisor.emulation.sandbox.loop import EventLoop
from dvlab.supervisor.emulation.switch.relay import Relay
from dvlab.supervisor.stage import Conditions
from dvlab.topologies.model import Pair

Reports = Mapping[str, Report]

_SECONDS_UNTIL_MISSING = 2


class InFlight:
    def __init__(
        self,
        conditions: Conditions,
        wiring: Wiring,
        routers: RouterManager,
        relay: Relay,
        loop: EventLoop,
        clock: Clock,
        health: Health,
    ) -> None:
        self._conditions = conditions
        self._wiring = wiring
        self._routers = routers
        self._relay = relay
        self._loop = loop
        self._clock = clock
        self._health = health

    def clear_switch(self) -> None:
        """Wait until what entered the switch so far has come out, and count what never does.

        Then the routers have dealt with all that the controller passed, and the controller has
        seen all that they sent in return.
        """
        relay, ports = self._relay, self._wiring.ports
        given, sent, unread = dict(relay.given), {}, {}

        def all_is_read() -> bool:
            reports = self._routers.reports()
            for port, interface in ports.items():
                if (report := reports.get(interface.router)) and report.datagrams:
                    sent[port], received = report.datagrams[interface.link]
                    unread[port] = max(0, given.get(port, 0) - received)
            return not any(unread.values())

        def all_is_taken() -> bool:
            return all(relay.taken[port] >= count for port, count in sent.items())

        self._loop.poll(all_is_read, time.monotonic() + _SECONDS_UNTIL_MISSING, 0.001)
        began = time.monotonic()
        if self._loop.wait(all_is_taken, _SECONDS_UNTIL_MISSING) and self._clock.origin:
            self._health.saw_lateness((time.monotonic() - began) * self._clock.scale)
        for port, count in sent.items():
            untaken = max(0, count - relay.taken[port])
            self._health.dropped += untaken + unread[port]
            relay.taken[port] += untaken
            relay.given[port] -= unread[port]

    def have_shaken_hands(self) -> bool:
        """Whether all started neighbours that can hear each other share a session."""
        reports = self._routers.reports()
        started = {name for name, report in reports.items() if report.started}
        return all(
            _share_session(reports, a, b)
            for a, b in self._pairs(reports)
            if self._hear_each_other(a, b) and started.issuperset((a, b))
        )

    def is_at_rest(self, reports: Reports) -> bool:
        """Whether sessions match the links, and every message that is not held has arrived.

        The reports are of different instants. But as each link's counts agree, no message
        crossed between them, so together they are a state that the network could be in.
        """
        return all(report.started for report in reports.values()) and all(
            self.has_arrived(reports, (a, b))
            if self._hear_each_other(a, b)
            else b not in reports[a].sessions
            for a, b in self._pairs(reports)
        )

    def has_arrived(self, reports: Reports, pair: Pair) -> bool:
        a, b = pair
        if not _share_session(reports, a, b):
            return False
        held = len(self._relay.queues.get(pair, ()))
        return reports[a].sessions[b].sent - held == reports[b].sessions[a].received

    def _hear_each_other(self, a: str, b: str) -> bool:
        return self._conditions.can_talk(a, b) and self._conditions.can_talk(b, a)

    def _pairs(self, reports: Reports) -> Iterator[Pair]:
        return ((a, b) for a in reports for b in self._conditions.neighbours[a])


def _share_session(reports: Reports, a: str, b: str) -> bool:
    if a not in reports or b not in reports:
        return False
    here, there = reports[a].sessions.get(b), reports[b].sessions.get(a)
    return bool(here and there and (here.own, here.peer) == (there.peer, there.own))
