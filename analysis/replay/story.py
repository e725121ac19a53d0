"""What a checker or the explorer has to say about a run, to stand on its replay page."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Remark:
    """A sentence about a step of the script, about a time, or about no moment in particular."""

    text: str
    step: int | None = None  # among those played, from 0; shown once it has had its effect
    time: float | None = None


@dataclass(frozen=True)
class Story:
    headline: str
    remarks: tuple[Remark, ...] = ()
    # Where the page opens. Left out: at the last remark, the first loop, or the first fault.
    time: float | None = None
    router: str | None = None  # whose table and curve are shown
    destination: str | None = None
