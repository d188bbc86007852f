"""Validation errors, reworded so that each gives its place, its cause and the fix."""

import difflib
import re
import types
import typing
from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel
from pydantic_core import ErrorDetails

_LIMITS = {
    "greater_than": ("gt", "above"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "below"),
    "less_than_equal": ("le", "at most"),
}
_UNIT = re.compile(r"(_per)?_(eur|[kmg]w[hp]?|kg|t|percent|pct|share|years?|hours?|s)(?=_|$)")
_KEY_PART = r"""\s*(?:"[^"]*"|'[^']*'|[\w-]+)\s*"""
_DOTTED_KEY = rf"{_KEY_PART}(?:\.{_KEY_PART})*"


def split_key(key: str) -> tuple[str, ...]:
    """The parts of a dotted key. Quotes keep a dot inside a part."""
    parts = re.findall(r"""\s*"[^"]*"|\s*'[^']*'|[^.]+""", key)
    return tuple(part.strip().strip("\"'") for part in parts if part.strip())


def key_of(error: ErrorDetails) -> tuple[str, ...]:
    return tuple(str(part) for part in error["loc"] if part != "[key]")


def missing_key(error: ErrorDetails) -> tuple[str, ...] | None:
    """The key that is missing, if that is the error. A table's own check names it first."""
    if error["type"] == "missing":
        return key_of(error)
    found = re.match(r"(\w+) is missing\.", str(error.get("ctx", {}).get("error", "")))
    return (*key_of(error), found[1]) if found else None


def line_of(key: tuple[str, ...], toml_text: str) -> int | None:
    """The line that sets the key or, failing that, the nearest table around it."""
    table: tuple[str, ...] = ()
    best_line, best_depth = None, 0
    for number, line in enumerate(toml_text.splitlines(), start=1):
        if header := re.match(rf"\s*\[+({_DOTTED_KEY})\]", line):
            table = found = split_key(header[1])
        elif assignment := re.match(rf"({_DOTTED_KEY})=", line):
            found = table + split_key(assignment[1])
        else:
            continue
        depth = min(len(found), len(key))
        if found[:depth] == key[:depth] and depth > best_depth:
            best_line, best_depth = number, depth
    return best_line


def explain(error: ErrorDetails, schema: type[BaseModel]) -> str:
    """Return the cause of a validation error and its fix, in words for the user."""
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    if kind == "extra_forbidden":
        return _unknown_key(key_of(error), schema)
    if kind == "missing":
        return "is missing. Add it"
    if kind == "value_error":
        return str(context["error"])
    if kind in _LIMITS:
        name, words = _LIMITS[kind]
        cause = f"{value:g} is out of range. It must be {words} {context[name]:g}"
        if name in ("lt", "le") and context[name] <= 1 < value <= 100:
            return f"{cause}: shares are fractions, so {value:g} % is {value / 100:g}"
        return cause
    if kind in ("float_type", "int_type") and isinstance(value, str):
        return (
            f"{value!r} is text, not a number. "
            "Write it with a decimal point and no quotes, in the key's own unit"
        )
    if kind in ("model_type", "dict_type"):
        if any(
            part.startswith(("size_", "subscribed_", "volume_", "export_mw"))
            for part in key_of(error)
        ):
            return f"{value!r} does not fit. Write a size as a number or as {{min = 1, max = 9}}"
        return f"{value!r} does not fit: this is a table. Set one of the keys inside it"
    return f"{value!r} does not fit. {error['msg'].replace('Input should', 'It must')}"


def new_table(missing: tuple[str, ...], siblings: object) -> str:
    """Explain that `--set` made a new and incomplete table, perhaps by misspelling a name."""
    table, names = missing[:-1], siblings if isinstance(siblings, dict) else {}
    is_named_by_user = len(table) > 1
    close = difflib.get_close_matches(table[-1].lower(), names, 1) if is_named_by_user else []
    fix = f"Did you mean {close[0]}? If not, set" if close else "Set"
    return f"{'.'.join(table)}: is a new table. {fix} its {missing[-1]} too."


def _unknown_key(key: tuple[str, ...], schema: type[BaseModel]) -> str:
    known = keys_at(key[:-1], schema)
    name = key[-1].lower()
    if name not in known:
        same_but_unit = [other for other in known if _UNIT.sub("", other) == _UNIT.sub("", name)]
        if same_but_unit:
            return f"wrong unit in the key. Convert the value and use {' or '.join(same_but_unit)}"
    if close := difflib.get_close_matches(name, known, n=1) or [k for k in known if name in k]:
        return f"unknown key. Did you mean {close[0]}?"
    homes = [section for section in schema.model_fields if name in keys_at((section,), schema)]
    if homes:
        return f"unknown key here. Move it under [{'] or ['.join(homes)}]"
    return f"unknown key. Remove it, or use one of {', '.join(known)}"


def keys_at(path: Sequence[str], schema: type[BaseModel]) -> list[str]:
    kind: Any = schema
    for part in path:
        is_mapping = typing.get_origin(kind) in (dict, list)
        kind = typing.get_args(kind)[-1] if is_mapping else kind.model_fields[part].annotation
        if isinstance(kind, types.UnionType):  # a table that may be left out
            kind = typing.get_args(kind)[0]
    is_table = isinstance(kind, type) and issubclass(kind, BaseModel)
    return list(kind.model_fields) if is_table else []
