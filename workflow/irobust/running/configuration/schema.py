"""Check settings against the JSON schema, with messages that name the key."""

import difflib
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, TypeAlias

from jsonschema import Draft202012Validator, ValidationError

from irobust.errors import InputError

Schema: TypeAlias = Mapping[str, Any]

_WORDS = {"true": True, "false": False, "null": None}


def checked(config: Mapping[str, Any], schema: Schema, origin: str) -> dict[str, Any]:
    """Return `config` in the types that `schema` asks for, or raise with all that is wrong."""
    typed: dict[str, Any] = _typed(config, schema)
    errors = Draft202012Validator(schema).iter_errors(typed)
    if problems := [problem for error in errors for problem in _describe(error)]:
        raise InputError(f"In {origin}: " + " ".join(dict.fromkeys(problems)))
    return typed


def defaults(schema: Schema) -> dict[str, Any]:
    """Return the default of each key; that of a section is made of its own keys' defaults."""
    return {
        key: part["default"] if "default" in part else defaults(part)
        for key, part in schema["properties"].items()
        if "default" in part or "properties" in part
    }


def _typed(value: Any, schema: Schema) -> Any:
    """Undo YAML's guesses: it reads 5e4 as text and the name 6968 as a number.

    Snakemake's --config leaves everything inside braces as text.
    """
    if isinstance(value, Mapping):
        known, other = schema.get("properties", {}), schema.get("additionalProperties") or {}
        return {str(key): _typed(item, known.get(key, other)) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_typed(item, schema.get("items", {})) for item in value]
    types = schema.get("type", ["number", "integer", "boolean"])
    types = [types] if isinstance(types, str) else types
    if isinstance(value, str):
        word = _WORDS.get(value.lower(), value)
        if (word is None and "null" in types) or (isinstance(word, bool) and "boolean" in types):
            return word
        if "string" not in types and {"integer", "number"} & set(types):
            value = _number(value)
    if isinstance(value, float) and value.is_integer() and "integer" in types:
        return int(value)
    if type(value) is int and "string" in types and "integer" not in types:
        return str(value)
    return value


def _number(text: str) -> int | float | str:
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        if math.isfinite(number := float(text)):
            return number
    return text


def _describe(error: ValidationError) -> Iterator[str]:
    place = ".".join(str(step) for step in error.absolute_path)
    if error.validator != "additionalProperties":
        yield f"'{place}': {error.message}."
        return
    known = error.schema["properties"]
    for key in error.instance:
        if key not in known:
            close = difflib.get_close_matches(key, known, n=1)
            advice = f"Did you mean '{close[0]}'?" if close else f"The keys: {', '.join(known)}."
            yield f"Unknown key '{key}'{f' in {place}' if place else ''}. {advice}"
