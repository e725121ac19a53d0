"""Choosing an engine, and recording a run with it."""

from pathlib import Path

from dvlab.common.errors import InputError, MachineError, unknown
from dvlab.supervisor.director import Progress
from dvlab.supervisor.plan import Plan
from dvlab.supervisor.scenario.expect import ENGINES


def choose_engine(plan: Plan, named: str | None) -> tuple[str, str | None]:
    """The engine to use, and the reason if that is a fall-back. A named one is never swapped."""
    if named is not None and named not in ENGINES:
        raise InputError(unknown("engine", named, ENGINES))
    if named in ("sim", "steps"):
        for router in plan.topology.routers:
            plan.protocol(router)  # refuses daemons
        return named, None

    from dvlab.supervisor.emulation.sandbox.readiness import obstacle

    if (reason := obstacle(plan)) is None:
        return "mininet", None
    if named or any(kind.is_daemon for kind in plan.kinds.values()):
        raise MachineError(f"cannot emulate: {reason}")
    return "sim", f"simulated, because this machine cannot emulate: {reason}"


def record_run(plan: Plan, engine: str, folder: Path, progress: Progress) -> None:
    """Fill the folder. How the run ended, well or not, is in its run.json."""
    if plan.scenario.interactive:
        from dvlab.supervisor.emulation.launch import emulate
        from dvlab.supervisor.emulation.shell.commands import interact

        emulate(plan, folder, progress, interact)
    elif engine == "mininet":
        from dvlab.supervisor.emulation.launch import emulate

        emulate(plan, folder, progress)
    else:
        from dvlab.supervisor.simulation.launch import simulate

        simulate(plan, engine, folder, progress)
