"""A daemon as a running router: it is stopped and continued by signals, and looked at.

A look takes the next hops from the kernel's table, and the metrics, which that lacks, from the
daemon's. There is one whenever the kernel or the wire suggests a change, and always before news
from the daemon goes on to a neighbour. So no metric is missed that another router acts on.
"""

from __future__ import annotations

import signal
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dvlab.routers.daemons.daemon import Attachment, Daemon, Post, Table
from dvlab.routers.host import NO_ROUTE, Route, Status
from dvlab.routers.messages import Packet
from dvlab.routers.process.briefing import Briefing, News, Outset, Report, View
from dvlab.routers.rip.settings import FAMILY as RIP
from dvlab.supervisor.emulation.daemons.kernel import Kernel
from dvlab.supervisor.emulation.daemons.programs import Programs
from dvlab.supervisor.emulation.network.hosts import STUB
from dvlab.supervisor.emulation.routers.running import Order
from dvlab.supervisor.emulation.sandbox.system import SCRATCH

if TYPE_CHECKING:
    from dvlab.supervisor.emulation.stage import EmulatedStage

# Real seconds: for a daemon to take a packet in, or the switch to bring one from it; for its
# routes to reach the kernel; and between two looks that nothing prompts, for each router.
_MOMENT, _INSTALLING, _IDLE_A_ROUTER = 0.025, 0.25, 0.025
_JITTER = 1.25  # no daemon stretches a period by more
_STARTERS = ThreadPoolExecutor(6)
_ORDERS_WITHOUT_WORK = ("fall_silent", "set_carrier", "set_stub", "freeze")


