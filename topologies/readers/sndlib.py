"""SNDlib's own forms of a network, native and XML. Demands and modules are left out."""

import re
from pathlib import Path

from dvlab.common.textfile import read_bytes, read_text
from dvlab.topologies.draft import Draft
from dvlab.topologies.readers.xmltree import XmlElement, read_xml

_HEADER = re.compile(r"^\s*\?SNDlib native format", re.IGNORECASE | re.MULTILINE)
_SECTION = re.compile(r"(\w+)\s*\(")
_NODE = re.compile(r"([^\s()]+)\s*(?:\(\s*(\S+)\s+([^\s)]+)\s*\))?")
_LINK = re.compile(r"[^\s()]+\s*\(\s*(\S+)\s+([^\s)]+)\s*\)([^(]*)(?:\(.*\))?")
_NUMBERS = ("capacity", "capacity_cost", "routing_cost", "setup_cost")  # of a native link
_TAGS = {"routingcost": "routing_cost", "setupcost": "setup_cost"}


def recognises(text: str) -> bool:
    return bool(_HEADER.search(text[:2000]))


def read(path: Path) -> Draft:
    draft = Draft.of(path)
    if b"<networkStructure" in read_bytes(path):
        return add_xml(draft, read_xml(path, draft))
    draft.reading = "SNDlib's native form"
    section, opened, nodes = "", 0, []
    for number, whole in enumerate(read_text(path).split("\n"), 1):
        if not (line := whole.partition("#")[0].strip()):
            continue
        if line == ")":
            section = ""
        elif not section and (found := _SECTION.fullmatch(line)):
            section, opened = found[1].upper(), number
        elif section == "NODES" and (found := _NODE.fullmatch(line)):
            nodes.append((found[1], found[2] or "", found[3] or "", number))
        elif section == "LINKS" and (found := _LINK.fullmatch(line)):
            values = dict(zip(_NUMBERS, found[3].split(), strict=False))
            draft.add_link(found.group(1, 2), values, number, directed=False)
        elif section in ("NODES", "LINKS"):
            example = "NAME ( X Y )" if section == "NODES" else "ID ( SOURCE TARGET ) ..."
            raise draft.error(number, f"expected {example} in SNDlib's {section}")
    if section:
        raise draft.error(opened, f"{section} is never closed; is the file cut off?")
    _add_nodes(draft, nodes, None)
    return draft


def add_xml(draft: Draft, root: XmlElement) -> Draft:
    draft.reading = "SNDlib's XML form"
    inside = [each for part in root.all("networkstructure") for each in part.descendants()]
    nodes = []
    for element in inside:
        texts = {each.tag: "".join(each.text).strip() for each in element.descendants()}
        if element.tag == "node":
            nodes.append((element.get("id"), texts.get("x", ""), texts.get("y", ""), element.line))
        elif element.tag == "link":
            values = {name: texts.get(tag, "") for tag, name in _TAGS.items()}
            for module in element.all("preinstalledmodule"):
                for capacity in module.all("capacity"):
                    values["capacity"] = "".join(capacity.text)
            ends = texts.get("source", ""), texts.get("target", "")
            draft.add_link(ends, values, element.line, directed=False)
    stated = {each.get("coordinatestype").casefold() for each in inside if each.tag == "nodes"}
    _add_nodes(draft, nodes, False if "pixel" in stated else None)
    return draft


def _add_nodes(draft: Draft, nodes: list[tuple[str, str, str, int]], on_earth: bool | None) -> None:
    """Some networks are drawn on a plane, and only their numbers show it."""

    def within(text: str, most: float) -> bool:
        return not re.fullmatch(r"[-+]?\d+\.?\d*", text) or abs(float(text)) <= most

    if on_earth is None:
        on_earth = all(within(x, 180) and within(y, 90) for _, x, y, _ in nodes)
    for name, x, y, line in nodes:
        draft.add_router(name, {"lon": x, "lat": y} if on_earth else {"x": x, "y": y}, line)
