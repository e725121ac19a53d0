"""Script steps as they are typed: `fail r4 r5`, `wait router r1 metric 6`."""

import shlex

from dvlab.common.errors import InputError
from dvlab.steps.script import KEYWORDS

USAGE = {word: f"{word} {step.usage}".replace(" :", ":") for word, step in KEYWORDS.items()}


def split_words(line: str) -> list[str]:
    lexer = shlex.shlex(line, posix=True, punctuation_chars=";")
    lexer.whitespace_split, lexer.commenters = True, ""
    try:
        return list(lexer)
    except ValueError as error:
        raise InputError(str(error).lower()) from None


def written_steps(line: str) -> list[object]:
    """The steps of a line, with semicolons between them, as they would stand in a file."""
    groups: list[list[str]] = [[]]
    for word in split_words(line):
        if word == ";":
            groups.append([])
        else:
            groups[-1].append(word)
    return [_written(*words) for words in groups if words]


def _written(action: str, *words: str) -> object:
    if action == "fail" and words[2:] == ("silent",):
        return {action: {"link": words[:2], "silent": True}}
    if action == "wait" and len(words) > 1 and len(words) % 2 == 0:
        return {action: dict(zip(words[::2], words[1::2], strict=True))}
    return {action: words[0] if len(words) == 1 else words} if words else action
