"""Reading, changing and writing studies."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from h2decomp.common.errors import InputError, refuse_newer
from h2decomp.study.components.green import Green
from h2decomp.study.fields import Section
from h2decomp.study.green_presets import preset_values
from h2decomp.study.kilograms import in_mwh
from h2decomp.study.markers import path_keys
from h2decomp.study.messages import split_key
from h2decomp.study.schema import (
    STUDY_FORMAT_VERSION,
    ModelStudy,
    Phase,
    Policy,
    Study,
    kg_per_mwh_in,
)
from h2decomp.study.toml_files import Document, Overrides, PathLike, plain, read_toml, user_path

StudySource = Study | Mapping[str, Any] | PathLike
"""A study, its tables as a dict, or the path of its file."""
BUILT_IN_STUDY = Path(__file__).with_name("built_in.toml")
_NAMED_TABLES = ("ppa", "generation", "buyer", "component", "phase")
_PATH_KEYS = [prefix + key for prefix in ("", "phase.*.set.") for key in path_keys(Study)]


def load_study(
    path: Mapping[str, Any] | PathLike | None = None, overrides: Overrides | None = None
) -> Study:
    """Read and check a study, from a file or from a dict.

    Parameters
    ----------
    path
        A study file, or a folder that holds `study.toml`. If left out, the built-in study is
        read. Paths in the file are relative to the file. A dict holds the same tables as a file,
        and its paths are relative to the working directory.
    overrides
        Values for dotted study keys. Paths among them are relative to the working directory.

    Returns
    -------
    Study
        The study with all defaults filled in, and keys in kilograms converted to MWh.

    Examples
    --------
    >>> import h2decomp
    >>> h2decomp.load_study(overrides={"risk.beta": 0.5}).risk.beta
    0.5
    """
    document = _document_of(path) if isinstance(path, Mapping) else _read(path)
    if "game" in document.tables:
        raise InputError(
            f"{document.source}: is a price game, not a plant. Run it with `h2decomp price`."
        )
    return _checked(document, overrides or {})


def _read(path: PathLike | None) -> Document:
    if not isinstance(path, str | os.PathLike | None):
        fix = "Give a dict, a `Study` or a study file's path"
        if isinstance(path, Study):
            fix = "It has been read already, so give it and any overrides to the job itself"
        raise InputError(f"study: is a {type(path).__name__}. {fix}.")
    file = BUILT_IN_STUDY if path is None else user_path(path)
    if file.is_dir() and (file / "study.toml").is_file():
        file /= "study.toml"
    return read_toml(file, "study", "with `h2decomp init`", STUDY_FORMAT_VERSION, _PATH_KEYS)


def _document_of(tables: Mapping[str, Any]) -> Document:
    refuse_newer("study", tables.get("format_version"), STUDY_FORMAT_VERSION)
    return Document(_with_text_keys(plain(tables)), "study", path_keys=_PATH_KEYS)


def _with_text_keys(value: Any) -> Any:
    """In a file every key is text, also the name of a phase such as 2030."""
    if not isinstance(value, dict):
        return value
    return {str(key): _with_text_keys(inner) for key, inner in value.items()}


def with_overrides(study: Study, overrides: Overrides) -> Study:
    """Return a copy of the study with some keys changed."""
    tables = study.model_dump(exclude_none=True)
    changed = _checked(Document(tables, "study", path_keys=_PATH_KEYS), overrides)
    when_read = study._kg_per_mwh_when_read or study.offtake.kg_per_mwh
    if when_read != changed.offtake.kg_per_mwh:
        changed._kg_per_mwh_when_read = when_read
    return changed


def _checked(document: Document, overrides: Overrides) -> Study:
    changes, green = in_mwh(document, overrides), document.tables.get("green")
    if "green.preset" in changes and isinstance(green, dict):
        # A stored study spells out every key, which would leave the new preset nothing to set.
        implied = Green().model_dump()
        implied |= preset_values(green.get("preset"), kg_per_mwh_in(document.tables))
        for key in [key for key in green if key in implied and green[key] == implied[key]]:
            del green[key]
    study = document.checked(Study, changes)
    if study.phase:
        _check_phases(study, document, changes)
    return study


def _check_phases(study: Study, document: Document, changes: Overrides) -> None:
    from h2decomp.study.phases import keys_overlap, phases_of  # which makes each phase's study here

    def placed(problem: str) -> str:
        key = problem.partition(": ")[0]
        if any(keys_overlap(key, changed) for changed in changes):
            return f"--set {problem}"
        return f"{document.place(split_key(key))} {problem}"

    try:
        phases_of(study)
    except InputError as error:
        raise InputError(*map(placed, error.problems)) from None


def model_study(
    source: PathLike, count: int | None, overrides: Overrides | None, seed: int | None = None
) -> ModelStudy:
    given = {"source": os.fspath(source), "count": plain(count), "seed": plain(seed)}
    return Document(given, os.fspath(source)).checked(ModelStudy, overrides)


def dotted(tables: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Flatten nested tables into one, by dotted key."""
    flat: dict[str, Any] = {}
    for given, value in tables.items():
        # In a table of names that the user chooses, a dot is part of the name.
        is_name = "." in str(given) and prefix[:-1].rpartition(".")[2] in _NAMED_TABLES
        key = f'"{given}"' if is_name and isinstance(value, dict) else given
        flat |= (
            dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat


def overrides_of(table: Policy | Phase, study: Study) -> dict[str, Any]:
    """Return what a policy or a phase sets, by dotted key.

    As with `--set`, an empty table removes all named tables, such as the PPAs, or adds an optional
    part, such as the battery, with its defaults.
    """
    empty: dict[str, Any] = {
        key: {}
        for key, value in table.set.items()
        if value == {} and not isinstance(getattr(study, key, None), Section)
    }
    return empty | dotted(table.set)


def study_to_toml(study: Study, stored_path: Callable[[str], str] = str) -> str:
    """Return the study as TOML text, with every default written out.

    `stored_path` gives what to write for each path.
    """
    tables = study.model_dump(exclude_none=True)
    Document(tables, "study", path_keys=_PATH_KEYS).change_paths(stored_path)
    return tomli_w.dumps(tables)
