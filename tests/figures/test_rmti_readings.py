"""Which of RMTI's counts need which reading of its check timer."""

import pytest

from dvlab.experiments.figures.builder import scenario


@pytest.mark.parametrize(
    ("name", "counts_in_both"),
    [
        ("rmti-lost-poison", False),
        ("rmti-early-check", False),
        ("rmti-detour-loss", True),
        ("rmti-chord-loss", True),
    ],
)
def test_a_count_that_needs_the_timer_after_every_rejection_vanishes(run, name, counts_in_both):
    counted = [
        run(scenario(name, options={"check_every_rejection": on})).summary["counted_to_infinity"]
        for on in (True, False)
    ]
    assert counted == [True, counts_in_both]
