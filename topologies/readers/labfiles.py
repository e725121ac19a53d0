"""The nodes and links of a containerlab or netlab topology. Bridges become links or LANs."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from dvlab.common.document import Node
from dvlab.common.errors import unknown
from dvlab.topologies.draft import Draft
from dvlab.topologies.readers.switches import switched_subnets

_BRIDGES = ("bridge", "ovs-bridge")
_OUTSIDE = ("host", "mgmt-net", "macvlan")  # ends of containerlab's links that are no nodes


class _Cable(NamedTuple):
    ends: list[str]
    values: dict[str, str]
    line: int | None


def _keys(node: Node | None) -> dict[str, Node]:
    """Other programs' keys, of which most mean nothing here."""
    pairs = node.pairs() if node and node.is_mapping else []
    return {key.text(): value for key, value in pairs}


def is_lab_file(document: Node) -> bool:
    keys = _keys(document)
    return "nodes" in keys or "nodes" in _keys(keys.get("topology"))


def read(document: Node, name: str) -> Draft:
    draft = Draft(document.source, name)
    top = _keys(_keys(document).get("topology", document))
    if "components" in top:
        raise top["components"].error("netlab's components cannot be read; write their nodes out")
    nodes = dict(_nodes(top["nodes"]))
    is_containerlab = "topology" in _keys(document) or any(
        {"endpoints", "endpoint"} & _keys(link).keys() for link in _links(top.get("links"))
    )
    draft.reading = f"{'containerlab' if is_containerlab else 'netlab'}'s nodes and links"
    read_ends = _containerlab_ends if is_containerlab else _netlab_ends
    cables = [
        _Cable(read_ends(link, nodes), dict(_values(link, nodes)), link.line)
        for link in _links(top.get("links"))
    ]
    kinds = {name: _keys(node).get("kind", _keys(node).get("role")) for name, node in nodes.items()}
    bridges = [name for name, kind in kinds.items() if kind and kind.text() in _BRIDGES]
    for router, node in nodes.items():
        if router not in bridges:
            draft.add_router(router, {}, node.line)
    _add_links(draft, cables, bridges)
    return draft


def _add_links(draft: Draft, cables: list[_Cable], bridges: list[str]) -> None:
    pairs: list[tuple[str, str]] = []
    for ends, values, line in cables:
        if bridge := next((end for end in ends if end in bridges), None):
            pairs += [(bridge, end) for end in ends if end != bridge]
        elif len(ends) > 1:
            draft.add_link(ends, values, line, directed=False)
    for name, members in switched_subnets(bridges, pairs).items():
        draft.add_link([router for router, _ in members], {}, None, directed=False).name = name
    draft.note("these bridges are links or LANs", bridges)
    loose = [f"line {cable.line}" for cable in cables if len(cable.ends) < 2]
    draft.note("left out links that do not join two nodes", loose)


def _nodes(node: Node) -> Iterator[tuple[str, Node]]:
    if node.is_mapping:
        yield from _keys(node).items()
        return
    for item in node.items():
        if item.is_mapping and "name" not in _keys(item):
            raise item.error("a node in a list is a name, or a mapping with `name`")
        yield _keys(item).get("name", item).text(), item


def _links(node: Node | None) -> Iterator[Node]:
    """netlab can sort them under headings, and into groups."""
    for part in _keys(node).values():
        yield from _links(part)
    for link in node.items() if node and not node.is_mapping else []:
        keys = _keys(link)
        yield from _links(keys["members"]) if {"group", "members"} <= keys.keys() else [link]


def _containerlab_ends(link: Node, nodes: Collection[str]) -> list[str]:
    keys = _keys(link)
    if not (stated := keys.get("endpoints", keys.get("endpoint"))):
        raise link.error('a link needs `endpoints`, such as ["a:eth1", "b:eth1"]')
    ends = []
    for end in stated.one_or_more():
        name = _keys(end).get("node", end).text().partition(":")[0]
        if name in nodes:
            ends.append(name)
        elif name not in _OUTSIDE:
            raise end.error(unknown("node", name, nodes))
    return ends


def _netlab_ends(link: Node, nodes: Collection[str]) -> list[str]:
    keys = _keys(link)
    if link.is_text and (text := link.text()) not in nodes:
        cuts = (
            [text[:at].strip(), text[at + 1 :].strip()] for at, c in enumerate(text) if c == "-"
        )
        ends = next((pair for pair in cuts if all(end in nodes for end in pair)), text.split("-"))
        if strangers := [end.strip() for end in ends if end.strip() not in nodes]:
            raise link.error(unknown("node", strangers[0], nodes))
        return [end.strip() for end in ends]
    if link.is_mapping and "interfaces" not in keys:
        return [key for key in keys if key in nodes]
    ends_given = keys.get("interfaces", link).one_or_more()
    return [_keys(end).get("node", end).name("node", nodes) for end in ends_given]


def _values(node: Node, nodes: Collection[str], prefix: str = "") -> Iterator[tuple[str, str]]:
    """A link's own attributes, under names such as ospf.cost."""
    for key, value in _keys(node).items():
        if value.is_text and key not in nodes and key not in ("mtu", "prefix"):
            yield prefix + key, value.text()
        elif key not in nodes and key != "prefix":
            yield from _values(value, nodes, f"{prefix}{key}.")
