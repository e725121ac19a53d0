"""A loop is a cycle among the next hops to one destination, all installed next hops included."""

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter


def find_loop(next_hops: Mapping[str, Iterable[str]]) -> list[str]:
    """The routers of a cycle, in the order of the packets; empty if there is none."""
    try:
        TopologicalSorter(next_hops).prepare()
    except CycleError as error:
        cycle: list[str] = error.args[1][:0:-1]
        first = cycle.index(next(name for name in next_hops if name in cycle))
        return cycle[first:] + cycle[:first]
    return []
