"""A Mininet `Topo` class in a Python file. The file is run, as `mn --custom` would run it.

Where hosts forward (some host has two links, or there is no switch), hosts are the routers and
switches are the LANs between them. Otherwise switches are the routers and hosts are left out.
"""

import re
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from heapq import nlargest
from math import prod
from pathlib import Path
from traceback import extract_tb
from typing import Any
from unittest.mock import patch

from dvlab.common.document import Node
from dvlab.common.errors import DvlabError, InputError, MachineError, unknown
from dvlab.common.textfile import read_text
from dvlab.topologies.draft import Draft
from dvlab.topologies.inline import read_delay
from dvlab.topologies.readers.switches import switched_subnets

_Cable = dict[str, Any]  # the arguments of one addLink()
_DELAY = re.compile(r"(.*?)\s*(?:(m|u|)(s|sec|secs))?")
_SECONDS = {"": 1, "m": 1e-3, "u": 1e-6, None: 1e-6}  # to tc, a bare number is microseconds


def read(path: Path, class_name: str, options: dict[str, Node]) -> Draft:
    """`options` are the class's own arguments, and `routers`, which overrides the mapping."""
    draft = Draft.of(path)
    arguments = {key: _argument(node) for key, node in options.items() if key != "routers"}
    source = read_text(path)
    with _running(path, draft):
        names: dict[str, Any] = {"__name__": __name__, "__file__": str(path)}
        exec(compile(source, str(path), "exec"), names)
        topo = _chosen(names, class_name, draft)(**arguments)
        hosts, switches = [*map(str, topo.hosts())], [*map(str, topo.switches())]
        cables = [dict(cable) for _, _, cable in topo.iterLinks(withInfo=True)]
    degrees = Counter(end for cable in cables for end in _ends(cable))
    hosts_route = not switches or any(degrees[host] > 1 for host in hosts)
    if "routers" in options:
        hosts_route = options["routers"].keyword("kind", ("hosts", "switches")) == "hosts"
    for router in hosts if hosts_route else switches:
        draft.add_router(router, {}, None)
    others = set(switches if hosts_route else hosts)
    for cable in cables:
        if others.isdisjoint(_ends(cable)):
            _add_link(draft, _ends(cable), [cable], None)
    if hosts_route:
        for name, members in switched_subnets(switches, [*map(_ends, cables)]).items():
            _add_link(draft, [host for host, _ in members], [cables[n] for _, n in members], name)
        draft.note("hosts are the routers, and these switches are links or LANs", switches)
    else:
        draft.note("switches are the routers, and these hosts are left out", hosts)
    return draft


@contextmanager
def _running(path: Path, draft: Draft) -> Iterator[None]:
    """Run the user's code with its own folder importable, and blame its own line."""
    if sys.platform != "linux":
        raise MachineError(f"{path}: reading a Mininet class needs Mininet, and so Linux")
    unguarded = RuntimeError("it starts Mininet; move that under `if __name__ == '__main__':`")
    try:
        with (
            patch("mininet.net.Mininet.__init__", side_effect=unguarded),
            patch("sys.path", [*sys.path, str(path.parent)]),
            patch("sys.argv", [str(path)]),  # dvlab's own arguments are not the file's
        ):
            yield
    except DvlabError:
        raise
    except SyntaxError as error:
        raise draft.error(error.lineno, f"SyntaxError: {error.msg}") from None
    except (Exception, SystemExit) as error:
        lines = [at.lineno for at in extract_tb(error.__traceback__) if at.filename == str(path)]
        cause = str(error) if error is unguarded else f"{type(error).__name__}: {error}"
        raise draft.error(lines[-1] if lines else None, cause) from None


def _chosen(names: dict[str, Any], wanted: str, draft: Draft) -> Any:
    from mininet.topo import Topo

    classes = {
        name: value
        for name, value in names.items()
        if isinstance(value, type) and issubclass(value, Topo) and value is not Topo
    }
    choices = classes | names.get("topos", {})
    if wanted in choices:
        return choices[wanted]
    if wanted:
        raise draft.error(None, unknown("Topo class", wanted, choices))
    own = [name for name, value in classes.items() if value.__module__ == names["__name__"]]
    if len(own) != 1:
        found = ", ".join(own) or "none"
        raise draft.error(None, f"name a Topo class, as in FILE.py:CLASS; it defines {found}")
    return classes[own[0]]


def _argument(node: Node) -> object:
    try:
        return node.number()
    except InputError:
        return {"true": True, "false": False}.get(node.text().casefold(), node.text())


def _ends(cable: _Cable) -> list[str]:
    return [str(cable["node1"]), str(cable["node2"])]


def _add_link(draft: Draft, ends: list[str], cables: list[_Cable], name: str | None) -> None:
    """A packet crosses at most two of a subnet's cables, so the worst two stand for it."""
    values = {k: str(v) for cable in reversed(cables) for k, v in cable.items() if v is not None}
    link = draft.add_link(ends, values, None, directed=False)
    link.name = name
    if delays := [_delay(str(cable["delay"]), draft) for cable in cables if cable.get("delay")]:
        link.delay = round(sum(nlargest(2, delays)), 9)
    if stated := [str(cable["loss"]) for cable in cables if cable.get("loss")]:
        losses = [Node(text, False, draft.source, None).number(0, 100) / 100 for text in stated]
        link.loss = round(1 - prod(1 - loss for loss in nlargest(2, losses)), 9)


def _delay(text: str, draft: Draft) -> float:
    parts = _DELAY.fullmatch(text.strip().casefold())
    if not parts:
        raise draft.error(None, f"{text!r} is not a delay such as 5ms")
    return read_delay(Node(parts[1], False, draft.source, None)) * _SECONDS[parts[2]]
