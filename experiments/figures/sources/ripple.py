"""RIPPLE: its two examples, the theorems, and section V. Figures go by their captions' numbers."""

from collections.abc import Iterator
from functools import partial
from math import inf

from dvlab.experiments.figures import complexity
from dvlab.experiments.figures.builder import Figure, FigureBuilder, after_faults
from dvlab.experiments.figures.claims import equal, smaller, unjudged
from dvlab.experiments.figures.complexity import MESSAGES, STEPS, Bound
from dvlab.experiments.figures.drawing.growth import draw_growth
from dvlab.experiments.figures.drawing.strip import Notation, draw_strip, step_panels
from dvlab.experiments.figures.frames import RunHistory
from dvlab.experiments.figures.sources.chain import NOTE, Cases, chain_cases, chain_study
from dvlab.experiments.figures.sources.counterexamples import Theorem, small_network

_NOTATION = Notation(
    ("hops",),
    ("hops", "requested"),
    "Beside each router: distance, hop reference. Messages add the requested reference.",
)

# a pays 10 to d. Then a link opens a path of cost 3, which has more hops.
_NEW_SHORT_CUT = small_network("ripple", "square", {"restore": ["a", "b"]})
_NEW_SHORT_CUT["script"][:0] = {"cost": ["a", "d", 10]}, {"fail": ["a", "b"]}


def _figure_1(builder: FigureBuilder) -> None:
    ripple, linkstate, dual, dsdv = (
        RunHistory(builder.run(after_faults("ripple", protocol, {"fail": ["c", "d"]})))
        for protocol in ("ripple", "linkstate", "dual", "dsdv")
    )
    updates = {
        router: ripple.step(step).values(router, "hops") for step, router in enumerate("cba", 1)
    }
    messages = {
        history.run.protocol_of("d"): history.messages()
        for history in (ripple, linkstate, dual, dsdv)
    }
    builder.claim(
        equal(
            "Distance and hop reference, in steps 1 to 3",
            {"c": (6, 2), "b": (7, 3), "a": (8, 4)},
            updates,
        ),
        equal("a's successors at the end", ["b", "e"], [*ripple.steps[-1].routes["a"].next_hops]),
        equal("Routers that RIPPLE blocks", set(), ripple.ever("blocked")),
        equal("Routers in a loop", set(), ripple.ever("looping")),
        equal(
            "DUAL and DSDV block", (True, True), (*(bool(f.ever("blocked")) for f in (dual, dsdv)),)
        ),
        equal(
            "Steps to valid routes beyond those of link state",
            0,
            ripple.last_change(with_state=False) - linkstate.last_change(with_state=False),
        ),
        smaller("RIPPLE needs fewer messages", messages),
    )
    draw_strip(builder, step_panels(ripple), _NOTATION)


def _figure_2(builder: FigureBuilder) -> None:
    faults = {"fail": ["c", "d"]}, {"fail": ["e", "d"]}
    ripple, linkstate = (
        RunHistory(builder.run(after_faults("ripple-partition", protocol, *faults)))
        for protocol in ("ripple", "linkstate")
    )
    first, second = ripple.step(1), ripple.step(2)
    asked = {r: {probe[1] for probe in first.sent(r, "probe", "requested").values()} for r in "ce"}
    stated = {update[1] for update in second.sent("a", "update", "requested").values()}
    routes, states = ripple.last_change(with_state=False), ripple.last_change()
    beyond = routes - linkstate.last_change(with_state=False)
    guess = "The paper gives no costs for this network, and many fit its prose."
    builder.claim(
        equal("Blocked in step 1", {"c", "e"}, first.waiting),
        equal("The reference that their probes request", {"c": {1}, "e": {1}}, asked),
        equal("Newly blocked in step 2", {"b"}, second.waiting - first.waiting),
        equal("Who gets the probe that a forwards", {"b"}, set(second.sent("a", "probe"))),
        equal("The requested reference in a's update", {3}, stated),
        equal(
            "Final distances and hop references",
            {(inf, inf)},
            {ripple.steps[-1].values(router, "hops") for router in "abce"},
        ),
        equal("Routers in a loop", set(), ripple.ever("looping")),
        unjudged(equal("Steps to infinity beyond those of link state", 0, beyond), guess),
        unjudged(equal("Further steps to leave the blocked state", 2, states - routes), guess),
    )
    draw_strip(builder, step_panels(ripple), _NOTATION, "The costs are a guess.")


