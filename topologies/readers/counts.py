"""Links below the numbers of routers and links, perhaps with a line for each router between."""

from dvlab.common.numerals import counted
from dvlab.topologies.draft import Draft
from dvlab.topologies.readers import linklist
from dvlab.topologies.readers.rows import TableRow, is_number


def _counts(rows: list[TableRow]) -> tuple[int, int, list[TableRow]] | None:
    """The two counts, on one line or on two, and the rows below them."""
    height = 1 if rows and len(rows[0].words) > 1 else 2
    words = [word for row in rows[:height] for word in row.words]
    if len(words) == 2 and all(w.isascii() and w.isdecimal() and len(w) < 10 for w in words):
        return int(words[0]), int(words[1]), rows[height:]
    return None


def _could_be_counted(names: set[str], routers: int) -> bool:
    """Routers that go by numbers are numbered from 0 or from 1."""
    if len(names) > routers:
        return False
    if not all(name.isascii() and name.isdecimal() for name in names):
        return True
    return max(map(float, names), default=0) <= routers - ("0" in names)


def _lists_routers(routers: int, links: int, rows: list[TableRow]) -> bool:
    names = {row.cell(0) for row in rows[:routers]}
    is_complete = links > 0 and len(rows) == routers + links and len(names) == routers
    is_closed = linklist.ends_in(rows[routers:]) <= names
    return is_complete and is_closed and _could_be_counted(names, routers)


def _has_links(links: int, rows: list[TableRow]) -> bool:
    """Some courses list each link in both directions, and count it once."""
    return links in (len(rows), len({frozenset(row.cells[:2]) for row in rows}))


def plausible_forms(rows: list[TableRow]) -> list[str]:
    if not (found := _counts(rows)) or not found[2]:
        return []
    routers, links, below = found
    ends = linklist.ends_in(below)
    stands_out = all(row.cell(2) for row in below) or not any(map(is_number, ends))
    if len(rows[0].words) == 1:
        return ["counts"]
    if _lists_routers(routers, links, below):
        return ["counts"] if stands_out or not linklist.fits(rows) else ["links", "counts"]
    fitting = _has_links(links, below), len(ends) == routers
    if stands_out and all(fitting) and (links > 1 or _could_be_counted(ends, routers)):
        return ["counts"]
    if not _could_be_counted(ends, routers):
        return ["links", "counts"] if stands_out and fitting[0] and links > 3 else []
    if all(fitting):
        return ["links", "counts"]
    # With a count that is wrong, `add` refuses.
    return ["counts"] if stands_out and any(fitting) else []


def add(draft: Draft, rows: list[TableRow]) -> None:
    if not (found := _counts(rows)):
        cause = "expected two whole numbers: how many routers there are, and how many links"
        raise draft.error(rows[0].line if rows else None, cause)
    routers, links, below = found
    if _lists_routers(routers, links, below):
        draft.reading = "counts of routers and links, then the routers, then the links"
        for row in below[:routers]:
            place = dict(zip("xy", row.words[1:], strict=True)) if len(row.words) == 3 else {}
            draft.add_router(row.cell(0), place, row.line)
        below = below[routers:]
    if not _has_links(links, below):
        cause = (
            f"this counts {counted(links, 'link')}, but there are {len(below):,}. Mend the count"
        )
        raise draft.error(rows[0].line, f"{cause}; or if it is a link itself, add :format=links")
    linklist.add_links(draft, below)
    if len(draft.routers) != routers:
        draft.notes.append(f"it counts {routers:,} routers, but names {len(draft.routers):,}")
