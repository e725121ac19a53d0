"""The options and timers that a daemon file declares, as the dataclasses that scenarios fill."""

import dataclasses
import keyword
from collections.abc import Mapping
from contextlib import suppress
from math import inf
from typing import Any, Literal, NamedTuple, get_args, get_type_hints

from dvlab.common import limits
from dvlab.common.document import Node
from dvlab.common.errors import InputError
from dvlab.routers.recording import spell


class _Setting(NamedTuple):
    kind: Any
    default: Any
    least: float = -inf
    most: float = inf
    is_fixed: bool = False


def options_class(daemon: str, base: type[Any], declared: Mapping[str, Node]) -> type[Any]:
    """The protocol's own options that the file does not declare keep their defaults."""
    settings = _fixed(base)
    for name, node in declared.items():
        setting = _option(node)
        if name in settings and not _fits(setting, settings[name].kind):
            raise node.error(f"{name} takes values such as {spell(settings[name].default)}")
        settings[name] = setting
    return _dataclass(daemon, base, settings, declared)


def timers_class(
    daemon: str, base: type[Any], declared: Mapping[str, Node], can_be_set: bool
) -> type[Any]:
    """A timer that is off unless the file declares it stays off."""
    defaults = {field.name: field.default for field in dataclasses.fields(base)}
    defaults |= {name: node.number(0, limits.RUN_SECONDS) for name, node in declared.items()}
    settings = {
        name: _Setting(float, value, is_fixed=not (can_be_set and (value or name in declared)))
        for name, value in defaults.items()
    }
    return _dataclass(daemon, base, settings, declared)


def _fixed(base: type[Any]) -> dict[str, _Setting]:
    kinds = get_type_hints(base)
    fields = dataclasses.fields(base)
    return {each.name: _Setting(kinds[each.name], each.default, is_fixed=True) for each in fields}


def _option(node: Node) -> _Setting:
    if node.is_list:
        if not (choices := tuple(item.text() for item in node.items())):
            raise node.error("list the choices, with the default first")
        return _Setting(Literal[choices], choices[0])
    if node.is_mapping:
        fields = node.fields(("default", "least", "most"), required=["default"])
        least = fields["least"].number() if "least" in fields else -inf
        most = fields["most"].number() if "most" in fields else inf
        default = fields["default"].number(least, most)
        return _Setting(type(default), default, least, most)
    for read in node.number, node.flag:
        with suppress(InputError):
            return _Setting(type(value := read()), value)
    return _Setting(str, node.text())


def _fits(setting: _Setting, kind: Any) -> bool:
    if choices := get_args(kind):
        return set(get_args(setting.kind) or [None]) <= set(choices)
    return setting.kind is kind


def _dataclass(
    daemon: str, base: type[Any], settings: Mapping[str, _Setting], declared: Mapping[str, Node]
) -> type[Any]:
    for name, node in declared.items():
        if not name.isidentifier() or keyword.iskeyword(name) or name.startswith("_"):
            raise node.error(f"'{name}' cannot name a setting: use letters, digits and _")

    def check(self: Any) -> None:
        for name, (_, default, least, most, is_fixed) in settings.items():
            value = getattr(self, name)
            if is_fixed and value != default:
                raise ValueError(f"{daemon} has a fixed {name} of {spell(default)}")
            if isinstance(value, int | float) and not least <= value <= most:
                raise ValueError(f"{daemon} takes {name} from {spell(least)} to {spell(most)}")
        if hasattr(base, "__post_init__"):
            base.__post_init__(self)

    fields = [(name, each.kind, each.default) for name, each in settings.items()]
    made = dataclasses.make_dataclass(
        base.__name__, fields, bases=(base,), namespace={"__post_init__": check}, frozen=True
    )
    try:
        made()
    except ValueError as error:
        raise next(iter(declared.values())).error(str(error)) from None
    return made
