"""Carrying out one request, whatever becomes of it."""

import json
import os
from pathlib import Path
from typing import Any

from dvlab import __version__
from dvlab.analysis.runfolder import RunFolder
from dvlab.common.errors import DvlabError, MachineError, WriteError
from dvlab.common.writing import write_file
from dvlab.experiments.bundled import load_scenario
from dvlab.experiments.runner import execute
from dvlab.experiments.sweeps import model
from dvlab.experiments.sweeps.model import Outcome, Request, outcome_without_measures
from dvlab.experiments.sweeps.own_measures import Files, take_measures
from dvlab.routers.registry import load_kind

_STATUSES = {True: model.CONVERGED, False: model.NOT_CONVERGED, None: model.NOT_KNOWN}


def carry_out(request: Request, scratch: Path) -> Outcome:
    try:
        run = _run(request, scratch)
        outcome = _outcome(run.facts)
        if outcome["measures"] and request["measures"]:
            _add_own_measures(outcome, request["measures"], run.path)
    except WriteError as error:
        return outcome_without_measures(model.UNWRITTEN, str(error))
    except (MachineError, OSError, ImportError, MemoryError) as error:
        outcome = outcome_without_measures(model.CANNOT_RUN, str(error) or "out of memory")
    except DvlabError as error:
        outcome = outcome_without_measures(model.FAILED, str(error))
    except Exception as error:  # a fault of dvlab's own costs one row, not the sweep
        outcome = outcome_without_measures(model.FAILED, f"{type(error).__name__}: {error}")
    # Messages name a protocol's file without the folder, which differs from worker to worker.
    folder = json.dumps(str(scratch) + os.sep)[1:-1]
    return dict(json.loads(json.dumps(outcome).replace(folder, "")))


def _run(request: Request, scratch: Path) -> RunFolder:
    if request["version"] != __version__:
        raise MachineError(f"the worker has dvlab {__version__}, not {request['version']}")
    document = dict(request["scenario"])
    if document["protocol"].endswith(".py"):
        document["protocol"] = scratch / document["protocol"]
        write_file(document["protocol"], request["source"])
    elif load_kind(document["protocol"]).is_daemon and request["engine"] != "mininet":
        raise MachineError("a real daemon needs the mininet engine")
    folder = Path(request["out"] or scratch / "run")
    return execute(load_scenario(document), request["engine"], folder)


def _add_own_measures(outcome: Outcome, files: Files, folder: Path) -> None:
    for name, value, error in take_measures(files, folder):
        if name in outcome["measures"]:
            error = f"the table has a column '{name}' already"
        outcome["measures"].setdefault(name, value)
        outcome["error"] = "; ".join(filter(None, [outcome["error"], error]))


def _outcome(facts: dict[str, Any]) -> Outcome:
    error = facts.get("error", "").removeprefix("scenario: ")
    if facts["status"] == "interrupted":
        return outcome_without_measures(model.LOST, "its process was interrupted")
    if facts["status"] == "failed":
        is_machine = facts["exit_status"] == MachineError.exit_status
        return outcome_without_measures(model.CANNOT_RUN if is_machine else model.FAILED, error)
    summary = dict(facts["summary"])
    if health := facts.get("health"):
        if not health["kept_up"]:
            cause = "the machine did not keep up; use fewer --jobs or a lower time_scale"
            return outcome_without_measures(model.CANNOT_RUN, cause)
        summary["lateness"] = health["lateness"]
    is_cut_short = facts["status"] == "bound"
    return {
        "status": model.NOT_CONVERGED if is_cut_short else _STATUSES[summary["converged"]],
        "error": error,
        "measures": {key: v for key, v in summary.items() if not isinstance(v, list | dict)},
        "notices": facts["notices"],
    }