def _bounds(cases: Cases) -> Iterator[Bound]:
    no_count = "The paper gives no count of NORM's messages for this case: ours is a guess."
    for rise in cases.small_rise, cases.large_rise:
        yield Bound(rise, "ripple", STEPS, "O(2N)", lambda s: 2 * s.N)
        yield Bound(rise, "ripple", MESSAGES, "O(2NA)", lambda s: 2 * s.N * s.A)
        yield Bound(rise, "ripple", "BO", "O(1)", lambda _: 1)
        yield Bound(rise, "ripple", "CO", "O(1)", lambda _: 1, doubt=no_count)
    link, gone = cases.link_fails, cases.destination_fails
    yield Bound(link, "ripple", STEPS, "O(2N)", lambda s: 2 * s.N)
    yield Bound(link, "ripple", MESSAGES, "O(2NA)", lambda s: 2 * s.N * s.A)
    yield Bound(link, "ripple", "BO", "O(2(N - H))", lambda s: 2 * (s.N - s.H))
    yield Bound(link, "ripple", "CO", "Θ(2(N - H)A)", lambda s: 2 * (s.N - s.H) * s.A)
    yield Bound(gone, "ripple", STEPS, "O(N)", lambda s: s.N)
    yield Bound(gone, "ripple", MESSAGES, "O(NA)", lambda s: s.N * s.A)
    yield Bound(gone, "ripple", "BO", "O(N - H)", lambda s: s.N - s.H)
    yield Bound(gone, "ripple", "CO", "O((N - H)A)", lambda s: (s.N - s.H) * s.A)


def _section_5(chords: bool, builder: FigureBuilder) -> None:
    cases = chain_cases(chords)
    study = chain_study("ripple", cases)
    samples = complexity.measure(builder, study)
    if not chords:  # the paper states its bounds without the dashed links
        builder.claim(*(complexity.judge(study, samples, bound) for bound in _bounds(cases)))
    builder.claim(*complexity.theorems(study, samples))
    draw_growth(builder, study, samples, NOTE)


FIGURES = (
    Figure("ripple-fig1", "RIPPLE Figure 1: a link fails, and nobody blocks", _figure_1),
    Figure("ripple-fig2", "RIPPLE Figure 2: a partition", _figure_2),
    Figure(
        "ripple-complexity",
        "RIPPLE section V and Figure 3: the worst cases, measured",
        partial(_section_5, False),
    ),
    Figure(
        "ripple-chords",
        "RIPPLE section V: the worst cases with the dashed links",
        partial(_section_5, True),
    ),
    Figure(
        "ripple-loop",
        "RIPPLE Theorem 3: a search for a counterexample (loop freedom)",
        Theorem(
            "RIPPLE is loop-free",
            "loop-free",
            small_network("ripple", "triangle", {"crash": "d"}),
            _NOTATION,
        ),
    ),
    Figure(
        "ripple-counting",
        "RIPPLE Theorem 4: a search for a counterexample (a failed destination)",
        Theorem(
            "RIPPLE gives up a failed destination without counting",
            "no-counting",
            small_network("ripple", "triangle", {"crash": "d"}),
            _NOTATION,
        ),
    ),
    Figure(
        "ripple-shortest",
        "RIPPLE Theorem 4: a search for a counterexample (shortest paths)",
        Theorem(
            "RIPPLE converges to shortest paths",
            "shortest-paths",
            _NEW_SHORT_CUT,
            _NOTATION,
        ),
    ),
)
