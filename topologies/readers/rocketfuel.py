"""Rocketfuel's maps of ISPs: weights.intra and latencies.intra, and the routers of a .cch file."""

import re
from pathlib import Path

from dvlab.common.textfile import read_text
from dvlab.topologies.draft import Draft

_WEIGHT = re.compile(r"(\S+)\s+(\S+)\s+([-+]?\d[\d.,]*)")
_ROUTER = re.compile(r"(\d+)\s+@?\S+\s.*?\(\d+\).*?->(.*)")
_OUTSIDE = re.compile(r"-\d+\s+=.*")  # another ISP's router


def _lines(text: str) -> list[tuple[int, str]]:
    lines = ((number, line.strip()) for number, line in enumerate(text.split("\n"), 1))
    return [(number, line) for number, line in lines if line and not line.startswith("#")]


def recognises(text: str) -> bool:
    """Its names, such as San+Jose,+CA4062, have commas that separate nothing."""
    return ",+" in text and all(_WEIGHT.fullmatch(line) for _, line in _lines(text))


def read(path: Path) -> Draft:
    draft = Draft.of(path)
    draft.reading = "Rocketfuel's weights"
    for number, line in _lines(read_text(path)):
        if found := _WEIGHT.fullmatch(line):
            router, peers, values = found[1], [found[2]], {"weight": found[3]}
        elif found := _ROUTER.fullmatch(line):
            router, peers, values = found[1], re.findall(r"<(\d+)>", found[2]), {}
            draft.reading = "a Rocketfuel map, without other ISPs' routers"
        elif _OUTSIDE.fullmatch(line):
            continue
        else:
            raise draft.error(number, "expected two routers and a weight, as Rocketfuel has them")
        for name in router, *peers:
            if name not in draft.routers:
                draft.add_router(name, {}, number)
        for peer in peers:
            draft.add_link((router, peer), values, number, directed=True)
    return draft
