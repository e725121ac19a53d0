"""The emulator beside plain Mininet with BIRD, and at its largest."""

import sys
from functools import partial
from pathlib import Path

from benchmarks.measure import BenchmarkRow, DvlabRun, failure_at_destination, measure, medians
from dvlab.supervisor.emulation.sandbox.system import sandboxed, search_path

_EMULATE = ("--engine", "mininet")
_LINKS = {"plain": "plain veth pairs", "switched": "every link through Open vSwitch"}
# A script that could hold any link makes dvlab switch them all.
_SCRIPTS = {"plain": ["converge"], "switched": [{"hold": "all"}, {"release": "all"}, "converge"]}
_MOST_MEGABYTES_A_ROUTER = 15


def against_bird(size: int, links: str, allowed: float, scratch: Path) -> BenchmarkRow:
    scenario = {"topology": f"random:{size}", "script": _SCRIPTS[links]}
    ours = DvlabRun(scratch / "run", scenario, *_EMULATE, "--no-report")
    peer = sandboxed([sys.executable, "-m", "benchmarks.plain_mininet", f"random:{size}", links])
    peer = ["env", f"PATH={search_path()}", *peer]
    dvlab, bird = medians(3 if size <= 100 else 1, ours, partial(measure, peer))
    ratio, memory = dvlab.seconds / bird.seconds, ours.facts["health"]["megabytes_a_router"]
    return BenchmarkRow(
        f"RIP, `random:{size}`, {_LINKS[links]}, time scale {ours.facts['time_scale']:g}: "
        "from cold until a whole round is quiet; captured and measured",
        f"{dvlab.seconds:.1f} s, {ratio:.2f} of the peer's; {memory} MB a router",
        f"Mininet and BIRD, {_LINKS[links]}, time scale 10: until every router has every stub",
        f"{bird.seconds:.1f} s",
        f"at most {allowed}; {_MOST_MEGABYTES_A_ROUTER} MB",
        ratio <= allowed and memory <= _MOST_MEGABYTES_A_ROUTER,
    )


def thousand_routers(scratch: Path) -> BenchmarkRow:
    scenario = failure_at_destination("dual", 1000)
    run = DvlabRun(scratch / "run", scenario, *_EMULATE, "--no-report")
    timing, health = run(), run.facts["health"]
    return BenchmarkRow(
        f"`dual`, `random:1000`, one destination, time scale {run.facts['time_scale']:g}: "
        "from cold, then one of the destination's links fails",
        f"{timing.seconds:.1f} s; {health['megabytes_a_router']} MB a router; timers at most "
        f"{health['lateness']:.1f} s late, of {health['tolerance']:g} s allowed",
        "",
        "",
        "converges twice, and keeps up at the first attempt",
        not any("began again" in notice for notice in run.facts["notices"]),
    )


def demo(scratch: Path) -> BenchmarkRow:
    (timing,) = medians(3, DvlabRun(scratch / "run", "rmti-y", *_EMULATE))
    work = "`dvlab run rmti-y`, with its report"
    return BenchmarkRow(work, f"{timing.seconds:.1f} s", "", "", "8 s", timing.seconds <= 8)
