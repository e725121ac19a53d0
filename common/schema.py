"""The pieces that the JSON Schemas of dvlab's files are built from."""

from collections.abc import Iterable, Mapping
from typing import Any

Schema = dict[str, Any]

# YAML takes a router called 1 or `no` for a number or a flag.
NAME: Schema = {"type": ["string", "number", "boolean"]}
TEXT: Schema = {"type": ["string", "number"]}
FLAG: Schema = {"enum": [True, False, "yes", "no", "on", "off"]}
INTEGER: Schema = {"type": "integer"}
COUNT: Schema = INTEGER | {"minimum": 1}
NUMBER: Schema = {"type": "number", "minimum": 0}
POSITIVE: Schema = {"type": "number", "exclusiveMinimum": 0}
METRIC: Schema = {"anyOf": [{"type": "number"}, {"enum": ["inf", "infinity", "∞"]}]}
PROBABILITY: Schema = {"anyOf": [NUMBER | {"maximum": 1}, {"type": "string", "pattern": "%$"}]}


def words(*choices: str) -> Schema:
    return {"enum": list(choices)}


def suggesting(choices: Iterable[str]) -> Schema:
    """Any text, with these for an editor to offer."""
    return {"type": "string", "examples": list(choices)}


def either(*choices: Schema) -> Schema:
    return choices[0] if len(choices) == 1 else {"anyOf": list(choices)}


def list_of(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def one_or_more(item: Schema) -> Schema:
    return either(item, list_of(item))


def row(*items: Schema, optional: int = 0) -> Schema:
    """A list with a meaning for each place, of which the last few may be left out."""
    lengths = {"minItems": len(items) - optional, "maxItems": len(items)}
    return {"type": "array", "items": list(items), **lengths}


def mapping(keys: Mapping[str, Schema], required: Iterable[str] = ()) -> Schema:
    schema = {"type": "object", "properties": dict(keys), "additionalProperties": False}
    return schema | ({"required": needed} if (needed := list(required)) else {})


def by_name(value: Schema) -> Schema:
    """A mapping whose keys are the user's own."""
    return {"type": "object", "additionalProperties": value}


def defined(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def described(schema: Schema, description: str) -> Schema:
    # Draft 7 ignores whatever stands beside a $ref.
    return ({"allOf": [schema]} if "$ref" in schema else schema) | {"description": description}
