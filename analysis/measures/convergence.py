"""Whether the network ended quiet, and how long after the last fault."""

from dvlab.analysis.runfolder import RunFolder


def convergence_summary(run: RunFolder) -> dict[str, float | bool | None]:
    last_fault = run.faults[-1].time if run.faults else 0
    last_change = max([last_fault, *(row.time for row in run.routes[-1:])])
    last_state = max([last_change, *(e.time for e in run.events if e.kind == "state")])
    return {
        "converged": _converged(run, last_change),
        "convergence_time": last_change - last_fault,
        "settling_time": last_state - last_fault,
    }


def _converged(run: RunFolder, last_change: float) -> bool | None:
    """None if nothing looked for long enough to tell."""
    if run.facts.get("quiet"):
        return True
    if run.facts["status"] == "bound":  # a timed wait is cut short only by a storm of messages
        return False if run.steps and run.steps[-1].kind in ("converge", "wait") else None
    last_step = next((step for step in reversed(run.steps) if step.kind != "wait"), None)
    stayed_quiet = last_step and last_step.kind == "converged" and last_change <= last_step.time
    return True if stayed_quiet else None
