"""The emulator beside plain Mininet with BIRD, and beside FRR."""

import os
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.measure import DvlabRun, Row, measure, medians
from dvlab.supervisor.emulation.sandbox.system import sandboxed, search_path

_EMULATE = ("--engine", "mininet")


def against_plain_mininet(scratch: Path) -> Iterator[Row]:
    os.environ["PATH"] = search_path()
    for size, allowed in (100, 1), (250, 1.5):
        topology = f"random:{size}"
        ours = DvlabRun(scratch / str(size), {"topology": topology}, *_EMULATE, "--no-report")
        command = sandboxed([sys.executable, "-m", "benchmarks.plain_mininet", topology])
        dvlab, plain = medians(3, ours, partial(measure, command))
        ratio, health = dvlab.seconds / plain.seconds, ours.facts["health"]
        yield Row(
            f"emulation, {size} RIP routers, from command to converged to gone",
            f"{dvlab.seconds:.1f} s, {ratio:.2f} of the peer's; "
            f"{health['megabytes_a_router']} MB a router",
            f"Mininet, Open vSwitch and BIRD, {plain.seconds:.1f} s",
            f"at most {allowed}; 15 MB",
            ratio <= allowed and health["megabytes_a_router"] <= 15,
        )


def against_frr(scratch: Path) -> Iterator[Row]:
    runs = [
        DvlabRun(scratch / name, "rmti-y", *_EMULATE, "--protocol", name, "--no-report")
        for name in ("rip", "frr-rip")
    ]
    whole = DvlabRun(scratch / "whole", "rmti-y", *_EMULATE)
    dvlab, frr, with_report = medians(3, *runs, whole)
    yield Row(
        "emulated Figure 9, `--no-report`",
        f"{dvlab.seconds:.1f} s, {frr.seconds / dvlab.seconds:.1f} times as fast",
        f"the same on FRR, {frr.seconds:.1f} s",
        "at least 5 times",
        frr.seconds >= 5 * dvlab.seconds,
    )
    yield Row(
        "emulated Figure 9, with its report",
        f"{with_report.seconds:.1f} s",
        "",
        "8 s",
        with_report.seconds <= 8,
    )