class DaemonRouter:
    def __init__(
        self,
        kind: type[Daemon],
        briefing: Briefing,
        stage: EmulatedStage,
        listen: Callable[[News], None],
    ) -> None:
        self.answers: deque[Any] = deque()
        self._kind = kind
        self._briefing = briefing
        self._name = name = briefing.router
        self._stage = stage
        self._loop = stage.testbed.loop
        self._listen = listen
        addresses = stage.testbed.wiring.addresses
        prefixes = addresses.stubs | (addresses.subnets if kind.family == RIP else {})
        self._destinations = {prefix: destination for destination, prefix in prefixes.items()}
        self._peers = {at: peer for each in briefing.interfaces for peer, at in each.peers.items()}
        self._host_pid = stage.testbed.network.hosts[name].pid
        with stage.testbed.network.inside(name):
            self._kernel = Kernel(self._host_pid)
        self._earlier_overflows = self._kernel.overflows()
        self._starting: Future[None] | None = None
        self._is_running = False
        self._new_costs: dict[str, float] = {}
        self._routes: dict[str, Route] = {}
        self._disputed: set[str] = set()  # prefixes on which the kernel and the daemon differ
        self._adjacent: dict[str, bool] | None = None
        self._unread: list[tuple[str, Packet]] = []
        self._offers: set[tuple[str, str]] = set()  # neighbour and destination, since the mark
        self._next_look = inf
        self._disturbed_at = self._marked_at = self._changed_at = -inf

    @property
    def pids(self) -> list[int]:
        return self._programs.pids if self._starting else []

    def order(self, order: Order, *arguments: Any) -> None:
        if order not in _ORDERS_WITHOUT_WORK:
            getattr(self, order)(*arguments)

    def kill(self) -> None:
        self._is_running = False
        self._loop.forget(self._kernel.changes.fileno())
        self._kernel.close()
        if self._starting:
            self._programs.kill()

    # Orders

    def start(self, outset: Outset) -> None:
        stage, name = self._stage, self._name
        plan, addresses = stage.plan, stage.testbed.wiring.addresses
        protocol = plan.scenario.protocol_of(name)
        attachments = tuple(
            Attachment(each.device, int(outset.costs[each.link]), len(each.peers) > 1)
            for each in self._briefing.interfaces
        )
        home = Path(SCRATCH, f"daemon-{self._host_pid}-{self._briefing.life}")
        stub = STUB, addresses.stubs[name], addresses.stub_address(name)
        settings = plan.options[protocol], plan.timers[protocol], self._briefing.time_scale
        self._daemon = self._kind(Post(home, attachments, *stub, *settings))
        stage.testbed.network.prepare_for_daemon(name, self._kind.needs_ipv6)
        self._programs = Programs(self._daemon, protocol, name, stage.record.folder / "logs")
        self._starting = _STARTERS.submit(self._programs.start, self._host_pid)
        self._loop.watch(self._kernel.changes.fileno(), self._kernel_changed)

    def pause(self) -> None:
        if self._is_running:
            time.sleep(max(0, self._disturbed_at + _MOMENT - time.monotonic()))
            self.look()
            self._programs.send_signal(signal.SIGSTOP)
            self._is_running, self._disturbed_at = False, time.monotonic()

    def begin_batch(self) -> None:
        """The steps are in place, and another daemon may take longer to start than a hello."""
        if self._starting:
            self._programs.send_signal(signal.SIGCONT)

    def resume(self, origin: float) -> None:
        self._programs.send_signal(signal.SIGCONT)
        self._is_running, self._next_look = True, inf
        for each in self._briefing.interfaces:
            if (cost := self._new_costs.pop(each.link, None)) is not None:
                self._daemon.set_cost(self._programs.ask, each.device, int(cost))
        self._look_within(0)

    def set_cost(self, link: str, cost: float) -> None:
        self._new_costs[link] = cost

    def mark(self) -> None:
        self._marked_at = time.monotonic()
        self._offers.clear()

    def view(self) -> None:
        self.look()
        self.answers.append(View(dict(self._routes), {}, {}))

    def report(self, rounds: int, expect_refresh: bool) -> None:
        """Answered once it has started, or once its last packets before a pause are in."""
        is_draining = not self._is_running and time.monotonic() < self._disturbed_at + _MOMENT
        if is_draining or (self._starting and not self._starting.done()):
            self._loop.at(time.monotonic() + _MOMENT / 4, self.report, rounds, expect_refresh)
            return
        if self._starting:
            self._starting.result()
        status = Status(
            busy=not self._is_running,
            changed=self._changed_at > self._marked_at,
            settled=self._is_running and self._is_settled(rounds, expect_refresh),
        )
        overflows = self._kernel.overflows() - self._earlier_overflows
        self.answers.append(Report(status, True, {}, {}, overflows))

    def _is_settled(self, rounds: int, expect_refresh: bool) -> bool:
        """Whole rounds have passed, neighbours are in step, and routes match the offers."""
        quiet = rounds * _JITTER * self._daemon.round_time / self._briefing.time_scale
        if time.monotonic() < self._marked_at + quiet + _INSTALLING or not self._is_in_step():
            return False
        # Babel may turn an offer down for a while, until the destination confirms it.
        lacking = set(self._destinations.values()) - self._routes.keys() - {self._name}
        if any(destination in lacking for _, destination in self._offers):
            return False
        return not (expect_refresh and self._kind.refreshes_routes) or all(
            (hop, destination) in self._offers
            for destination, (_, hops) in self._routes.items()
            for hop in hops
        )

    def _is_in_step(self) -> bool:
        if self._adjacent is None:
            return True
        name, conditions = self._name, self._stage.conditions
        return all(
            self._adjacent.get(address, False)
            if conditions.can_talk(name, peer)
            else address not in self._adjacent
            for address, peer in self._peers.items()
            if conditions.held.isdisjoint([(name, peer), (peer, name)])
        )

    def catch_up(self) -> None:
        """In a pause, take in what has been sent to it.

        On waking, a daemon may run its timers before it reads. Its periodic update would then
        come after the script's steps, and yet know nothing of a message from before them.
        """
        self._stage.testbed.flush()
        self._programs.send_signal(signal.SIGCONT)
        self._is_running = True
        self.look()  # the daemon may answer this one before it reads, but not the next
        self.pause()

    # Looking

    def was_given(self, sender: str, packet: Packet) -> None:
        self._disturbed_at = now = time.monotonic()
        self._unread.append((sender, packet))
        plan, network = self._stage.plan, self._stage.conditions.network
        cost = 1 if plan.hop_count else network.cost(self._name, sender)
        for destination, metric in packet.adverts():
            is_usable = metric is not None and metric + cost < plan.infinity(self._name)
            (self._offers.add if is_usable else self._offers.discard)((sender, destination))
        if not self._kind.refreshes_routes:  # each of its messages is news
            self._changed_at = now
        self._look_within(_MOMENT)

    def _kernel_changed(self) -> None:
        self._kernel.await_change(0)
        self._look_within(0)

    def _look_within(self, seconds: float) -> None:
        if (due := time.monotonic() + seconds) < self._next_look:
            self._next_look = due
            self._loop.at(due, self._look_if_due)

    def _look_if_due(self) -> None:
        if time.monotonic() >= self._next_look:
            self.look()

    def look(self) -> None:
        if not self._is_running:
            return
        self._programs.check()
        routes = self._read_routes()
        self._adjacent = self._daemon.adjacent(self._programs.ask)
        stage, now = self._stage, self._stage.now
        recording, rows = stage.plan.recording, []
        for sender, packet in self._unread:
            recording.packet(stage.record, now, "received", sender, self._name, packet)
        for destination, old in (dict.fromkeys(routes, NO_ROUTE) | self._routes).items():
            if (route := routes.get(destination, NO_ROUTE)) != old:
                self._changed_at = time.monotonic()
                if destination in recording.destinations:
                    rows.append(("route", (now, self._name, destination, *route)))
        events, self._unread, self._routes, self._next_look = len(self._unread), [], routes, inf
        self._look_within(_IDLE_A_ROUTER * max(4, len(stage.plan.topology.routers)))
        self._listen(News(list(rows), events, 0))

    def _read_routes(self) -> dict[str, Route]:
        learnt, installed = self._read_tables()
        routes: dict[str, Route] = {}
        for prefix, gateways in installed.items():
            if (destination := self._destinations.get(prefix)) is None:
                continue
            hops = tuple(sorted(self._peers[at] for at in gateways if at in self._peers))
            if not gateways:
                routes[destination] = self._kind.own_metric, ()
            elif prefix in learnt:
                routes[destination] = learnt[prefix][0], hops
            elif destination in self._routes:  # it still forwards by a route that it gave up
                routes[destination] = self._routes[destination][0], hops
        return routes

    def _read_tables(self) -> tuple[Table, dict[str, frozenset[str]]]:
        """The daemon's and the kernel's, once the kernel has had time to follow."""
        deadline = time.monotonic() + _INSTALLING
        while True:
            learnt, installed = self._daemon.routes(self._programs.ask), self._kernel.routes()
            chosen = {prefix: gateways for prefix, (_, gateways) in learnt.items()}
            disputed = {
                prefix
                for prefix in self._destinations
                if installed.get(prefix) not in (chosen.get(prefix), frozenset())
            }
            if disputed <= self._disputed or time.monotonic() > deadline:
                self._disputed = disputed
                return learnt, installed
            self._kernel.await_change(_MOMENT)
