"""Lab 7: a router like RIP's."""

from dataclasses import dataclass
from typing import ClassVar

import dvlab

INFINITY = 16


class Router(dvlab.Protocol):
    @dataclass(frozen=True)
    class Options:  # read as self.options.NAME
        split_horizon: bool = False  # stage 4
        poison_reverse: bool = False  # stage 5
        poison_lost: bool = False  # stage 5
        triggered: bool = False  # stage 6

    @dataclass(frozen=True)
    class Timers(dvlab.Protocol.Timers):  # in seconds; read as self.timers.NAME
        update: float = 30
        timeout: float = 180
        garbage: float = 120

    # This tells `converge` what to wait for. Give your timers these three names.
    timer_roles: ClassVar = {
        "update": dvlab.TimerRole.PERIODIC,
        "timeout": dvlab.TimerRole.EXPIRY,
        "garbage": dvlab.TimerRole.HOUSEKEEPING,
    }

    @classmethod
    def infinity_for(cls, options, longest_path):
        return INFINITY

    def on_start(self):
        self.costs = {}  # neighbour -> the cost of the link to it
        self.table = {}  # destination -> (metric, next hop)
        if self.is_destination:
            self.set_route(self.name, 0, None)
        self.set_timer("update", self.timers.update)

    def set_route(self, destination, metric, next_hop):
        has_changed = self.table.get(destination) != (metric, next_hop)
        self.table[destination] = metric, next_hop
        self.install(destination, metric, [next_hop] if next_hop else [])
        if self.options.triggered and has_changed:
            for neighbour in self.costs:
                self.advertise(neighbour, destination)

    def lose(self, destination):
        self.cancel_timer("timeout", destination)
        self.set_route(destination, INFINITY, None)
        self.set_timer("garbage", self.timers.garbage, destination)

    def on_link_up(self, link, cost):
        self.costs[link] = cost
        if self.options.triggered:
            self.advertise_all(link)

    def on_cost_change(self, link, cost):
        self.costs[link] = cost

    def on_link_down(self, link):
        del self.costs[link]
        for destination, (_, next_hop) in list(self.table.items()):
            if next_hop == link:
                self.lose(destination)

    def on_timer(self, name, subject):
        if name == "update":
            for neighbour in self.costs:
                self.advertise_all(neighbour)
            self.set_timer("update", self.timers.update)
        elif name == "timeout":
            self.lose(subject)
        else:
            del self.table[subject]

    def on_message(self, sender, message):
        destination = message.destination
        offer = min(message.metric + self.costs[sender], INFINITY)
        metric, next_hop = self.table.get(destination, (INFINITY, None))
        if offer < metric or sender == next_hop:
            if offer == INFINITY:
                self.lose(destination)
            else:
                self.cancel_timer("garbage", destination)
                self.set_timer("timeout", self.timers.timeout, destination)
                self.set_route(destination, offer, sender)

    def advertise_all(self, neighbour):
        for destination in self.table:
            self.advertise(neighbour, destination)

    def advertise(self, neighbour, destination):
        metric, next_hop = self.table[destination]
        if metric == INFINITY and not self.options.poison_lost:
            return
        if neighbour == next_hop:
            if self.options.poison_reverse:
                metric = INFINITY
            elif self.options.split_horizon:
                return
        self.send(neighbour, dvlab.Message("update", destination, metric))
