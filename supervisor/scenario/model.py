"""A scenario as a plain value."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from dvlab.steps import (
    Step,
)
from dvlab.supervisor.scenario.expect import Expectation
from dvlab.topologies.model import Topology

FORMAT = 1


@dataclass(frozen=True)
class Probe:
    """A stream of data packets from one router's stub subnet to another's."""

    source: str
    target: str
    interval: float = 0.5


@dataclass(frozen=True)
class Scenario:
    topology: Topology
    protocol: str = "rip"  # a bundled name, or the absolute path of a user's file
    name: str = "scenario"
    description: str = ""
    routers: Mapping[str, str] = field(default_factory=dict)  # exceptions to `protocol`
    options: Mapping[str, object] = field(default_factory=dict)
    timers: Mapping[str, object] = field(default_factory=dict)
    watch: str | None = None
    route_all: bool = False  # compute routes to every router, even with `watch`
    script: tuple[Step, ...] = ()
    probes: tuple[Probe, ...] = ()
    expect: tuple[Expectation, ...] = ()
    delay: float = 0.001
    loss: float = 0
    seed: int = 1
    time_scale: float | None = None  # protocol seconds to a real second; None lets emulation choose
    wait_limit: float = 1800
    storm_limit: int | None = None  # events in a minute of protocol time; None goes by size
    record_messages: bool | None = None  # None: with `watch`, or on small networks
    interactive: bool = False  # the shell's: any step may come, on any link
    notes: tuple[str, ...] = field(default=(), compare=False)  # what reading it had to change

    def protocol_of(self, router: str) -> str:
        return self.routers.get(router, self.protocol)

    @property
    def steps(self) -> tuple[Step, ...]:
        """The script as it is played."""
        return self.script

    @property
    def protocols(self) -> list[str]:
        return list(dict.fromkeys(map(self.protocol_of, self.topology.routers)))
