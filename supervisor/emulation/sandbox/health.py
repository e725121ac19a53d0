"""Whether the machine kept up with a run."""

from dataclasses import dataclass
from typing import Any


@dataclass
class Health:
    tolerance: float
    mends_drops: bool  # the reliable layer does
    lateness: float = 0  # the worst of any timer, in protocol time
    dropped: int = 0  # by full buffers, and not by the script
    uncaptured: int = 0
    megabytes_a_router: float = 0

    def saw_lateness(self, lateness: float) -> None:
        self.lateness = max(self.lateness, lateness)

    @property
    def kept_up(self) -> bool:
        is_whole = not self.uncaptured and (self.mends_drops or not self.dropped)
        return is_whole and self.lateness <= self.tolerance

    def facts(self) -> dict[str, Any]:
        return {
            "kept_up": self.kept_up,
            "lateness": round(self.lateness, 3),
            "tolerance": round(self.tolerance, 3),
            "dropped": self.dropped,
            "uncaptured": self.uncaptured,
            "megabytes_a_router": self.megabytes_a_router,
        }

    def notices(self, time_scale: float) -> list[str]:
        late = f"timers ran up to {self.lateness:.3g} s of protocol time late"
        if not self.kept_up:
            return [
                f"do not trust this run: the machine did not keep up at time scale {time_scale:g} "
                f"({late}, {self.dropped} packets were dropped and {self.uncaptured} not "
                "captured); set a lower time_scale"
            ]
        if self.lateness > self.tolerance / 3:
            return [f"{late}, so times are no more exact than that; a lower time_scale helps"]
        return []
