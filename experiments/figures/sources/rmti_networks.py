"""RMTI's figures that show a network: 1, 8, 11, 14 and 17."""

import re

from dvlab.analysis.runfolder import RunFolder
from dvlab.experiments.figures.builder import FigureBuilder, scenario
from dvlab.experiments.figures.claims import equal
from dvlab.experiments.figures.drawing.curves import ROUTER
from dvlab.experiments.figures.drawing.strip import Notation, Panel, draw_strip
from dvlab.experiments.figures.frames import RunHistory, flaws
from dvlab.experiments.figures.sources.rmti_records import (
    decisions,
    first_offer,
    metrics,
    play,
    stale_then_valid,
)
from dvlab.routers.rip.looptables import SimpleLoopTest

_NOTATION = Notation(
    explanation="Beside each router is its metric to subnet d, the green router's stub. "
    "Only the update that matters is shown; r1 adds one hop to it."
)
_JUST_BEFORE = 1e-6  # the records' resolution, in seconds


def _offer_panel(run: RunFolder, title: str, sender: str, metric: int) -> Panel:
    """The moment before r1 is offered that metric; the end of the run if it never is."""
    offers = (
        row
        for row in run.messages
        if (row.event, row.sender, row.receiver, row.metric)
        == ("received", sender, ROUTER, metric - 1)
        and row.time > run.first_fault_time
    )
    if offer := next(offers, None):
        return Panel(title, RunHistory(run).at(offer.time - _JUST_BEFORE).showing([offer]))
    return _end_panel(run, f"{sender} never offers {metric}")


def _fault_panel(run: RunFolder, title: str) -> Panel:
    return Panel(title, RunHistory(run).at(run.first_fault_time).showing([]))


def _end_panel(run: RunFolder, title: str) -> Panel:
    return Panel(title, RunHistory(run).at(run.end_time).showing([]))


def _loop_panel(run: RunFolder) -> Panel:
    """The first loop through r1 and two others."""
    history, start = RunHistory(run), run.first_fault_time
    frames = (history.at(row.time) for row in run.routes if row.time > start)
    frame = next((f for f in frames if ROUTER in f.looping and len(f.looping) > 2), None)
    if frame is None:
        return _end_panel(run, "RIP forms no loop")
    return Panel(f"RIP takes it, and {flaws(run)[-1]}", frame.showing([]))


def _return_path(run: RunFolder, neighbour: str) -> int:
    """mrpm at the fault: the smallest loop through that neighbour that r1 has noted."""
    loops = (
        int(event.value or 0)
        for event in run.events
        if (event.router, event.kind) == (ROUTER, "simple-loop")
        and event.time <= run.first_fault_time
        and neighbour in event.detail.partition(")")[0]
    )
    return min(loops, default=0)


def _source_loop(builder: FigureBuilder, run: RunFolder, part: str, sender: str) -> Panel:
    offers = [event.value for event in decisions(run, "rejected") if event.peer == sender]
    offered = int(next(iter(offers), 0) or 0)
    test = SimpleLoopTest(offered, _return_path(run, sender), int(metrics(run)[0]))
    builder.claim(equal(f"Figure 1{part}: a Source Loop", str(SimpleLoopTest(5, 3, 2)), str(test)))
    return _offer_panel(run, str(test), sender, offered)


def figure_1(builder: FigureBuilder) -> None:
    script = scenario("rmti-y")["script"]
    script[2:4] = {"withdraw": "r4"}, {"wait": {"from": "r3", "to": "r1", "metric": 4}}
    tail = play(builder, scenario("rmti-y", watch="r4", script=script))
    # r1's first test of the far side of the triangle has 2 in place of the mrpm that it finds.
    tests = (
        re.search(r"from r2--r3: Simple Loop Test (\d+) < \d+ \+ (\d+)", event.detail)
        for event in tail.events
        if event.router == ROUTER
    )
    offered, known = next((map(int, found.groups()) for found in tests if found), (0, 0))
    test = SimpleLoopTest(offered, _return_path(tail, "r2"), known)
    builder.claim(equal("Figure 1a: a Simple Loop", str(SimpleLoopTest(2, 3, 2)), str(test)))
    panels = [
        Panel(
            f"{test}, for the subnet between r2 and r3",
            RunHistory(tail).at(tail.first_fault_time, before_faults=True).showing([]),
        ),
        _source_loop(builder, tail, "b", "r3"),
        _source_loop(builder, play(builder, scenario("rmti-two-loops")), "c", "r5"),
    ]
    draw_strip(builder, panels, _NOTATION, "The three terms are r1's own, from its records.")


def figure_8(builder: FigureBuilder) -> None:
    run = play(builder, scenario("rmti-y"), "rip")
    panels = [
        _fault_panel(run, "r4-r5 fails"),
        _offer_panel(run, "r2 missed the news; r3 offers 6", "r3", 6),
        _loop_panel(run),
    ]
    builder.claim(equal("Routers in RIP's loop", {"r1", "r2", "r3"}, panels[-1].frame.looping))
    draw_strip(builder, panels, _NOTATION)


def figure_11(builder: FigureBuilder) -> None:
    run = play(builder, scenario("rmti-two-loops"))
    panels = [
        _fault_panel(run, "subnet d fails behind r2"),
        _offer_panel(run, "r4 offers a stale 3", "r4", 3),
        _offer_panel(run, "r5 offers 5, from r3's old route", "r5", 5),
    ]
    taken = panels[-1].frame.routes[ROUTER]
    builder.claim(equal("r1's route when r5 offers 5", (3, "r4"), (taken.metric, *taken.next_hops)))
    draw_strip(builder, panels, _NOTATION)


def figure_14(builder: FigureBuilder) -> None:
    beyond, within = (play(builder, scenario(name)) for name in ("rmti-chord", "rmti-chord-bypass"))
    panels = [
        _fault_panel(beyond, "r4-r5 fails"),
        _offer_panel(beyond, "r3 offers 6, from r2's old route", "r3", 6),
        _end_panel(beyond, "the end"),
        _fault_panel(within, "or else r1-r4 fails"),
        _offer_panel(within, "r3 offers 4, a real route", "r3", 4),
        _end_panel(within, "the end"),
    ]
    builder.claim(
        equal("r1's last metric after r4-r5 fails", 16, metrics(beyond)[-1]),
        equal("After r1-r4 fails, r1 accepts", "4 from r3", first_offer(within, "accepted")),
    )
    draw_strip(builder, panels, _NOTATION)


def figure_17(builder: FigureBuilder) -> None:
    stale, valid = play(builder, stale_then_valid()), play(builder, scenario("rmti-detour"))
    panels = [
        _fault_panel(valid, "r4-r5 fails"),
        _offer_panel(stale, "a 6 that came round the triangle", "r3", 6),
        _offer_panel(valid, "or a 6 from the detour", "r3", 6),
    ]
    rejected = [first_offer(run, "rejected") for run in (stale, valid)]
    builder.claim(equal("r1 cannot tell them apart, and rejects", ["6 from r3"] * 2, rejected))
    draw_strip(builder, panels, _NOTATION)
