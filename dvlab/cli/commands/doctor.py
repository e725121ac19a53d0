"""`dvlab doctor`."""

import typer


def register(app: typer.Typer) -> None:
    app.command()(doctor)


def doctor() -> None:
    """Say what emulation lacks here, and how to mend it."""
    from dvlab.common.errors import MachineError
    from dvlab.supervisor.emulation.sandbox.readiness import extras, requirements

    needed = list(requirements())
    for title, group in ("Emulation needs:", needed), ("Optional:", extras()):
        print(title)
        for subject, problem, remedy in group:
            print(f"  {'MISSING' if problem else 'ok':<8} {subject}")
            if problem:
                print(f"{'':11}{problem}\n{'':11}to mend it: {remedy}")
    if any(each.problem for each in needed):
        print("This machine cannot emulate. It can simulate and explore.")
        raise typer.Exit(MachineError.exit_status)
    print("This machine can emulate, simulate and explore.")
