"""Turning switches into the subnets that they make."""

from collections import defaultdict
from collections.abc import Sequence

from dvlab.topologies.hops import components
from dvlab.topologies.model import from_edges


def switched_subnets(
    switches: list[str], cables: Sequence[Sequence[str]]
) -> dict[str, list[tuple[str, int]]]:
    """For each group of joined switches, its routers, each with the number of its cable."""
    known = set(switches)
    trunks = [(a, b) for a, b in cables if a in known and b in known]
    parts = components(from_edges("", trunks, switches))
    subnet_of = {switch: part[0] for part in parts for switch in part}
    attached = defaultdict(list)
    for number, ends in enumerate(cables):
        switch, router = sorted(ends, key=known.__contains__, reverse=True)
        if switch in known and router not in known:
            attached[subnet_of[switch]].append((router, number))
    return {name: members for name, members in attached.items() if len(members) > 1}
