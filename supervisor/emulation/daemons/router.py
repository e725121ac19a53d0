"""A daemon as a running router: it is stopped and continued by signals, and looked at.

A look takes the next hops from the kernel's table, and the metrics, which that lacks, from the
daemon's. There is one whenever the kernel or the wire suggests a change, and always before news
from the daemon goes on to a neighbour. So no metric is missed that another router acts on.
"""

import signal
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

from dvlab.routers.daemons.daemon import Attachment, ChosenRoute, Daemon, Placement
from dvlab.routers.host import NO_ROUTE, Route, Status, View
from dvlab.routers.messages import Packet, RipPacket
from dvlab.routers.process.control import InitialState, News, Report, RouterIdentity
from dvlab.supervisor.emulation.daemons.kernel import KernelTable
from dvlab.supervisor.emulation.daemons.programs import DaemonProcesses, programs_of
from dvlab.supervisor.emulation.network.hosts import STUB
from dvlab.supervisor.emulation.routers.running import Order
from dvlab.supervisor.emulation.sandbox.system import SCRATCH
from dvlab.supervisor.emulation.switch.testbed import Testbed
from dvlab.supervisor.stage import Stage

# Real seconds: for a daemon to take a packet in, or the switch to bring one from it; for its
# routes to reach the kernel; and between two looks that nothing prompts, for each router.
_MOMENT, _INSTALLING, _IDLE_A_ROUTER = 0.025, 0.25, 0.025
_ROUNDS_TO_EXPIRE = 6  # RIP's time-out; Babel's is shorter
_JITTER = 1.25  # no daemon stretches a period by more
_STARTERS = ThreadPoolExecutor(6)
_ORDERS_WITHOUT_WORK = ("fall_silent", "set_carrier", "set_cost", "set_stub", "freeze")
_IGNORED_NOTICE = (
    "{} ignores a RIP entry whose next-hop field is its own address, and here it ignored one that "
    "other RIP routers act on (`ignored` in events.csv). So two such neighbours do not count to "
    "infinity between them, and poison reverse does not end their loop: the time-out does"
)


