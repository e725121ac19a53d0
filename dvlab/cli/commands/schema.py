"""`dvlab schema`."""

import json
from typing import Annotated

import typer

from dvlab.common.errors import InputError, unknown


def register(app: typer.Typer) -> None:
    app.command()(schema)


def schema(kind: Annotated[str, typer.Argument(help="scenario or sweep.")] = "scenario") -> None:
    """Print a JSON Schema, for editors to check files with."""
    from dvlab.experiments.sweeps.schema import sweep_schema
    from dvlab.supervisor.scenario.schema import scenario_schema

    schemas = {"scenario": scenario_schema, "sweep": sweep_schema}
    if kind not in schemas:
        raise InputError(unknown("kind of file", kind, schemas))
    print(json.dumps(schemas[kind](), indent=1))
