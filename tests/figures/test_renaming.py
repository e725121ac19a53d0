"""What the worst cases say of the papers does not depend on the routers' names."""

from random import Random

import pytest

from dvlab.experiments.bundled import load_scenario
from dvlab.experiments.figures import complexity
from dvlab.experiments.figures.builder import FigureBuilder, RunCache
from dvlab.experiments.figures.catalogue import FIGURES
from dvlab.experiments.figures.frames import RunHistory
from dvlab.experiments.figures.sources import chain, thorp

ORDERS = {
    "ascending": lambda routers: routers,
    "descending": lambda routers: routers[::-1],
    "shuffled": lambda routers: Random(1).sample(routers, len(routers)),
}


def renamed(document, order):
    topology = load_scenario({"topology": document["topology"]}).topology
    names = {old: f"x{place:02}" for place, old in enumerate(order(list(topology.routers)))}

    def rename(value):
        if isinstance(value, dict):
            return {key: rename(item) for key, item in value.items()}
        return [*map(rename, value)] if isinstance(value, list) else names.get(value, value)

    links = [[*link.ends, link.cost] for link in topology.links]
    return rename(document | {"topology": {"links": links}})


def measure(study, order, folder):
    class Renaming(FigureBuilder):
        def run(self, document, engine="steps", keep=True):
            return super().run(renamed(document, order), engine, keep)

    return complexity.measure(
        Renaming(FIGURES["thorp-fig1"], folder, RunCache(folder, None)), study
    )


@pytest.mark.parametrize(
    ("paper", "cases", "size"),
    [
        ("thorp", thorp.PLAIN_CASES, 4),
        ("ripple", chain.chain_cases(chords=False), 8),
        ("scrip", chain.chain_cases(chords=False), 8),
    ],
)
def test_no_value_behind_a_verdict_changes_when_routers_are_renamed(paper, cases, size, tmp_path):
    study = complexity.Study("N", [size], (paper, f"{paper}-favourable"), cases, "ideal", ())
    first, *others = (measure(study, order, tmp_path / name) for name, order in ORDERS.items())
    assert others == [first, first]


@pytest.mark.parametrize("order", ORDERS)
def test_requests_first_gives_the_papers_counts_under_any_names(order, tmp_path):
    def play(topology, protocol, *steps):
        document = {"topology": topology, "protocol": protocol, "watch": "d"}
        document["script"] = ["converge", *steps, "converge"]
        runs = RunCache(tmp_path / protocol, None)
        return RunHistory(runs.get(renamed(document, ORDERS[order]), "steps"))

    scrip = play("heavy-chain:24", "scrip", {"cost": ["n1", "d", 2]})
    assert (scrip.last_change(), scrip.messages()) == (24 + 1, 90)
    assert play("thorp-ring:12:shortcut=yes", "thorp", {"fail": ["n1", "d"]}).messages() == 70