class DaemonRouter:
    def __init__(
        self,
        kind: type[Daemon],
        identity: RouterIdentity,
        stage: Stage,
        listen: Callable[[News], None],
        testbed: Testbed,
    ) -> None:
        self.answers: deque[Any] = deque()
        self._kind = kind
        self._identity = identity
        self._name = name = identity.router
        self._stage = stage
        self._testbed = testbed
        self._loop = testbed.loop
        self._listen = listen
        addresses = testbed.wiring.addresses
        prefixes = addresses.stubs | (addresses.subnets if kind.wire_protocol.routes_links else {})
        self._destinations = {prefix: destination for destination, prefix in prefixes.items()}
        self._peers = {at: peer for each in identity.interfaces for peer, at in each.peers.items()}
        self._host_pid = testbed.network.hosts[name].pid
        with testbed.network.inside(name):
            self._kernel = KernelTable(self._host_pid)
        self._earlier_overflows = self._kernel.overflows()
        self._starting: Future[None] | None = None
        self._is_running = False
        self._routes: dict[str, Route] = {}
        self._disputed: set[str] = set()  # prefixes on which the kernel and the daemon differ
        self._adjacent: dict[str, bool] | None = None
        self._unread: list[tuple[str, Packet]] = []
        self._offers: set[tuple[str, str]] = set()  # neighbour and destination, since the mark
        self._heard: dict[tuple[str, str], float | None] = {}  # the last metric of each offer
        self._next_look = inf
        self._disturbed_at = self._marked_at = self._changed_at = -inf

    @property
    def pids(self) -> list[int]:
        return self._programs.pids if self._starting else []

    @property
    def consoles(self) -> dict[str, list[str]]:
        return self._programs.consoles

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

    def start(self, initial: InitialState) -> None:
        self._daemon = self._kind(self._placement())
        self._testbed.network.prepare_for_daemon(self._name)
        logs = self._stage.record.folder / "logs"
        self._programs = DaemonProcesses(self._daemon, logs, self._identity.life)
        self._starting = _STARTERS.submit(self._programs.start, self._host_pid)
        self._loop.watch(self._kernel.changes.fileno(), self._kernel_changed)

    def _placement(self) -> Placement:
        plan, name, addresses = self._stage.plan, self._name, self._testbed.wiring.addresses
        return Placement(
            name,
            Path(SCRATCH, f"daemon-{self._host_pid}-{self._identity.life}"),
            self._attachments(),
            Attachment(STUB, addresses.stub_address(name), addresses.stubs[name]),
            plan.config(name).options,
            plan.config(name).timers,
            self._identity.time_scale,
            programs_of(self._kind),
        )

    def _attachments(self) -> list[Attachment]:
        """With the costs as they are now."""
        network, subnets = self._stage.conditions.network, self._testbed.wiring.addresses.subnets
        links = []
        for each in self._identity.interfaces:
            is_lan = len(each.peers) > 1
            ends = self._name, self._name if is_lan else next(iter(each.peers))
            cost, cost_in = (int(network.cost(end, each.link)) for end in ends)
            links.append(
                Attachment(each.device, each.address, subnets[each.link], cost, cost_in, is_lan)
            )
        return links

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
        self._programs.on_death = partial(self._record_event, "died", "", "")
        if self._kind.set_cost and not self._stage.plan.hop_count:
            self._apply_costs()
        self._look_within(0)

    def _apply_costs(self) -> None:
        placement = self._daemon.placement
        before, placement.links = placement.links, self._attachments()
        if changed := [link for link in placement.links if link not in before]:
            self._programs.write_files()  # the commands may tell it to read them again
        for link in changed:
            for command in self._daemon.cost_commands(link):
                self._programs.order(command)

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
        if expect_refresh and self._has_stale_route():
            rounds = max(rounds, _ROUNDS_TO_EXPIRE)
        round_time = self._kind.round_time(self._daemon.placement.timers)
        quiet = rounds * _JITTER * round_time / self._identity.time_scale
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

    def _has_stale_route(self) -> bool:
        """Whether it has passed over a next hop's last offer, so that a route may yet expire."""
        return (self._kind.has_metrics and self._kind.refreshes_routes) and any(
            metric != (self._heard.get((hop, destination)) or 0) + self._cost_to(hop)
            for destination, (metric, hops) in self._routes.items()
            for hop in hops
        )

    def _cost_to(self, peer: str) -> float:
        stage = self._stage
        return 1 if stage.plan.hop_count else stage.conditions.network.cost(self._name, peer)

    def _is_in_step(self) -> bool:
        if self._adjacent is None:
            return True
        name, conditions = self._name, self._stage.conditions
        return all(
            self._adjacent.get(address, False)
            if conditions.can_talk(name, peer) and conditions.can_talk(peer, name)
            else address not in self._adjacent
            for address, peer in self._peers.items()
            if conditions.held.isdisjoint([(name, peer), (peer, name)])
        )

    def catch_up(self) -> None:
        """In a pause, take in what has been sent to it.

        On waking, a daemon may run its timers before it reads. Its periodic update would then
        come after the script's steps, and yet know nothing of a message from before them.
        """
        self._testbed.flush()
        self._programs.send_signal(signal.SIGCONT)
        self._is_running = True
        self.look()  # the daemon may answer this one before it reads, but not the next
        self.pause()

    # Looking

    def was_given(self, sender: str, packet: Packet) -> None:
        self._disturbed_at = now = time.monotonic()
        self._unread.append((sender, packet))
        plan, cost = self._stage.plan, self._cost_to(sender)
        if any(kind == "retraction" for kind, *_ in packet.rows()):  # of all its routes
            self._offers = {offer for offer in self._offers if offer[0] != sender}
        ignored = self._ignored_destinations(packet)
        for destination, metric in packet.adverts():
            is_usable = metric is not None and metric + cost < plan.infinity(self._name)
            if destination in ignored:
                self._note_ignored(sender, destination, (metric or 0) + cost if is_usable else inf)
            else:
                (self._offers.add if is_usable else self._offers.discard)((sender, destination))
        heard = {(sender, destination): metric for destination, metric in packet.adverts()}
        is_news = self._kind.has_hysteresis and not heard.items() <= self._heard.items()
        self._heard |= heard
        if is_news or not self._kind.refreshes_routes:  # without refreshes, all is news
            self._changed_at = now
        self._look_within(_MOMENT)

    def _ignored_destinations(self, packet: Packet) -> set[str]:
        if not (self._kind.ignores_own_next_hop and isinstance(packet, RipPacket)):
            return set()
        return {entry[0] for entry in packet.entries if entry[2] == self._name}

    def _note_ignored(self, sender: str, destination: str, metric: float) -> None:
        """Only where another RIP router would have changed its route."""
        own_metric, hops = self._routes.get(destination, NO_ROUTE)
        would_change = metric != own_metric if sender in hops else metric < own_metric
        if would_change and destination in self._stage.plan.recording.destinations:
            self._record_event("ignored", sender, destination, "the entry names it as the next hop")
            notice = _IGNORED_NOTICE.format(self._kind.__name__)
            if notice not in (notices := self._stage.record.facts["notices"]):
                notices.append(notice)

    def _record_event(self, kind: str, peer: str, destination: str, detail: str) -> None:
        self._stage.record.event(self._stage.now, self._name, kind, peer, destination, None, detail)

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
            elif not self._kind.has_metrics:
                routes[destination] = 0, hops
            elif prefix in learnt:
                routes[destination] = learnt[prefix].metric, hops
            elif destination in self._routes:  # it still forwards by a route that it gave up
                routes[destination] = self._routes[destination][0], hops
        return routes

    def _read_tables(self) -> tuple[dict[str, ChosenRoute], dict[str, frozenset[str]]]:
        """The daemon's and the kernel's, once the kernel has had time to follow."""
        deadline = time.monotonic() + _INSTALLING
        while True:
            learnt, installed = self._daemon.routes(self._programs.ask), self._kernel.routes()
            disputed = {
                prefix
                for prefix in self._destinations
                if self._kind.has_metrics and not _agree(learnt.get(prefix), installed.get(prefix))
            }
            if disputed <= self._disputed or time.monotonic() > deadline:
                self._disputed = disputed
                return learnt, installed
            self._kernel.await_change(_MOMENT)


def _agree(chosen: ChosenRoute | None, installed: frozenset[str] | None) -> bool:
    if chosen is None or installed is None:
        return chosen is None and not installed
    return not installed or chosen.gateways in (None, installed)
