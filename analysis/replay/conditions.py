"""What the script has done to the network so far, by the numbers of the drawn routers and links."""

from collections.abc import Mapping

from dvlab.topologies.live import LiveNetwork


def conditions(
    network: LiveNetwork, routers: Mapping[str, int], links: Mapping[str, int]
) -> dict[str, object]:
    failed = [(link, network.status(link)) for link in sorted(network.failed) if link in links]

    def numbers(names: set[str] | frozenset[str]) -> list[int]:
        return sorted(routers[name] for name in names if name in routers)

    return {
        "crashed": numbers(network.crashed),
        "withdrawn": numbers(network.withdrawn),
        "cut": {links[link]: numbers(status.cut) for link, status in failed},
        "withoutCarrier": {links[link]: numbers(status.without_carrier) for link, status in failed},
        "muted": {links[link]: numbers(status.muted) for link, status in failed},
        "costs": {
            f"{routers[router]} {links[link]}": cost
            for (router, link), cost in sorted(network.changed_costs.items())
            if router in routers and link in links
        },
    }
