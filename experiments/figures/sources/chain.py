"""The worst case that RIPPLE and SCRIP share: a chain from d, with heavy links back."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from dvlab.experiments.figures.complexity import (
    BLOCKING,
    MESSAGES,
    STEPS,
    Expression,
    Overhead,
    Study,
    WorstCase,
)

SIZES = (4, 8, 12, 16, 20, 24)
NOTE = (
    "A chain of N routers with links of cost 1, and heavy links of cost 2N. NORM goes by the "
    "diameter H in hops."
)


class Cases(NamedTuple):
    small_rise: WorstCase  # the chain stays the shortest path
    large_rise: WorstCase  # every route turns round
    link_fails: WorstCase
    destination_fails: WorstCase


def chain_cases(chords: bool) -> Cases:
    def case(
        title: str, fault: Callable[[int], Mapping[str, object]], waves: int, blocked: int
    ) -> WorstCase:
        norm: dict[str, Expression] = {
            STEPS: lambda s: waves * s.H,
            MESSAGES: lambda s: waves * s.H * s.A,
            BLOCKING: lambda s: blocked * s.H,
        }
        if chords:
            return WorstCase(f"{title}, with chords", "heavy-chain:{}:chords=yes", fault, norm)
        return WorstCase(title, "heavy-chain:{}", fault, norm)

    return Cases(
        case("n1-d rises to 2", lambda _: {"cost": ["n1", "d", 2]}, waves=1, blocked=0),
        case("n1-d rises to 4N", lambda n: {"cost": ["n1", "d", 4 * n]}, waves=1, blocked=0),
        case("n1-d fails", lambda _: {"fail": ["n1", "d"]}, waves=2, blocked=2),
        case("d fails", lambda _: {"crash": "d"}, waves=1, blocked=1),
    )


def chain_study(protocol: str, cases: Cases) -> Study:
    return Study(
        "N",
        SIZES,
        (protocol, f"{protocol}-favourable", "scrip-safe", "dual", "dsdv", "linkstate"),
        cases,
        "NORM",
        (Overhead("BO", BLOCKING), Overhead("CO", MESSAGES)),
    )
