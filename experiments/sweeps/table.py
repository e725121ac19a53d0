"""The tidy table: a row for each run of the sweep, however it ended."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from dvlab.common.csvtext import protect
from dvlab.common.numerals import parse_number
from dvlab.common.writing import whole_text_file
from dvlab.experiments.sweeps.model import Outcome, Run
from dvlab.routers.recording import spell

Row = dict[str, Any]

_MEASURES = (
    *("correct", "loops", "counted_to_infinity", "convergence_time", "settling_time"),
    *("loop_time", "blocked_time", "messages", "bytes"),
)


def tidy_rows(runs: Sequence[Run], outcomes: Sequence[Outcome]) -> list[Row]:
    found = (name for outcome in outcomes for name in outcome["measures"])
    measures = [name for name in dict.fromkeys([*_MEASURES, *found]) if name != "converged"]
    return [
        {
            "row": run.row,
            "protocol": run.variant.protocol,
            "topology": run.variant.topology,
            "fault_kind": run.fault.kind,
            "fault": run.fault.label,
            "seed": run.seed,
            "engine": run.engine,
            **{name: parameter_value(text) for name, text in run.variant.parameters.items()},
            "status": outcome["status"],
            **{name: outcome["measures"].get(name) for name in measures},
            "error": " ".join(outcome["error"].split()),
        }
        for run, outcome in zip(runs, outcomes, strict=True)
    ]


def parameter_value(text: str) -> float | str:
    try:
        return parse_number(text)
    except ValueError:
        return text


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    with whole_text_file(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(rows[0])
        writer.writerows(_cells(row.values()) for row in rows)


def _cells(values: Iterable[object]) -> list[str]:
    return ["" if v is None else protect(v) if isinstance(v, str) else spell(v) for v in values]
