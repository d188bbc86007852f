"""TOML files checked against a schema, with `--set` on top: studies and recipes."""

import copy
import os
import re
import tomllib
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from h2decomp.common.encoding import encoding_of
from h2decomp.common.errors import InputError, refuse_newer
from h2decomp.common.given_tables import given_tables, is_in_memory
from h2decomp.study.messages import explain, key_of, line_of, missing_key, new_table, split_key

PathLike = str | os.PathLike[str]
Paths = PathLike | Sequence[PathLike] | Mapping[str, Any]
"""Where scenarios come from: paths or, in place of a folder, a table for each series by name."""
Overrides = Mapping[str, object]
Schema = TypeVar("Schema", bound=BaseModel)

MOST_BYTES = 50_000_000
_MOST_LEVELS = 32
_TEXT_OR_COMMENT = r"""\"{3}[\s\S]*?\"{3}|'{3}[\s\S]*?'{3}|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|#.*"""
_ODD_SPACE = r"[\u00a0\u2000-\u200d\u202f\u205f\u2060\u3000\ufeff]"


@dataclass(frozen=True)
class Document:
    """Tables, and where they came from."""

    tables: dict[str, Any]
    source: str
    text: str = ""
    path_keys: Sequence[str] = ()
    """Dotted keys that hold paths. `*` stands for any name."""

    def anchor_paths(self, base: Path) -> None:
        """Make paths absolute, so that they mean the same wherever they are stored."""
        self.change_paths(partial(_absolute, base))

    def change_paths(self, change: Callable[[str], str]) -> None:
        for key in self.path_keys:
            _change_paths(self.tables, key.split("."), change)

    def place(self, key: tuple[str, ...]) -> str:
        """Return the start of a message about a key: its file and, if it has one, its line."""
        line = line_of(key, self.text)
        return f"{self.source}, line {line}:" if line else f"{self.source}:"

    def checked(self, schema: type[Schema], overrides: Overrides | None) -> Schema:
        tables, overrides = self.tables, overrides or {}
        changed = [split_key(key) or (key,) for key in overrides]
        siblings_of_new = {
            key[: depth + 1]: copy.copy(_get(tables, key[:depth]))
            for key in changed
            for depth in range(len(key))
            if _get(tables, key[: depth + 1]) is None
        }
        for key, value in zip(changed, overrides.values(), strict=True):
            _set(tables, key, value)
        self.anchor_paths(Path.cwd())
        try:
            return schema.model_validate(tables)
        except ValidationError as invalid:
            problems = []
            for error in invalid.errors():
                key = key_of(error)
                if (missing := missing_key(error)) and missing[:-1] in siblings_of_new:
                    problems.append(f"--set {new_table(missing, siblings_of_new[missing[:-1]])}")
                    continue
                # A plain number may stand for a table, such as a size with both of its ends.
                is_end = key[-1:] in (("min",), ("max",), ("value",))
                if is_end and not isinstance(_get(tables, key[:-1]), dict):
                    key = key[:-1]
                is_set = key and any(key[: len(one)] == one[: len(key)] for one in changed)
                place = "--set" if is_set else self.place(key)
                words = explain(error, schema)
                where = f"{place} {'.'.join(key)}:" if key else place
                problems.append(f"{where} {words}{'' if words[-1] == '?' else '.'}")
            raise InputError(*dict.fromkeys(problems)) from None


def read_toml(
    file: Path, what: str, how_to_write: str, version: int, path_keys: Sequence[str]
) -> Document:
    try:
        with file.open("rb") as stream:
            content = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{file}: cannot read the {what} ({error.strerror}). "
            f"Check the path, or write a new {what} {how_to_write}."
        ) from None
    if len(content) > MOST_BYTES:
        raise InputError(
            f"{file}: has more than {MOST_BYTES:,} bytes, which is the limit for a {what}. "
            "Check that this is the right file."
        )
    text = _as_typed(content.decode(encoding_of(content), errors="replace"))
    try:
        tables = _parse(text)
    except ValueError as error:
        raise InputError(f"{file}: not valid TOML: {error}. {_syntax_fix(text, error)}.") from None
    if not tables:
        raise InputError(f"{file}: the {what} is empty. Write one {how_to_write}.")
    refuse_newer(file, tables.get("format_version"), version)
    document = Document(tables, str(file), text, path_keys)
    document.anchor_paths(file.parent)
    return document


