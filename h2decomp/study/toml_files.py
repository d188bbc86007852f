"""TOML files checked against a schema, with `--set` on top: studies and recipes."""

import copy
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from h2decomp.common.encoding import encoding_of
from h2decomp.common.errors import InputError, refuse_newer
from h2decomp.study.messages import explain, key_of, line_of, new_table, split_key

PathLike = str | os.PathLike[str]
Paths = PathLike | Sequence[PathLike]
Overrides = Mapping[str, object]
Schema = TypeVar("Schema", bound=BaseModel)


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
        for key in self.path_keys:
            _anchor(self.tables, key.split("."), base)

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
                if error["type"] == "missing" and key[:-1] in siblings_of_new:
                    problems.append(f"--set {new_table(key, siblings_of_new[key[:-1]])}")
                    continue
                # A fixed size is checked as both of its ends, but was written once.
                is_end = key[-1:] in (("min",), ("max",))
                if is_end and not isinstance(_get(tables, key[:-1]), dict):
                    key = key[:-1]
                if key and any(key[: len(other)] == other[: len(key)] for other in changed):
                    place = "--set"
                else:
                    line = line_of(key, self.text)
                    place = f"{self.source}, line {line}:" if line else f"{self.source}:"
                words = explain(error, schema)
                where = f"{place} {'.'.join(key)}:" if key else place
                problems.append(f"{where} {words}{'' if words[-1] == '?' else '.'}")
            raise InputError(*dict.fromkeys(problems)) from None


def read_toml(
    file: Path, what: str, how_to_write: str, version: int, path_keys: Sequence[str]
) -> Document:
    try:
        content = file.read_bytes()
    except OSError as error:
        raise InputError(
            f"{file}: cannot read the {what} ({error.strerror}). "
            f"Check the path, or write a new {what} {how_to_write}."
        ) from None
    text = re.sub(r"\r\n?", "\n", content.decode(encoding_of(content), errors="replace"))
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{file}: not valid TOML: {error}. Write each key once, numbers with a decimal point "
            "and no unit, text in straight quotes, and paths with forward slashes."
        ) from None
    if not tables:
        raise InputError(f"{file}: the {what} is empty. Write one {how_to_write}.")
    refuse_newer(file, tables.get("format_version"), version)
    document = Document(tables, str(file), text, path_keys)
    document.anchor_paths(file.parent)
    return document


def with_paths(overrides: Overrides | None, key: str, paths: Paths | None) -> dict[str, object]:
    listed = [paths] if isinstance(paths, str | os.PathLike) else list(paths or ())
    return {**(overrides or {}), **({key: listed} if listed else {})}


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
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def plain(value: Any) -> Any:
    """NumPy numbers, tuples and paths as the types that a TOML file would give."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else copy.deepcopy(value)


def _anchor(table: Any, key: list[str], base: Path) -> None:
    def absolute(path: Any) -> Any:
        if isinstance(path, list):
            return [absolute(one) for one in path]
        is_path = isinstance(path, str | os.PathLike) and path
        return str((base / Path(path).expanduser()).resolve()) if is_path else path

    if isinstance(table, dict):
        for name in [name for name in table if key[0] in (name, "*")]:
            if len(key) > 1:
                _anchor(table[name], key[1:], base)
            else:
                table[name] = absolute(table[name])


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
