"""What the routes to the watched destination must satisfy."""

from collections.abc import Mapping, Sequence
from math import inf, isclose

from dvlab.common.numerals import format_number
from dvlab.routers.host import Route
from dvlab.supervisor.plan import Plan
from dvlab.topologies.live import LiveNetwork


def find_loop(next_hops: Mapping[str, Sequence[str]]) -> list[str]:
    """The routers of a cycle over any of the next hops, in order; empty if there is none."""
    hops = dict(next_hops)
    while leaves := [name for name, ahead in hops.items() if not any(h in hops for h in ahead)]:
        for name in leaves:
            del hops[name]
    if not hops:
        return []
    path = [next(iter(hops))]
    while (hop := next(h for h in hops[path[-1]] if h in hops)) not in path:
        path.append(hop)
    return path[path.index(hop) :]


def shortest_metrics(plan: Plan, live: LiveNetwork, watch: str) -> dict[str, float]:
    """The right metric for each router that should have a route, in the protocol's own terms."""
    lengths = live.distances(live.graph(), watch, plan.hop_count)
    own = plan.kind(watch).own_metric
    return {name: n + own for name, n in lengths.items() if n + own < plan.infinity(name)}


def best_hops(plan: Plan, live: LiveNetwork, metrics: Mapping[str, float], name: str) -> list[str]:
    return [
        peer
        for peer in plan.topology.neighbours[name]
        if live.passes(name, peer)
        and isclose(metrics.get(peer, inf) + hop_cost(plan, live, name, peer), metrics[name])
    ]


def hop_cost(plan: Plan, live: LiveNetwork, name: str, peer: str) -> float:
    return 1 if plan.hop_count else live.cost(name, peer)


def wrong_route(plan: Plan, live: LiveNetwork, watch: str, routes: Mapping[str, Route]) -> str:
    """What is wrong with the routes of a quiet network; empty if nothing is."""
    metrics = shortest_metrics(plan, live, watch)
    for name, (metric, hops) in routes.items():
        if name == watch or name in live.crashed:
            continue
        if not isclose(metric, right := metrics.get(name, inf)):
            return f"{name} has metric {format_number(metric)}, not {format_number(right)}"
        if metric == inf:
            continue
        if not hops or not all(live.passes(name, hop) for hop in hops):
            return f"{name} has no next hop, or one over a link that does not work"
        if hops[0] not in best_hops(plan, live, metrics, name):
            return f"{name} prefers {hops[0]}, which is on no shortest path"
    return ""
