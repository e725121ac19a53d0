"""`make rip-against-ns3`: ns-3's RIP and ours must end on the same metrics.

Usage: against_ns3.py DRIVER NETWORKS, where DRIVER is built from ns3_metrics.cc.
"""

import re
import subprocess
import sys
from math import inf
from random import Random
from tempfile import TemporaryDirectory
from typing import NamedTuple

import dvlab

SECONDS = 1500  # faults end by 600 s, which leaves time to count to infinity
SPLIT_HORIZON = {"off": "NoSplitHorizon", "simple": "SplitHorizon", "poisoned": "PoisonReverse"}
STUB_ROW = re.compile(r"^10\.0\.(\d+)\.0 +\S+ +\S+ +\S+ +(\d+)", re.M)


class Cable(NamedTuple):
    one: int
    other: int
    cost: int = 1
    fails_at: int = 0
    restored_at: int = 0


class Case(NamedTuple):
    name: str
    routers: int
    cables: list[Cable]
    split_horizon: str = "poisoned"


EXAMPLE = Case(
    "rip-simple-network",
    4,
    [Cable(0, 1), Cable(0, 2), Cable(1, 2), Cable(1, 3, fails_at=40), Cable(2, 3, 10)],
)


def random_case(seed):
    """Failures may partition the network, and costs may put routers beyond RIP's reach."""
    random = Random(seed)
    routers, highest_cost = random.randint(4, 20), random.choice([1, 3, 9])
    pairs = {(random.randrange(router), router) for router in range(1, routers)}
    pairs |= {tuple(sorted(random.sample(range(routers), 2))) for _ in range(routers // 2)}
    cables = [Cable(*pair, random.randint(1, highest_cost)) for pair in sorted(pairs)]
    for at in random.sample(range(len(cables)), random.randint(1, 3)):
        fails_at = random.randint(100, 300)
        restored_at = random.choice([0, 0, fails_at + random.randint(1, 300)])
        cables[at] = cables[at]._replace(fails_at=fails_at, restored_at=restored_at)
    return Case(f"seed {seed}", routers, cables, random.choice(list(SPLIT_HORIZON)))


def ns3_metrics(driver, case):
    lines = [(case.routers, SECONDS, SPLIT_HORIZON[case.split_horizon]), *case.cables]
    text = "\n".join(" ".join(map(str, line)) for line in lines)
    output = subprocess.run([driver], input=text, capture_output=True, text=True, check=True).stdout
    metrics = {}
    for router, table in enumerate(output.split("Node: ")[1:]):
        for destination, metric in STUB_ROW.findall(table):
            key = router, int(destination)
            metrics[key] = min(int(metric), metrics.get(key, inf))
    # ns-3 may list a route whose metric has just reached 16, which means unreachable.
    return {key: metric for key, metric in metrics.items() if metric < 16}


def our_metrics(case):
    links = [[f"r{cable.one}", f"r{cable.other}", cable.cost] for cable in case.cables]
    faults = [
        (time, verb, link[:2])
        for cable, link in zip(case.cables, links, strict=True)
        for verb, time in (("fail", cable.fails_at), ("restore", cable.restored_at))
        if time
    ]
    script, now = [], 0
    for time, verb, ends in sorted(faults):
        script += [{"wait": time - now}] * (time > now) + [{verb: ends}]
        now = time
    scenario = {
        "topology": {"links": links},
        "protocol": "rip",
        "options": {"use_costs": True, "split_horizon": case.split_horizon},
        "script": [*script, {"wait": SECONDS - now}],
        "record_messages": False,
    }
    with TemporaryDirectory() as folder:
        routes = dvlab.run(scenario, engine="sim", out=folder, report=False).routes
    final = {
        (int(row.router[1:]), int(row.destination[1:])): row.metric for row in routes.itertuples()
    }
    return {key: metric for key, metric in final.items() if metric < inf}


def main(driver, networks):
    example = ns3_metrics(driver, EXAMPLE)
    print(f"{EXAMPLE.name}: in ns-3, A, B and C end on", [example[each, 3] for each in range(3)])
    cases = [EXAMPLE, *map(random_case, range(int(networks)))]
    pairs = without_route = differing = 0
    for case in cases:
        theirs, ours = ns3_metrics(driver, case), our_metrics(case)
        pairs, without_route = pairs + case.routers**2, without_route + case.routers**2 - len(ours)
        if wrong := sorted({key for key, _ in theirs.items() ^ ours.items()}):
            differing += 1
            key = wrong[0]
            first = (
                f"r{key[0]} to r{key[1]}: {ours.get(key, inf)} here, {theirs.get(key, inf)} in ns-3"
            )
            print(f"{case.name}: {len(wrong)} metrics differ, such as {first}")
    print(f"{len(cases) - differing} of {len(cases)} networks end on the same metrics", end=" ")
    print(f"({pairs:,} pairs of router and destination, {without_route:,} without a route)")
    return bool(differing)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
