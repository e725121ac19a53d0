"""An XML file as a tree that knows its lines, with tags in lower case."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from dvlab.common import limits
from dvlab.common.textfile import decode_text, read_bytes
from dvlab.topologies.draft import Draft

_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["']((?!utf)[\w.-]+)""", re.IGNORECASE)


@dataclass(slots=True)
class XmlElement:
    tag: str
    attributes: dict[str, str]
    line: int
    text: list[str] = field(default_factory=list)
    children: list["XmlElement"] = field(default_factory=list)

    def all(self, tag: str) -> list["XmlElement"]:
        return [child for child in self.children if child.tag == tag]

    def descendants(self) -> list["XmlElement"]:
        return [each for child in self.children for each in (child, *child.descendants())]

    def get(self, attribute: str) -> str:
        return self.attributes.get(attribute, "").strip()


def read_xml(path: Path, draft: Draft) -> XmlElement:
    data = read_bytes(path)
    declared = _DECLARED_ENCODING.match(data)
    return _parse(decode_text(data, str(path), declared[1].decode() if declared else None), draft)


def _parse(text: str, draft: Draft) -> XmlElement:
    # expat itself, because ElementTree forgets line numbers.
    parser = expat.ParserCreate()
    open_elements = [XmlElement("", {}, 0)]
    blank_lines = text.count("\n", 0, len(text) - len(text.lstrip()))

    def line() -> int:
        return parser.CurrentLineNumber + blank_lines

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(open_elements) > limits.NESTING:
            raise draft.error(line(), f"nested more than {limits.NESTING} levels deep")
        folded = {key.casefold(): value for key, value in attributes.items()}
        element = XmlElement(tag.rpartition(":")[2].casefold(), folded, line())
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def refuse_entity(*_: object) -> None:
        raise draft.error(line(), "declares an XML entity, which a topology has no use for")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.CharacterDataHandler = lambda piece: open_elements[-1].text.append(piece)
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        cause = f"not XML: {expat.ErrorString(error.code)}"
        raise draft.error(error.lineno + blank_lines, cause) from None
    return open_elements[0].children[0]