def user_path(path: PathLike) -> Path:
    """Expand a leading `~`. Unlike the method of `Path`, this leaves an unknown user as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def _as_typed(text: str) -> str:
    """Undo what pasting from a web page adds: odd spaces outside quotes, and a code fence."""
    text = re.sub(r"\r\n?", "\n", text)
    if fenced := re.fullmatch(r"(\s*+)```\w*(\n.*\n)```\s*+", text, re.DOTALL):
        text = fenced[1] + fenced[2]
    if text.isascii():
        return text
    return re.sub(f"({_TEXT_OR_COMMENT})|{_ODD_SPACE}", lambda found: found[1] or " ", text)


def _parse(text: str) -> dict[str, Any]:
    too_deep = ValueError(f"lists or tables are nested more than {_MOST_LEVELS} deep")
    # The parser's time and memory grow with the square of a key's number of parts.
    if re.search(r"""^[^#=\n.]*+(?:\.[^#=\n.]++){1000}""", text, re.MULTILINE):
        raise too_deep
    try:
        tables = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    level: list[Any] = [tables]
    for _ in range(_MOST_LEVELS):
        nested = (one for one in level if isinstance(one, dict | list))
        level = [item for one in nested for item in (one.values() if type(one) is dict else one)]
    if level:
        raise too_deep
    return tables


def _syntax_fix(text: str, error: ValueError) -> str:
    if "nested" in str(error):
        return "Remove the extra brackets or dots"
    if place := re.search(r"line (\d+), column (\d+)", str(error)):
        found = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1]
        if found and not (found.isascii() and found.isprintable()):
            name = unicodedata.name(found, "control character").lower()
            return f"The character there is U+{ord(found):04X} ({name}). Retype it in plain text"
    return (
        "Write each key once, numbers with a decimal point and no unit, text in straight quotes, "
        "and paths with forward slashes"
    )


def with_paths(overrides: Overrides | None, key: str, paths: Paths | None) -> dict[str, object]:
    listed = listed_paths(paths)
    return {**(overrides or {}), **({key: listed} if listed else {})}


def listed_paths(paths: Paths | None) -> list[PathLike]:
    """Tables in memory get a name, which holds them and stands for their folder."""
    if isinstance(paths, Mapping):
        paths = given_tables(paths)
    elif getattr(paths, "ndim", 0) > 1:
        raise InputError(
            "scenarios: one table does not say which series it holds. Give a dict of tables, such "
            'as {"price": prices, "demand": demands}.'
        )
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths or ())


def parse_setting(setting: str) -> tuple[str, object]:
    """Split `KEY=VALUE`."""
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not equals or not split_key(key):
        raise InputError(f"--set {setting}: write it as KEY=VALUE, such as risk.beta=0.5.")
    return key, parse_value(text)


def parse_value(text: str) -> object:
    """As TOML or, failing that, as plain text."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if re.fullmatch(r"[+-]?(\.\d+|\d+\.)", text):
        return float(text)
    try:
        return _parse(f"value = {_as_typed(text)}")["value"]
    except ValueError:
        return text


def plain(value: Any) -> Any:
    """NumPy numbers, tuples and paths as the types that a TOML file would give."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return {plain(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else copy.deepcopy(value)


def _absolute(base: Path, path: str) -> str:
    try:
        return path if is_in_memory(path) else str((base / Path(path).expanduser()).resolve())
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{path!r} is not a usable path ({error}). Correct it.") from None


def _change_paths(table: Any, key: list[str], change: Callable[[str], str]) -> None:
    def changed(path: Any) -> Any:
        if isinstance(path, list):
            return [changed(one) for one in path]
        return change(os.fspath(path)) if isinstance(path, str | os.PathLike) and path else path

    if isinstance(table, dict):
        for name in table:
            # A `set` table may hold a whole dotted key as one name.
            used = 1 if key[0] in (name, "*") else str(name).count(".") + 1
            if key[0] != "*" and name != ".".join(key[:used]):
                continue
            if len(key) > used:
                _change_paths(table[name], key[used:], change)
            else:
                table[name] = changed(table[name])


def _get(tables: Any, key: tuple[str, ...]) -> Any:
    for part in key:
        tables = tables.get(part) if isinstance(tables, dict) else None
    return tables


def _set(tables: dict[str, Any], key: tuple[str, ...], value: object) -> None:
    for part in key[:-1]:
        inner = tables.get(part)
        if not isinstance(inner, dict):
            is_fixed_size = inner is not None and key[-1] in ("min", "max")
            tables[part] = {"min": inner, "max": inner} if is_fixed_size else {}
        tables = tables[part]
    tables[key[-1]] = plain(value)
