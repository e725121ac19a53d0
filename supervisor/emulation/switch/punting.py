"""Which links have their routing packets punted: sent to the controller, and not straight on.

A trip through the controller costs some hundred times what the switch's own forwarding does.
"""

from dvlab.steps import Converge, Wait, WaitTime
from dvlab.supervisor.scenario.model import Scenario
from dvlab.supervisor.stage import Conditions


def impaired_links(conditions: Conditions) -> set[str]:
    """Those on which a packet may be held, delayed or lost. Only the controller can do that."""
    network, topology = conditions.network, conditions.network.topology
    return {
        *network.failed,
        *(link.name for router in network.crashed for link in topology.links_at[router]),
        *(topology.link_of(*pair).name for pair in conditions.held),
        *(link for link, delay in conditions.delays.items() if delay > Scenario.delay),
        *(link for link, loss in conditions.losses.items() if loss),
    }


def stops_all_links(wait: Wait) -> bool:
    """Whether it ends on an event, after which no message may move until the next steps."""
    return not isinstance(wait, Converge | WaitTime)
