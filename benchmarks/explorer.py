"""The explorer's speed, and its time on all small graphs."""

from concurrent.futures import ProcessPoolExecutor
from itertools import combinations
from pathlib import Path

import dvlab
from benchmarks.measure import DVLAB, BenchmarkRow, NoResultError, measure, medians

_REPEATS = 5


def states_a_second(scratch: Path) -> BenchmarkRow:
    """The plain search: a state of the reduced one stands for many, and takes longer."""
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh_process:
        *plain, reduced = fresh_process.map(_search, [False] * _REPEATS + [True])
    seconds, states = sorted(plain)[_REPEATS // 2]
    return BenchmarkRow(
        "`explore --no-reduction`, `dual`, 4 routers all linked, 4 failures, one core",
        f"{states / seconds:,.0f} states a second; {states:,} states in {seconds:.1f} s",
        "the same, with the reduction",
        f"{reduced[1]:,} states in {reduced[0]:.1f} s",
        "100,000 a second",
        states / seconds >= 100_000,
    )


def _search(reduction: bool) -> tuple[float, int]:
    failures = [{"fail": list(link)} for link in ("da", "db", "dc", "ab")]
    links = [list(pair) for pair in combinations("dabc", 2)]
    scenario = {"topology": {"links": links}, "protocol": "dual", "watch": "d"}
    scenario["script"] = ["converge", *failures]
    result = dvlab.explore(scenario, reduction=reduction, jobs=1)
    if not result.holds:
        raise NoResultError(f"dual failed:\n{result}")
    return result.seconds, result.states


def all_small_graphs(scratch: Path) -> BenchmarkRow:
    command = [DVLAB, "explore", "--all-graphs", 4, "--faults", 2, "--protocol", "dual"]
    (timing,) = medians(_REPEATS, lambda: measure([*command, "--out", scratch / "explore"]))
    return BenchmarkRow(
        "`explore`, `dual`, all graphs of up to 4 routers with up to 2 link faults",
        f"{timing.seconds:.1f} s, {timing.megabytes:.0f} MB",
        "",
        "",
        "120 s",
        timing.seconds <= 120,
    )
