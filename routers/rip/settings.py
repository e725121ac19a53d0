"""RIP's options and timers. The defaults are those of RFC 2453."""

from dataclasses import dataclass
from typing import Literal

FAMILY = "RIPv2"


@dataclass(frozen=True)
class RipOptions:
    split_horizon: Literal["off", "simple", "poisoned"] = "poisoned"
    infinity: int = 16
    triggered: bool = True  # False leaves all news to the periodic updates
    use_costs: bool = False  # a link adds its cost to a metric, and not 1

    def __post_init__(self) -> None:
        if not 2 <= self.infinity < 2**32:
            raise ValueError("infinity must be at least 2, and fit in 32 bits")


@dataclass(frozen=True)
class RipTimers:
    update: float = 30  # between periodic updates, give or take a sixth
    timeout: float = 180
    garbage: float = 120
    damping: float = 5  # a triggered update bars the next for between a fifth of this and this
    hold_down: float = 0  # how long a lost route ignores other neighbours' offers, unless better

    def __post_init__(self) -> None:
        if not 0 < self.update < self.timeout:
            raise ValueError("update must be above 0 and below timeout")
