"""Qiao Xiang's lecture on distance-vector protocols."""

from itertools import pairwise
from math import inf

from dvlab.analysis.measures.history import routes_at
from dvlab.experiments.figures.builder import Figure, FigureBuilder, after_faults, scenario
from dvlab.experiments.figures.claims import equal
from dvlab.experiments.figures.drawing.strip import Notation, Panel, draw_strip
from dvlab.experiments.figures.drawing.table import Table, draw_table, printed
from dvlab.experiments.figures.frames import RunHistory, outcome
from dvlab.experiments.figures.sources.counterexamples import story_panels

FROM_INFINITY = [
    (inf, inf, inf, inf, 0),
    (inf, inf, 2, 2, 0),
    (12, 3, 2, 2, 0),
    (10, 3, 2, 2, 0),
    (10, 3, 2, 2, 0),
]
FROM_MINUS_ONE = [
    (-1, -1, -1, -1, 0),
    (6, 0, 0, 2, 0),
    (7, 1, 1, 2, 0),
    (8, 2, 2, 2, 0),
    (9, 3, 3, 2, 0),
    (10, 3, 3, 2, 0),
    (10, 3, 3, 2, 0),
]
BAD_NEWS = [
    (1, 2, 3, 4),
    (3, 2, 3, 4),
    (3, 4, 3, 4),
    (5, 4, 5, 4),
    (5, 6, 5, 6),
    (7, 6, 7, 6),
    (7, 8, 7, 8),
]


def _rounds(history: RunHistory, routers: str, count: int) -> dict[str, dict[str, float]]:
    routes = {f"round {number}": history.step(number).routes for number in range(count)}
    return {name: {r: row[r].metric for r in routers} for name, row in routes.items()}


def _claim_rounds(
    builder: FigureBuilder,
    history: RunHistory,
    routers: str,
    rows: list[tuple[float, ...]],
    if_not: str = "",
) -> tuple[dict[str, dict[str, float]], Table]:
    paper = printed(routers, {f"round {number}": row for number, row in enumerate(rows)})
    ours = _rounds(history, routers, len(rows))
    for router in routers.replace(history.destination, ""):
        theirs, mine = ([row[router] for row in table.values()] for table in (paper, ours))
        builder.claim(equal(f"{router}'s distance, round by round", theirs, mine, if_not))
    return ours, paper


def _from_infinity(builder: FigureBuilder) -> None:
    history = RunHistory(builder.run(scenario("lecture-from-infinity")))
    tables = _claim_rounds(builder, history, "ABCED", [*FROM_INFINITY])
    draw_table(builder, history.run.topology, *tables, "Distances to D.")


def _from_minus_one(builder: FigureBuilder) -> None:
    history = RunHistory(builder.run(scenario("lecture-from-minus-one")))
    why = "C's own link to D costs 2, and the lecture's first table also ends with 2."
    tables = _claim_rounds(builder, history, "ABCED", [*FROM_MINUS_ONE], why)
    note = "Distances to D. In brackets is the lecture's value, where it prints another."
    draw_table(builder, history.run.topology, *tables, note)


def _vector(builder: FigureBuilder) -> None:
    run = builder.run({"name": "lecture", "topology": "lecture", "protocol": "dbf"})
    ours = {
        f"round {number}": {to: routes_at(run, to, number)["E"].metric for to in "ABCDE"}
        for number in range(run.facts["summary"]["convergence_time"] + 1)
    }
    paper = printed("ABCDE", {"round 2": (10, 8, 4, 2, 0)})
    builder.claim(equal("E's vector in one step, round 2", paper["round 2"], ours.get("round 2")))
    note = "E's distance to each router. The lecture shows one step, which is round 2 here."
    draw_table(builder, run.topology, ours, paper, note)


def _good_news(builder: FigureBuilder) -> None:
    document = after_faults("lecture-line", "dbf", {"restore": ["A", "B"]}, watch="A")
    document["script"].insert(0, {"fail": ["A", "B"]})
    history = RunHistory(builder.run(document))
    ours = _rounds(history, "BCDE", history.last_change() + 1)
    found = [sum(row[router] == inf for row in ours.values()) for router in "BCDE"]
    gaps = {later - earlier for earlier, later in pairwise(found)}
    builder.claim(equal("Good news is fast: rounds for each further hop", {1}, gaps))
    note = "Distances to A once A-B is up. In round 1 the two ends notice the link."
    draw_table(builder, history.run.topology, ours, {}, note)


def _bad_news(builder: FigureBuilder) -> None:
    history = RunHistory(builder.run(scenario("lecture-line")))
    ours, paper = _claim_rounds(builder, history, "BCDE", [*BAD_NEWS])
    last = history.last_change()
    ours[f"round {last}"] = _rounds(history, "BCDE", last + 1)[f"round {last}"]
    poisoned = RunHistory(builder.run(scenario("lecture-line", protocol="dbf-poison")))
    builder.claim(
        equal("All end at infinity", {inf}, set(ours[f"round {last}"].values())),
        equal("A loop lies behind the counting", True, bool(history.ever("looping"))),
        equal("Routers in a loop with poison reverse", set(), poisoned.ever("looping")),
    )
    note = (
        f"Distances to A after A-B fails. The run {outcome(history.run)}. "
        f"Infinity is {history.run.infinity('B'):g} here."
    )
    draw_table(builder, history.run.topology, ours, paper, note, failed="A--B")


def _poison_reverse(builder: FigureBuilder) -> None:
    run = builder.run(scenario("lecture-triangle"))
    panels = story_panels(RunHistory(run), "loop-free")
    looping = panels[-1].frame.looping
    builder.claim(equal("Routers in a loop despite poison reverse", set("ABC"), looping))
    note = f"Messages from C to B and from B to A are late. The run {outcome(run)}."
    draw_strip(builder, panels, Notation(), note)


def _dsdv(builder: FigureBuilder) -> None:
    history = RunHistory(builder.run(scenario("lecture-dsdv")))
    frames = history.steps[: history.last_change(with_state=False) + 1]
    panels = [
        Panel(f"step {number}" if number else "the fault", frame)
        for number, frame in enumerate(frames)
        if not number or frame.routes != frames[number - 1].routes
    ]
    (_, first), broken, (_, last) = (frames[at].values("C", "sequence") for at in (0, 1, -1))
    builder.claim(
        equal("C's distance and number once C-D is broken", (inf, first + 1), broken),
        equal("The number that repairs the route is the next even one", first + 2, last),
        equal("Routers in a loop", set(), history.ever("looping")),
    )
    explanation = "Beside each router, and in each message: distance, sequence number."
    notation = Notation(("sequence",), ("sequence",), explanation)
    draw_strip(builder, panels, notation, "Only steps that change a route are shown.")


FIGURES = (
    Figure("lecture-from-infinity", "Lecture: Bellman-Ford from infinity", _from_infinity),
    Figure("lecture-from-minus-one", "Lecture: Bellman-Ford from -1", _from_minus_one),
    Figure("lecture-vector", "Lecture: the vector that E sends", _vector),
    Figure("lecture-good-news", "Lecture: good news travels fast", _good_news),
    Figure("lecture-bad-news", "Lecture: bad news travels slowly", _bad_news),
    Figure("lecture-poison", "Lecture: a loop that poison reverse misses", _poison_reverse),
    Figure("lecture-dsdv", "Lecture: DSDV's odd and even sequence numbers", _dsdv),
)
