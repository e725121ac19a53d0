"""What the routes to one destination should be, once the network is quiet."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf, isclose
from typing import TYPE_CHECKING, Any, NamedTuple

from dvlab.common.numerals import format_number
from dvlab.topologies.live import LiveNetwork

if TYPE_CHECKING:
    import networkx as nx

Route = tuple[float, tuple[str, ...]]  # a metric, and the next hops with the preferred one first


class MetricRules(NamedTuple):
    """How a protocol measures a path."""

    hop_count: bool
    own_metric: float
    infinity: float
    shortest_paths: bool  # or it follows a policy, or routes on demand

    @classmethod
    def from_traits(cls, traits: Mapping[str, Any]) -> MetricRules:
        """From a protocol's description in a run's facts."""
        measures = traits["hop_count"], traits["own_metric"], float(traits["infinity"])
        return cls(*measures, traits.get("promises_shortest_paths", True))

    def cost(self, network: LiveNetwork, router: str, neighbour: str) -> float:
        return 1 if self.hop_count else network.cost(router, neighbour)


class RightRoutes:
    def __init__(
        self,
        network: LiveNetwork,
        destination: str,
        rules: MetricRules,
        graph: nx.Graph[str] | None = None,
    ) -> None:
        """The network must not change afterwards. `graph` is its own, if that is at hand."""
        self._network, self._destination, self._rules = network, destination, rules
        self._graph = network.graph() if graph is None else graph
        in_hops = rules.hop_count or not network.has_costs
        lengths = network.distances(self._graph, destination, in_hops)
        # Of the shortest paths, for the routers that have one.
        self.metrics = {
            router: metric
            for router, length in lengths.items()
            if (metric := length + rules.own_metric) < rules.infinity
        }

    def best_hops(self, router: str) -> list[str]:
        cost, metrics = self._rules.cost, self.metrics
        return [
            hop
            for hop in self._graph.adj[router]
            if isclose(metrics.get(hop, inf) + cost(self._network, router, hop), metrics[router])
        ]

    def objections(self, routes: Mapping[str, Route]) -> dict[str, str]:
        """What is wrong with each route that is wrong. A router not in `routes` has none."""
        routers = (router for router in self._graph if router != self._destination)
        return {router: text for router in routers if (text := self._objection(router, routes))}

    def _objection(self, router: str, routes: Mapping[str, Route]) -> str:
        metric, hops = routes.get(router, (inf, ()))
        right = self.metrics.get(router, inf)
        if self._rules.shortest_paths and not isclose(metric, right):
            return f"has metric {format_number(metric)}, not {format_number(right)}"
        if metric == inf:
            return ""
        if not hops or any(hop not in self._graph.adj[router] for hop in hops):
            return "has no next hop, or one over a link that does not work"
        if not self._rules.shortest_paths:
            dead_ends = (hop for hop in hops if routes.get(hop, (inf, ()))[0] == inf)
            return next((f"leads to {hop}, which has no route" for hop in dead_ends), "")
        if hops[0] not in self.best_hops(router):
            return f"prefers {hops[0]}, which is on no shortest path"
        return ""
