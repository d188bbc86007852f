"""Reading, changing and writing studies."""

import copy
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import tomli_w
from pydantic import BaseModel, ValidationError

from h2decomp.errors import InputError
from h2decomp.study.messages import explain, key_of, line_of, split_key
from h2decomp.study.schema import STUDY_FORMAT_VERSION, ModelStudy, Study
from h2decomp.text import encoding_of

PathLike = str | os.PathLike[str]
Overrides = Mapping[str, object]
Schema = TypeVar("Schema", bound=BaseModel)

BUILT_IN_STUDY = Path(__file__).with_name("built_in.toml")
_FOLDER_KEYS = (("scenarios", "paths"), ("testing", "scenarios"))


def load_study(path: PathLike | None = None, overrides: Overrides | None = None) -> Study:
    """Read a study file, or the built-in study.

    `overrides` maps dotted keys such as `"risk.beta"` to values. Folders in the file are relative
    to it; those in `overrides` are relative to the working directory.
    """
    file = BUILT_IN_STUDY if path is None else Path(path)
    if file.is_dir() and (file / "study.toml").is_file():
        file /= "study.toml"
    try:
        content = file.read_bytes()
    except OSError as error:
        raise InputError(
            f"{file}: cannot read the study ({error.strerror}). "
            "Check the path, or write a new study with `h2decomp init`."
        ) from None
    text = re.sub(r"\r\n?", "\n", content.decode(encoding_of(content), errors="replace"))
    tables = _parse(text, file)
    _anchor_folders(tables, file.parent)
    return _validate(Study, tables, overrides or {}, str(file), text)


def with_overrides(study: Study, overrides: Overrides) -> Study:
    """A copy of the study with some keys changed."""
    return _validate(Study, study.model_dump(exclude_none=True), overrides, "study", "")


def model_study(source: PathLike, count: int, overrides: Overrides | None) -> ModelStudy:
    given = {"source": os.fspath(source), "count": _plain(count)}
    return _validate(ModelStudy, given, overrides or {}, os.fspath(source), "")


def dotted(tables: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables as one, by dotted key."""
    flat: dict[str, Any] = {}
    for key, value in tables.items():
        flat |= (
            dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat


def study_to_toml(study: Study) -> str:
    """The study with every default spelled out."""
    return tomli_w.dumps(study.model_dump(exclude_none=True))


def init_study(folder: PathLike = ".") -> Path:
    """Write a commented study to start from, as `study.toml`, and return its path."""
    file = Path(folder) / "study.toml"
    if file.exists():
        raise InputError(f"{file}: already exists, and was left as it is. Choose another folder.")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("xb") as stream:
            stream.write(BUILT_IN_STUDY.read_bytes())
    except OSError as error:
        raise InputError(
            f"{file}: cannot be written ({error.strerror}). Choose another folder."
        ) from None
    return file


def parse_setting(setting: str) -> tuple[str, object]:
    """Split `KEY=VALUE`. The value is read as TOML or, failing that, as plain text."""
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not equals or not split_key(key):
        raise InputError(f"--set {setting}: write it as KEY=VALUE, such as risk.beta=0.5.")
    if text.lower() in ("true", "false"):
        return key, text.lower() == "true"
    if re.fullmatch(r"[+-]?(\.\d+|\d+\.)", text):
        return key, float(text)
    try:
        return key, tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return key, text


def _parse(text: str, file: Path) -> dict[str, Any]:
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{file}: not valid TOML: {error}. Write each key once, numbers with a decimal point "
            "and no unit, text in straight quotes, and paths with forward slashes."
        ) from None
    if not tables:
        raise InputError(f"{file}: the study is empty. Write one with `h2decomp init`.")
    version = tables.get("format_version")
    if isinstance(version, int) and version > STUDY_FORMAT_VERSION:
        raise InputError(
            f"{file}: format_version {version} is newer than this h2decomp reads "
            f"({STUDY_FORMAT_VERSION}). Upgrade h2decomp."
        )
    return tables


def _anchor_folders(tables: dict[str, Any], base: Path) -> None:
    """Make folders absolute, so that a study means the same wherever it is stored."""
    for section, key in _FOLDER_KEYS:
        table = tables.get(section)
        folders = table.get(key) if isinstance(table, dict) else None
        if isinstance(folders, str | os.PathLike):
            folders = [folders]
        if isinstance(folders, list):
            tables[section][key] = [
                str((base / Path(folder).expanduser()).resolve())
                if isinstance(folder, str | os.PathLike) and folder
                else folder
                for folder in folders
            ]


def _plain(value: Any) -> Any:
    """NumPy numbers and tuples as the types that a TOML file would give."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return copy.deepcopy(value)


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
    tables[key[-1]] = _plain(value)


def _validate(
    schema: type[Schema], tables: dict[str, Any], overrides: Overrides, source: str, text: str
) -> Schema:
    changed = [split_key(key) or (key,) for key in overrides]
    for key, value in zip(changed, overrides.values(), strict=True):
        _set(tables, key, value)
    _anchor_folders(tables, Path.cwd())
    try:
        return schema.model_validate(tables)
    except ValidationError as invalid:
        problems = []
        for error in invalid.errors():
            key = key_of(error)
            # A fixed size is checked as both of its ends, but was written once.
            if key[-1:] in (("min",), ("max",)) and not isinstance(_get(tables, key[:-1]), dict):
                key = key[:-1]
            if any(key[: len(other)] == other[: len(key)] for other in changed):
                place = "--set"
            else:
                line = line_of(key, text)
                place = f"{source}, line {line}:" if line else f"{source}:"
            words = explain(error, schema)
            problems.append(f"{place} {'.'.join(key)}: {words}{'' if words[-1] == '?' else '.'}")
        raise InputError(*dict.fromkeys(problems)) from None
