"""The steps that change the network itself."""

from dataclasses import dataclass, field

from dvlab.routers.description import RouterKind
from dvlab.steps.shapes import LinkStep, RouterStep
from dvlab.topologies.inline import read_cost
from dvlab.topologies.model import Topology


@dataclass(frozen=True)
class Fail(LinkStep):
    action = "fail"
    usage = "A B [silent]: take the link down; B may be a LAN"
    sentence = "{router}-{peer} fails"

    silent: bool = field(default=False, kw_only=True)  # the link keeps its carrier

    def words(self) -> str:
        return super().words() + " silently" * self.silent


class Restore(LinkStep):
    action = "restore"
    usage = "A B: bring the link back"
    sentence = "{router}-{peer} comes up"


@dataclass(frozen=True)
class Cost(LinkStep):
    action = "cost"
    usage = "A B COST: change the link's cost"
    sentence = "the cost of {router}-{peer} becomes {cost}"
    read_value = staticmethod(read_cost)

    cost: float

    def routers(self, topology: Topology) -> tuple[str, ...]:
        return topology.link_of(self.router, self.peer).ends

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
