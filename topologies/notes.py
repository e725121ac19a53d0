"""What a reader has to say about a file: notes on what it changed, and refusals."""

from dataclasses import dataclass, field

from dvlab.common.errors import InputError, located

_EXAMPLES_IN_A_NOTE = 3


@dataclass
class FileNotes:
    source: str
    notes: list[str] = field(default_factory=list, kw_only=True)

    def error(self, line: int | None, cause: str) -> InputError:
        return located(self.source, line, cause)

    def note(self, what: str, examples: list[str]) -> None:
        if examples:
            shown = ", ".join(examples[:_EXAMPLES_IN_A_NOTE])
            more = len(examples) - _EXAMPLES_IN_A_NOTE
            self.notes.append(f"{what}: {shown}" + (f" and {more:,} more" if more > 0 else ""))
