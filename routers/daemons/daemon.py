"""What emulation needs to know of another program, to use it as a router."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from re import Pattern
from typing import Any, ClassVar, NamedTuple

from dvlab.routers.description import RouterKind

Ask = Callable[[str], str]  # puts a command to the daemon, and returns its answer
Table = dict[str, tuple[float, frozenset[str]]]  # by prefix: the metric, and the gateways


class Attachment(NamedTuple):
    device: str
    cost: int
    is_lan: bool


@dataclass(frozen=True)
class Post:
    """Where one daemon serves."""

    home: Path  # an empty folder of its own
    attachments: tuple[Attachment, ...]
    stub_device: str
    stub_prefix: str
    stub_address: str
    options: Any
    timers: Any
    time_scale: float


class Launch(NamedTuple):
    command: list[str]
    socket: Path | None  # it is up once this exists; None if it does a job and ends


class Dialect(NamedTuple):
    """How commands and answers end on a control socket."""

    command_end: bytes
    answer_end: Pattern[bytes]  # its group `refusal` takes part if the command failed
    greets: bool


class Daemon(RouterKind, ABC):
    is_daemon = True
    reliable = False
    can_withdraw = True

    version_command: ClassVar[tuple[str, ...]]
    dialect: ClassVar[Dialect]
    # Real seconds: the shortest period that it can be given, and the unit of its timers.
    shortest_period: ClassVar[float] = 1
    timer_unit: ClassVar[float] = 1
    needs_ipv6: ClassVar[bool] = False
    refreshes_routes: ClassVar[bool] = True  # it advertises each of them in every round
    # The script steps that cannot work on it, each with the reason.
    unfit_steps: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("freeze", "thaw", "fire"), "its timers are out of dvlab's reach"),
        **dict.fromkeys(("hide", "notice", "reveal"), "it learns of its links from the kernel"),
    }

    def __init__(self, post: Post) -> None:
        self.post = post
        self.config_file = post.home / "daemon.conf"
        self.control_socket = post.home / "control"

    @classmethod
    def rhythm(cls, timers: Any) -> tuple[float, float]:
        """The period of its most frequent packets, and how long a silence it bears."""
        return timers.update, timers.timeout

    @classmethod
    def scale_within(cls, timers: Any, limit: float) -> float:
        """The highest time scale, up to the limit, at which it can keep its period exactly."""
        period = cls.rhythm(timers)[0]
        units = ceil(round(period / limit / cls.timer_unit, 6))
        return period / max(cls.shortest_period, units * cls.timer_unit)

    @property
    def round_time(self) -> float:
        """The protocol time within which it repeats all that it has to say."""
        return float(self.post.timers.update)

    def real(self, protocol_time: float) -> str:
        """A timer as its configuration takes it."""
        units = round(protocol_time / self.post.time_scale / self.timer_unit)
        return f"{max(self.shortest_period, units * self.timer_unit):.10g}"

    @abstractmethod
    def configuration(self) -> str: ...

    def other_files(self) -> dict[str, str]:
        """What else its home must hold, by name."""
        return {}

    @abstractmethod
    def launches(self) -> list[Launch]:
        """Its programs, in the order in which they start."""

    @abstractmethod
    def routes(self, ask: Ask) -> Table:
        """The routes that it has learnt and chosen, with metrics as a run folder counts them."""

    def adjacent(self, ask: Ask) -> dict[str, bool] | None:
        """Its neighbours' addresses, and whether it is in step with each; None if it keeps none."""
        return None

    def set_cost(self, ask: Ask, device: str, cost: int) -> None:
        """Nothing, for one that counts hops."""
