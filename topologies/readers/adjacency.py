"""Adjacency lists: on each line a router, then its neighbours with or without costs."""

from dvlab.topologies.draft import Draft
from dvlab.topologies.readers import linklist
from dvlab.topologies.readers.rows import TableRow, is_number


def _neighbours(row: TableRow, has_costs: bool) -> list[tuple[str, str]]:
    words = row.words[1:]
    return list(
        zip(words[::2], words[1::2], strict=False) if has_costs else ((w, "") for w in words)
    )


def _without_title(rows: list[TableRow]) -> list[TableRow]:
    """A count or a title is a first line whose words are not all among the lines below."""
    if len(rows) > 2:
        below = {word for row in rows[1:] for word in row.words}
        is_count = rows[0].words == [str(len(rows) - 1)]
        if is_count or (rows[0].is_text and below.isdisjoint(rows[0].words)):
            return rows[1:]
    return rows


def plausible_forms(rows: list[TableRow]) -> list[str]:
    is_like_links = linklist.fits(rows[linklist.title_lines(rows) :])
    rows = _without_title(rows)
    heads = {row.cell(0) for row in rows}
    if len(heads) < len(rows) or max(len(row.words) for row in rows) < 3:
        return []
    forms = []
    for form, has_costs in ("adjacency", True), ("neighbours", False):
        links = {(row.cell(0), *pair) for row in rows for pair in _neighbours(row, has_costs)}
        is_closed = {peer for _, peer, _ in links} <= heads
        if has_costs:
            is_paired = all(len(row.words) % 2 for row in rows)
            has_names = not any(is_number(peer) for _, peer, _ in links)
            # One bad cost among several is a slip, which reading it names.
            slips = int(is_closed and not is_like_links and len(links) > 3)
            has_numbers = sum(not is_number(cost) for *_, cost in links) <= slips
            fits = is_paired and has_numbers and (is_closed or has_names)
        else:
            fits = is_closed or all(row.has_colon for row in rows)
            fits &= len({is_number(word) for row in rows for word in row.words}) == 1 or is_closed
        if fits:
            forms.append((form, all((peer, router, c) in links for router, peer, c in links)))
    symmetric = [form for form, is_symmetric in forms if is_symmetric]
    if all(row.has_colon for row in rows) or not is_like_links:
        return symmetric or [form for form, _ in forms]
    return ["links", *symmetric] if symmetric else []


def add(draft: Draft, rows: list[TableRow], has_costs: bool) -> None:
    lists = _without_title(rows)
    linklist.note_titles(draft, rows[: len(rows) - len(lists)])
    for row in lists:
        if has_costs and not len(row.words) % 2:
            raise draft.error(row.line, "expected a router, then pairs of a neighbour and a cost")
        linklist.add_routers(draft, row.words[:1], row)
    for row in lists:
        for peer, cost in _neighbours(row, has_costs):
            ends = linklist.add_routers(draft, [row.words[0], peer], row)
            draft.add_link(ends, {"cost": cost}, row.line, directed=True)
