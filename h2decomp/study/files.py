"""Reading, changing and writing studies."""

import os
from pathlib import Path
from typing import Any

import tomli_w

from h2decomp.common.errors import InputError
from h2decomp.study.kilograms import in_mwh
from h2decomp.study.schema import STUDY_FORMAT_VERSION, ModelStudy, Study
from h2decomp.study.toml_files import Document, Overrides, PathLike, plain, read_toml

BUILT_IN_STUDY = Path(__file__).with_name("built_in.toml")
_PATH_KEYS = (
    "scenarios.paths",
    "scenarios.recipe",
    "testing.scenarios",
    "policy.*.scenarios",
    "compare.test_sets.*",
)


def load_study(path: PathLike | None = None, overrides: Overrides | None = None) -> Study:
    """Read a study file, or the built-in study.

    `overrides` maps dotted keys such as `"risk.beta"` to values. Folders in the file are relative
    to it; those in `overrides` are relative to the working directory.
    """
    file = BUILT_IN_STUDY if path is None else Path(path)
    if file.is_dir() and (file / "study.toml").is_file():
        file /= "study.toml"
    document = read_toml(file, "study", "with `h2decomp init`", STUDY_FORMAT_VERSION, _PATH_KEYS)
    if "game" in document.tables:
        raise InputError(f"{file}: is a price game, not a plant. Run it with `h2decomp price`.")
    return document.checked(Study, in_mwh(document, overrides or {}))


def with_overrides(study: Study, overrides: Overrides) -> Study:
    """A copy of the study with some keys changed."""
    tables = study.model_dump(exclude_none=True)
    document = Document(tables, "study", path_keys=_PATH_KEYS)
    return document.checked(Study, in_mwh(document, overrides))


def model_study(source: PathLike, count: int, overrides: Overrides | None) -> ModelStudy:
    given = {"source": os.fspath(source), "count": plain(count)}
    return Document(given, os.fspath(source)).checked(ModelStudy, overrides)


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
