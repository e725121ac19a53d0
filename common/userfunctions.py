"""The functions that a user's Python file offers."""

import inspect
import linecache
import sys
import traceback
from collections.abc import Callable
from functools import cache
from itertools import count
from types import ModuleType
from typing import Any

from dvlab.common.errors import InputError, located

_numbers = count(1)


@cache
def public_functions(source: str, text: str) -> dict[str, Callable[..., Any]]:
    """Run `text`, the file called `source`. Imported functions and `_helpers` are left out."""
    module = ModuleType(f"dvlab_user_functions_{next(_numbers)}")
    module.__file__ = source
    sys.modules[module.__name__] = module  # dataclasses look their module up
    linecache.cache[source] = len(text), None, text.splitlines(keepends=True), source
    try:
        exec(compile(text, source, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise blamed_on(source, error) from None
    functions = {
        name: value
        for name, value in vars(module).items()
        if inspect.isfunction(value) and value.__module__ == module.__name__ and name[0] != "_"
    }
    if not functions:
        raise located(source, None, "defines no function, except with a leading underscore")
    return dict(functions)


def blamed_on(source: str, error: BaseException) -> InputError:
    """The error in one line, at the last place in the user's file that it passed."""
    if isinstance(error, SyntaxError) and error.filename == source:
        return located(source, error.lineno, f"{type(error).__name__}: {error.msg}")
    frames = traceback.extract_tb(error.__traceback__)
    line = next((frame.lineno for frame in reversed(frames) if frame.filename == source), None)
    return located(source, line, f"{type(error).__name__}: {error}".removesuffix(": "))
