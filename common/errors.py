"""The errors that users see, each with its exit status."""

from collections.abc import Iterable


class DvlabError(Exception):
    """A failure that is reported in one message, without a traceback."""

    exit_status = 2


class InputError(DvlabError):
    """A file, name or argument that the user gave is wrong."""


class ProtocolError(DvlabError):
    """A protocol's own code failed."""


class MachineError(DvlabError):
    """This machine cannot do what was asked."""

    exit_status = 3


class WriteError(MachineError):
    """A file could not be written whole. It is never the fault of a protocol or a student."""


class BoundError(DvlabError):
    """A bound on time, messages or states was reached."""

    exit_status = 3


def located(source: str, line: int | None, cause: str) -> InputError:
    return InputError(f"{source}:{line}: {cause}" if line else f"{source}: {cause}")


def unknown(what: str, name: str, valid: Iterable[str]) -> str:
    """Say that a name is unknown, and which valid name is nearest."""
    from difflib import get_close_matches

    if not name:
        return f"no {what} is named"
    by_folded = {candidate.casefold(): candidate for candidate in valid}
    nearest = get_close_matches(name.casefold(), by_folded, n=1, cutoff=0)
    if not nearest:
        return f"unknown {what} '{name}': there is none here"
    message = f"unknown {what} '{name}'; did you mean '{by_folded[nearest[0]]}'?"
    if 1 < len(by_folded) <= 12:
        message += f" (valid: {', '.join(by_folded.values())})"
    return message
