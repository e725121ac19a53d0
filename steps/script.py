"""Reading a script, and cutting it into the phases that an engine plays."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from dvlab.common.document import Node
from dvlab.steps import STEPS, Action, Converge, Deliver, Hold, Step, Wait, WaitTime
from dvlab.steps.names import Names
from dvlab.steps.waits import kind_of_wait
from dvlab.topologies.inline import ALL
from dvlab.topologies.model import Topology

# By the word that a file or the shell gives them.
KEYWORDS = {word: step for word, step in STEPS.items() if hasattr(step, "usage")}


def read_script(node: Node, topology: Topology, watch: str | None) -> tuple[Step, ...]:
    names = Names(topology, watch)
    script = []
    held = set()
    for item in node.items():
        script.append(step := _read_step(item, names))
        if isinstance(step, Hold):
            held.add(step.pair)
        elif isinstance(step, Deliver) and not held & {step.pair, (ALL, "")}:
            raise item.error(f"`deliver` needs an earlier `hold: [{step.router}, {step.peer}]`")
    return tuple(script)


def _read_step(node: Node, names: Names) -> Step:
    if node.is_text:
        word, argument = node, Node("", False, node.source, node.line)
    elif node.is_mapping and len(node.pairs()) == 1:
        ((word, argument),) = node.pairs()
    else:
        raise node.error("a step is one word or one `step: value`; give each its own `- `")
    run_together = re.fullmatch(r"(\w+)[ :]+(\S.*)", word.text())
    if run_together and node.is_text and run_together[1].casefold() in KEYWORDS:
        meant = f"{run_together[1]}: {run_together[2]}"
        raise node.error(f"a step needs a colon and a space: `{meant}`")
    kind = KEYWORDS[word.keyword("step", KEYWORDS)]
    if (kind is Converge) != (argument.value == ""):
        needs = "takes no value" if kind is Converge else "needs a value"
        raise node.error(f"`{kind.action}` {needs}")
    step = (kind_of_wait(argument) if kind is WaitTime else kind).read(argument, names)
    return replace(step, where=node.place)


def phases(script: Sequence[Step]) -> Iterator[tuple[list[Action], Wait]]:
    """Each wait with the actions before it. A script that does not end on a wait converges."""
    together: list[Action] = []
    for step in script:
        if isinstance(step, Wait):
            yield together, step
            together = []
        else:
            together.append(step)
    if together or not script:
        yield together, Converge(where=together[-1].where if together else "")
