"""GraphML, as the Topology Zoo, networkx, Gephi and yEd write it. A hyperedge is a LAN."""

from pathlib import Path

from dvlab.topologies.draft import Draft
from dvlab.topologies.readers import sndlib
from dvlab.topologies.readers.xmltree import XmlElement, read_xml


def read(path: Path) -> Draft:
    draft = Draft.of(path)
    root = read_xml(path, draft)
    if root.all("networkstructure"):
        return sndlib.add_xml(draft, root)
    if root.tag != "graphml":
        raise draft.error(root.line, f"is not GraphML: it starts with <{root.tag}>")
    if len(graphs := root.all("graph")) != 1:
        line = graphs[1].line if graphs else root.line
        raise draft.error(line, f"holds {len(graphs)} graphs; it must hold one")
    _add_graph(draft, graphs[0], root.all("key"))
    return draft


def _add_graph(draft: Draft, graph: XmlElement, keys: list[XmlElement]) -> None:
    names = {key.get("id"): key.get("attr.name") or key.get("id") for key in keys}
    defaults = {
        kind: {
            names[key.get("id")]: "".join(default.text)
            for key in keys
            for default in key.all("default")
            if key.get("for") in (kind, "all", "")
        }
        for kind in ("node", "edge", "hyperedge")
    }
    directed_by_default = graph.get("edgedefault").casefold() == "directed"
    for element in graph.children:
        if element.tag not in defaults:
            continue
        values = defaults[element.tag] | _values(element, names)
        if groups := element.all("graph"):  # a box that a drawing puts around some routers
            _add_graph(draft, groups[0], keys)
        elif element.tag == "node":
            draft.add_router(element.get("id"), values, element.line)
        elif element.tag == "edge":
            stated = element.get("directed").casefold()
            directed = stated in ("true", "1") if stated else directed_by_default
            ends = element.get("source"), element.get("target")
            draft.add_link(ends, values, element.line, directed)
        elif members := [endpoint.get("node") for endpoint in element.all("endpoint")]:
            draft.add_link(members, values, element.line, directed=False).name = element.get("id")


def _values(element: XmlElement, names: dict[str, str]) -> dict[str, str]:
    values = {}
    for data in element.all("data"):
        values[names.get(data.get("key"), data.get("key"))] = "".join(data.text)
        for drawn in data.descendants():  # yEd keeps labels and places among its graphics
            if drawn.tag in ("nodelabel", "edgelabel") and not values.get("label"):
                values["label"] = "".join(drawn.text).strip()
            elif drawn.tag == "geometry":
                values["x"], values["screen y"] = drawn.get("x"), drawn.get("y")
    return values
