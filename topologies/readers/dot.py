"""Graphviz's DOT, which pydot parses."""

import re
from collections.abc import Iterator, Mapping
from itertools import accumulate, product
from pathlib import Path
from typing import Any

from pydot.dot_parser import GraphParser
from pyparsing import ParseBaseException

from dvlab.common import limits
from dvlab.common.textfile import read_text
from dvlab.topologies.attributes import COST_KEYS
from dvlab.topologies.draft import Draft
from dvlab.topologies.readers.rows import is_number

_DEEPEST = 6  # pydot's work doubles with each level
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_NODE_ID = re.compile(f"{_QUOTED}|<.*>|[^:]*", re.DOTALL)  # a port may follow
_Values = dict[str, str]


def read(path: Path) -> Draft:
    draft = Draft.of(path)
    text = read_text(path, limits.YAML_FILE_BYTES)
    braces = re.findall("[{}]", re.sub(_QUOTED, "", text))
    if max(accumulate(1 if brace == "{" else -1 for brace in braces), default=0) > _DEEPEST:
        raise draft.error(None, f"nested more than {_DEEPEST} levels deep")
    try:
        graphs = GraphParser.parser.parse_string(text, parse_all=True)
    except ParseBaseException as error:
        raise draft.error(error.lineno, f"not DOT, from {error.line.strip()[:60]!r} on") from None
    except TypeError:  # pydot passes attributes on as arguments
        raise draft.error(None, "an attribute called name, src or dst cannot be read") from None
    if len(graphs) != 1:
        raise draft.error(None, f"holds {len(graphs)} graphs; it must hold one")
    nodes: dict[str, _Values] = {}
    edges = list(_edges(graphs[0].obj_dict, {}, nodes))
    for name, values in nodes.items():
        draft.add_router(name, _node_values(values), None)
    for ends, values in edges:
        if "invis" not in values.get("style", ""):  # those only steer the layout
            draft.add_link(ends, values, None, directed=graphs[0].get_type() == "digraph")
    stated = [link.attributes for link in draft.links]
    labels = [values["label"].text() for values in stated if "label" in values]
    if labels and all(map(is_number, labels)):
        draft.cost_keys = (*COST_KEYS, "label")
    return draft


def _edges(
    graph: Mapping[str, Any], defaults: _Values, nodes: dict[str, _Values]
) -> Iterator[tuple[tuple[str, str], _Values]]:
    """Adds each node that is named to `nodes`. `defaults` are those of `edge [...]` so far."""
    kinds = ("nodes", "edges", "subgraphs")
    statements = (each for kind in kinds for group in graph[kind].values() for each in group)
    for each in sorted(statements, key=lambda each: each["sequence"]):
        values = {key: _text(value) for key, value in each["attributes"].items()}
        if each["type"] == "edge":
            sides = []
            for end in each["points"]:
                inner: dict[str, _Values] = {_name(end): {}} if isinstance(end, str) else {}
                if not inner:  # a -- {b c}
                    yield from _edges(end, defaults, inner)
                for name, own in inner.items():
                    nodes.setdefault(name, {}).update(own)
                sides.append(inner)
            yield from (((a, b), defaults | values) for a, b in product(*sides))
        elif each["type"] != "node":
            yield from _edges(each, defaults, nodes)
        elif each["name"] == "edge":
            defaults = defaults | values
        elif each["name"] not in ("node", "graph"):
            nodes.setdefault(_name(each["name"]), {}).update(values)


def _name(node_id: str) -> str:
    return _text(_NODE_ID.findall(node_id)[0])


def _text(value: object) -> str:
    text = str(value)
    return text[1:-1].replace('\\"', '"') if text.startswith('"') else text


def _node_values(values: _Values) -> _Values:
    label = re.sub(r"\\[nlr]", " ", values.get("label", ""))
    is_plain = not re.search(r"^<|\\N|[{|]", label)  # not HTML, the node's own id, or a record
    place = dict(zip("xy", values.get("pos", "").rstrip("!").split(","), strict=False))
    return {"label": label if is_plain else ""} | place
