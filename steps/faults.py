"""The steps that change the network itself."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from dvlab.common.numerals import format_number
from dvlab.common.schema import (
    POSITIVE,
)
from dvlab.routers.description import RouterKind
from dvlab.steps.shapes import LinkStep, ProtocolOf, RouterStep
from dvlab.topologies.inline import read_cost
from dvlab.topologies.model import Topology


@dataclass(frozen=True)
class Fail(LinkStep):
    action = "fail"
    usage = "A B [silent | one_way]: take the link down; B may be a LAN"
    sentence = "{router}-{peer} fails"

    silent: bool = field(default=False, kw_only=True)  # the link keeps its carrier
    one_way: bool = field(default=False, kw_only=True)  # as silent, but the way back still works

    def words(self) -> str:
        if self.one_way:
            return f"nothing passes from {self.router} to {self.peer}"
        return super().words() + " silently" * self.silent


@dataclass(frozen=True)
class Restore(LinkStep):
    action = "restore"
    usage = "A B [one_way]: bring the link back"
    sentence = "{router}-{peer} comes up"

    one_way: bool = field(default=False, kw_only=True)  # it ends only that one-way failure

    def words(self) -> str:
        if self.one_way:
            return f"the one-way failure from {self.router} to {self.peer} ends"
        return super().words()


@dataclass(frozen=True)
class Cost(LinkStep):
    action = "cost"
    usage = "A B COST [one_way]: change the link's cost"
    sentence = "the cost of {router}-{peer} becomes {cost}"
    read_value = staticmethod(read_cost)
    value_schema = POSITIVE

    cost: float
    one_way: bool = field(default=False, kw_only=True)  # only `router` pays it

    def words(self) -> str:
        if self.one_way:
            return f"{self.router} now pays {format_number(self.cost)} to reach {self.peer}"
        return super().words()

    def routers(self, topology: Topology) -> tuple[str, ...]:
        return (self.router,) if self.one_way else topology.link_of(self.router, self.peer).ends

    def objections(self, topology: Topology, runs: ProtocolOf) -> Iterator[str]:
        yield from super().objections(topology, runs)
        link = topology.link_of(self.router, self.peer)
        kinds = [runs(end)[1] for end in link.ends]
        daemons = [kind for kind in kinds if kind.is_daemon and kind.wire_protocol.asks_cost]
        if self.one_way and daemons and (link.is_lan or daemons != kinds):
            yield (
                f"a one-way `cost` cannot work here: a {kinds[0].wire_protocol.title} daemon pays "
                "what its neighbour asks of all routers on the link, so both ends must be "
                "daemons, and the link no LAN"
            )

    def objection(self, protocol: str, kind: type[RouterKind]) -> str | None:
        return super().objection(protocol, kind) or kind.cost_objection(protocol, self.cost)


class Crash(RouterStep):
    action = "crash"
    usage = "A: stop the router; its links keep carrier"
    sentence = "{router} crashes"


class Restart(RouterStep):
    action = "restart"
    usage = "A: start the router again, with no state"
    sentence = "{router} restarts"


class _StubStep(RouterStep):
    def objection(self, protocol: str, kind: type[RouterKind]) -> str | None:
        if not kind.can_withdraw:
            return f"{protocol} cannot {self.action} a stub subnet; use `crash`"
        return super().objection(protocol, kind)


class Withdraw(_StubStep):
    action = "withdraw"
    usage = "A: fail its stub subnet"
    sentence = "{router}'s stub subnet fails"


class Announce(_StubStep):
    action = "announce"
    usage = "A: bring its stub subnet back"
    sentence = "{router}'s stub subnet comes up"
