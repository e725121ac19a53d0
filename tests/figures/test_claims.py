"""Verdicts are computed: they follow the runs, and flip with them."""

from math import inf

import pytest

from dvlab.experiments.figures import complexity
from dvlab.experiments.figures.builder import FigureBuilder, Runs, after_faults
from dvlab.experiments.figures.catalogue import FIGURES
from dvlab.experiments.figures.claims import Growth, equal, smaller
from dvlab.experiments.figures.complexity import BLOCKING, MESSAGES, STEPS, Bound, Study
from dvlab.experiments.figures.frames import RunHistory
from dvlab.experiments.figures.sources.chain import chain_cases
from dvlab.experiments.figures.sources.counterexamples import search, small_network
from dvlab.routers.rip.looptables import SimpleLoopTest
from dvlab.routers.rip.rmti import Rmti

SIZES = (4, 8, 12, 16)


@pytest.fixture
def builder(tmp_path, unsaved):
    def builder(name="rmti-fig9"):
        return FigureBuilder(FIGURES[name], tmp_path, Runs(tmp_path / "runs", "sim"))

    return builder


def verdicts(builder):
    builder.figure.make(builder)
    return {claim.statement: claim.verdict for claim in builder.claims}


def test_a_verdict_flips_when_the_protocol_is_broken(builder, monkeypatch):
    assert set(verdicts(builder("rmti-fig10")).values()) == {"matches"}
    monkeypatch.setattr(Rmti, "judge", lambda *_: (True, "anything goes"))
    assert set(verdicts(builder("rmti-fig10")).values()) == {"differs"}


def test_only_the_claims_that_rest_on_a_rule_flip_with_it(builder, monkeypatch):
    weakened = property(lambda test: test.offered <= test.return_path + test.known)
    monkeypatch.setattr(SimpleLoopTest, "holds", weakened)
    found = verdicts(builder("rmti-fig15"))
    assert found["The test after r4-r5 fails"] == "differs"
    assert found["r1's metrics after r1-r4 fails"] == "matches"


@pytest.mark.parametrize(("protocol", "verdict"), [("thorp", "differs"), ("thorp-safe", "matches")])
def test_a_theorem_is_judged_by_the_explorer(builder, protocol, verdict):
    network, paper = small_network(protocol, "kite", {"fail": ["a", "d"]}), builder()
    search(paper, "loop-free", network, check=["loop-free"])
    assert [claim.verdict for claim in paper.claims] == [verdict]


def test_an_explanation_is_shown_only_with_a_difference():
    assert "misprint" not in equal("", {"C": 2}, {"C": 2}, "A misprint.").reason
    claim = equal("", {"B": 1, "C": 3}, {"B": 1, "C": inf}, "A misprint.")
    assert (claim.verdict, claim.reason) == ("differs", "At C: ∞ in place of 3. A misprint.")


def test_a_tie_is_not_smaller():
    assert smaller("", {"a": 1, "b": 2}).matches
    assert not smaller("", {"a": 2, "b": 2, "c": 3}).matches


@pytest.mark.parametrize(
    ("ours", "as_bound", "as_exact", "in_order"),
    [
        (lambda n: 2 * n + 5, True, True, True),
        (lambda n: n, True, False, True),
        (lambda n: 4 * n - 3, False, False, True),
        (lambda n: n * n, False, False, False),
    ],
)
def test_growth_against_2n(ours, as_bound, as_exact, in_order):
    growth = Growth("N", SIZES, [ours(n) for n in SIZES], [2 * n for n in SIZES])
    found = growth.at_face_value(False), growth.at_face_value(True), growth.by_order()
    assert [holds for holds, _ in found] == [as_bound, as_exact, in_order]


def test_the_measures_agree_with_the_summary_of_the_run(builder):
    history = RunHistory(builder().run(after_faults("thorp", "dual", {"fail": ["c", "d"]})))
    summary = history.run.facts["summary"]
    assert history.last_change() == summary["settling_time"]
    assert history.messages() == summary["messages"]
    assert sum(len(frame.blocked) for frame in history.steps) == summary["blocked_time"]


def test_runs_that_go_wrong_are_kept_marked_and_meet_no_bound(builder):
    case, paper = chain_cases(chords=False).large_rise, builder()
    protocols = "ripple", "scrip", "dual", "dsdv"
    study = Study("N", (6, 8, 10), protocols, [case], "NORM", [])
    samples = complexity.measure(paper, study)
    assert len(paper.rows) == 12
    assert complexity.ENDS_WRONG in samples[case.title, "ripple"][-1].flaws
    assert complexity.NEVER_QUIET in samples[case.title, "scrip"][-1].flaws
    assert samples[case.title, "dual"][-1].values[BLOCKING] == 0
    for name in STEPS, MESSAGES:
        bounds = [Bound(case, p, name, "O(99N)", lambda s: 99 * s.N) for p in protocols]
        found = [complexity.judge(study, samples, bound).matches for bound in bounds]
        assert found == [False, False, True, True]
