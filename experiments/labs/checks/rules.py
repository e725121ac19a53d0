"""What a student's scenario or protocol must keep to, so that passing means something."""

import ast
from dataclasses import replace

import networkx as nx

from dvlab.common.textfile import read_text
from dvlab.experiments.labs.bench import Bench
from dvlab.experiments.labs.model import NotPassedError
from dvlab.routers.guard.definition import own_classes
from dvlab.routers.protocol import Protocol
from dvlab.routers.userfile import load_user_protocol
from dvlab.steps import (
    Converge,
    Delay,
    Loss,
    Release,
    Reveal,
    Thaw,
    Wait,
)
from dvlab.supervisor.plan import Plan
from dvlab.supervisor.scenario.model import Scenario
from dvlab.supervisor.scenario.reading import read_scenario_file
from dvlab.topologies.inline import ALL
from dvlab.topologies.live import LiveNetwork
from dvlab.topologies.model import Topology

_LET_GO = (Reveal(ALL), Release(ALL), Thaw(ALL), Converge())
_FIXED_ATTRIBUTES = ("reliable", "hop_count", "own_metric", "is_daemon")
_PATH_LENGTHS = (1, 3, 15, 100, 10_000)
_LONGEST_DELAY = 1
_MOST_ROUTERS = 30


def own_scenario(bench: Bench, name: str, protocol: str, may_mix: str = "") -> Scenario:
    """The student's scenario, without its own `expect`."""
    scenario = read_scenario_file(bench.own(name))
    if scenario.protocol != protocol or set(scenario.protocols) - {protocol, may_mix}:
        raise NotPassedError(f"{name} must keep `protocol: {protocol}`, and run nothing else.")
    if scenario.options != bench.given(name).options or scenario.timers:
        raise NotPassedError(f"{name} must leave {protocol}'s `options` and `timers` alone.")
    if scenario.watch is None:
        raise NotPassedError(f"{name} must name its destination with `watch`.")
    if len(scenario.topology.routers) > _MOST_ROUTERS:
        raise NotPassedError(f"{name} may have at most {_MOST_ROUTERS} routers.")
    if Plan(scenario).reliable:
        _require_sound_links(name, scenario)
    return replace(scenario, expect=(), probes=(), record_messages=True)


def played_out(scenario: Scenario) -> Scenario:
    """With an end that lets go of all that is held back, so that the last routes are final."""
    script = scenario.script
    if not script or not isinstance(script[-1], Wait):
        script = (*script, Converge())
    return replace(scenario, script=(*script, *_LET_GO))


def _require_sound_links(name: str, scenario: Scenario) -> None:
    links, script = scenario.topology.links, scenario.steps
    losses = [scenario.loss, *(link.loss for link in links)]
    losses += [step.probability for step in script if isinstance(step, Loss)]
    if any(losses) or any(step.action == "discard" for step in script):
        raise NotPassedError(
            f"{name} loses messages (`discard` or `loss`), but {scenario.protocol} is promised "
            "reliable links. Delay them with `hold` instead."
        )
    delays = [scenario.delay, *(link.delay for link in links)]
    delays += [step.seconds for step in script if isinstance(step, Delay)]
    if any(delay and delay > _LONGEST_DELAY for delay in delays):
        raise NotPassedError(f"{name} has a delay over {_LONGEST_DELAY} s. Use `hold` instead.")


def links_of(topology: Topology) -> set[tuple[frozenset[str], float]]:
    return {(frozenset(link.ends), link.cost) for link in topology.links}


def graph_of(topology: Topology) -> "nx.Graph[str]":
    return LiveNetwork(topology).graph()


def require_given_network(bench: Bench, name: str, own: Scenario, may_grow: bool = False) -> None:
    given = bench.given(name)
    wanted, links = links_of(given.topology), links_of(own.topology)
    if not (wanted <= links if may_grow else wanted == links) or own.watch != given.watch:
        spelled = ", ".join("-".join(link.ends) for link in given.topology.links)
        raise NotPassedError(f"{name} must keep its links ({spelled}) and `watch: {given.watch}`.")


def require_no_triangle(name: str, scenario: Scenario) -> None:
    for clique in nx.enumerate_all_cliques(graph_of(scenario.topology)):
        if len(clique) == 3:
            raise NotPassedError(f"{name} must have no triangle, but {', '.join(clique)} form one.")


def own_protocol(bench: Bench, name: str) -> str:
    """The student's protocol, by the name that a scenario gives it."""
    path = bench.own(name).resolve()
    kind = load_user_protocol(path)
    borrowed = [base for base in own_classes(kind)[-1].__bases__ if base is not Protocol]
    if any(issubclass(base, Protocol) for base in borrowed) or _reaches_inside(read_text(path)):
        raise NotPassedError(
            f"{name} must be your own work on dvlab.Protocol: it may use only what "
            "`import dvlab` offers, and no protocol that comes with dvlab."
        )
    for attribute in _FIXED_ATTRIBUTES:
        if getattr(kind, attribute) != getattr(Protocol, attribute):
            raise NotPassedError(f"{name} must leave `{attribute}` as it is in dvlab.Protocol.")
    for length in _PATH_LENGTHS:
        if (infinity := kind.infinity_for(kind.Options(), length)) <= length:
            raise NotPassedError(
                f"{name} takes {infinity} for infinity where a path can cost {length}. "
                "infinity_for must return more than longest_path."
            )
    return str(path)


def _reaches_inside(source: str) -> bool:
    """Whether the code names dvlab's own protocols, in an import or otherwise."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.Attribute | ast.Constant):
            names = [ast.unparse(node).strip("'")]
        else:
            continue
        if any(name.startswith("dvlab.routers") for name in names):
            return True
    return False
