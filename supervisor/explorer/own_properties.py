"""A user's own properties: functions of the network's state, asked in every state."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dvlab.common.errors import ProtocolError
from dvlab.common.textfile import read_text
from dvlab.common.userfunctions import public_functions
from dvlab.routers.guard.wrapper import SECONDS_AN_EVENT, run_blamed

PropertyFunction = Callable[[Any], object]  # of a NetworkState


@dataclass(frozen=True)
class OwnProperty:
    name: str
    function: PropertyFunction

    def objection(self, state: object) -> str:
        """Why the state violates it; empty if it does not."""
        where = f"in the property {self.name}"
        answer = run_blamed(SECONDS_AN_EVENT, where, self._ask, state)
        if isinstance(answer, AssertionError):
            return f"{self.name} fails{f': {answer}' if answer.args else '.'}"
        if answer not in (True, False, None):
            raise ProtocolError(
                f"the property {self.name} must return True or False, or use assert; "
                f"it returned {answer!r:.80}"
            )
        return "" if answer or answer is None else f"{self.name} fails."

    def _ask(self, state: object) -> object:
        try:
            return self.function(state)
        except AssertionError as failure:
            return failure


def load_properties(path: Path) -> list[OwnProperty]:
    """Each function that the file defines, but for those whose names begin with _."""
    functions = public_functions(str(path), read_text(path))
    return [OwnProperty(name, function) for name, function in functions.items()]
