"""The built-in properties: their names, their words, and how a run shows a violation."""

from collections.abc import Mapping
from typing import Any, NamedTuple

LOOP_FREE, NO_COUNTING, SHORTEST, QUIET = "loop-free", "no-counting", "shortest-paths", "goes-quiet"


class Wording(NamedTuple):
    holds: str
    violated: str
    criterion: str


WORDS = {
    LOOP_FREE: Wording(
        "packets never go round in a circle",
        "packets can go round in a circle",
        "A loop is a cycle over any installed next hops. A next hop does not count while its link "
        "is down, nor until its router has noticed that it was.",
    ),
    NO_COUNTING: Wording(
        "routers never count to infinity",
        "routers can count to infinity",
        "Counting to infinity: old news of a route goes twice round a circle of routers, or once "
        "if there is no real path and another lap would reach infinity. A lap that needs a fresh "
        "fault is none.",
    ),
    SHORTEST: Wording(
        "the routes end up right",
        "a route can end up wrong",
        "Right routes are shortest paths. Under a policy, or on demand, they need only arrive.",
    ),
    QUIET: Wording(
        "the network always settles",
        "the routers can go on for ever without settling",
        "Not going quiet: a cycle of states that starves no message, notice or timer.",
    ),
}
PROPERTIES = tuple(WORDS)

# As a scenario's `expect`.
EXPECTED: dict[str, dict[str, Any]] = {
    LOOP_FREE: {"loops": {"at_least": 1}},
    NO_COUNTING: {"counted_to_infinity": True},
    SHORTEST: {"converged": True, "correct": False},
    QUIET: {"converged": False},
}


def broken_by(summary: Mapping[str, Any]) -> list[str]:
    """What a run's summary proves to be violated. No run proves that it would never end."""
    is_broken = {
        LOOP_FREE: summary["loops"],
        NO_COUNTING: summary["counted_to_infinity"],
        SHORTEST: summary["converged"] and summary["correct"] is False,
    }
    return [name for name, broken in is_broken.items() if broken]
