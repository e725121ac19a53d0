"""Which interfaces an emulated network has, and which links go through the switch."""

from dvlab.routers.process.control import Interface
from dvlab.steps import Delay, Fail, Hold, Loss, Restore, WaitMessage
from dvlab.supervisor.plan import Plan
from dvlab.supervisor.scenario.model import Scenario
from dvlab.topologies.addressing import assign_addresses
from dvlab.topologies.inline import ALL

_MOST_LINKS_ALL_SWITCHED = 24
_FIRST_NUMBER = 100  # above the devices that a new namespace is born with
_STEPS_ON_A_LINK = (Fail, Restore, Delay, Loss, Hold, WaitMessage)


def switched_links(plan: Plan) -> set[str]:
    """With daemons or few links, all. Otherwise those that a veth pair cannot do."""
    scenario, links = plan.scenario, plan.topology.links
    steps = [step for step in scenario.steps if isinstance(step, _STEPS_ON_A_LINK)]
    may_touch_any = scenario.interactive or any(step.router == ALL for step in steps)
    if len(links) <= _MOST_LINKS_ALL_SWITCHED or may_touch_any or plan.daemons:
        return {link.name for link in links}
    return {plan.topology.link_of(step.router, step.peer).name for step in steps} | {
        link.name
        for link in links
        if link.is_lan
        or (scenario.delay if link.delay is None else link.delay) > Scenario.delay
        or (scenario.loss if link.loss is None else link.loss)
    }


def always_punted_links(plan: Plan) -> set[str]:
    """The controller records a daemon's messages for it, and captures a LAN's packets once."""
    return {link.name for link in plan.topology.links if plan.daemons or link.is_lan}


class Wiring:
    """Devices are named by number, since Linux allows them only 15 characters."""

    def __init__(self, plan: Plan) -> None:
        self.topology = topology = plan.topology
        self.wire_protocol = plan.wire_protocol
        self.addresses = assign_addresses(topology)
        self.switched = switched_links(plan)
        self.always_punted = always_punted_links(plan)
        self.interfaces: dict[tuple[str, str], Interface] = {}  # by router and link
        assigned = self.addresses.interfaces
        for router in topology.routers:
            for position, link in enumerate(topology.links_at[router]):
                peers = {end: assigned[end][link.name] for end in link.ends if end != router}
                device = f"eth{position}", _FIRST_NUMBER + len(self.interfaces)
                self.interfaces[router, link.name] = Interface(
                    router, link.name, *device, assigned[router][link.name], peers
                )
        # A switch port has the number of the interface that it faces.
        self.ports = {
            each.number: each for each in self.interfaces.values() if each.link in self.switched
        }

    def at(self, router: str) -> tuple[Interface, ...]:
        return tuple(self.interfaces[router, link.name] for link in self.topology.links_at[router])

    def on(self, link: str) -> list[Interface]:
        return [self.interfaces[end, link] for end in self.topology.link_named[link].ends]
