"""Opening a result folder, of any kind and of any earlier release."""

import json
from pathlib import Path
from typing import get_args

from pydantic import ValidationError

from h2decomp.common.encoding import encoding_of
from h2decomp.common.errors import InputError, refuse_newer
from h2decomp.experiments.results import Kind, Survey
from h2decomp.operation.results import Financing, Operation
from h2decomp.price_game.results import Pricing
from h2decomp.results.folder import (
    CHECKPOINT,
    RESULT_FOLDER,
    RESULT_FORMAT_VERSION,
    YEAR_FILE,
    Stored,
)
from h2decomp.results.plans import ModelResult, Result, Year
from h2decomp.study.files import load_study
from h2decomp.study.toml_files import PathLike


def load_result(folder: PathLike) -> Stored:
    """Open a result folder: of any command that writes one."""
    path, name = Path(folder), RESULT_FOLDER.main_file
    file = path if path.name == name else path / name
    try:
        content = file.read_bytes()
    except OSError as error:
        fix = "Name the folder that `h2decomp solve --out` wrote"
        if file.with_name(CHECKPOINT).is_file():
            fix = "Its run is not finished: go on with `h2decomp solve --resume`"
        raise InputError(
            f"{path}: not a result folder ({name}: {error.strerror}). {fix}."
        ) from None
    try:
        stored = dict(json.loads(content.decode(encoding_of(content))))
        version = int(stored["format_version"])
    except (ValueError, TypeError, KeyError) as error:
        raise _damaged(file, f"{type(error).__name__}: {error}") from None
    refuse_newer(file, version, RESULT_FORMAT_VERSION)
    try:
        if stored.get("kind") == "model":
            return ModelResult.model_validate(stored)
        if stored.get("kind") == "price":
            return Pricing.model_validate(stored)
        stored["study"] = load_study(file.with_name("study.toml"))
        if stored.get("kind") in get_args(Kind):
            return Survey.model_validate(stored)
        year = _year(hours) if (hours := file.with_name(YEAR_FILE)).is_file() else None
        if stored.get("kind") == "finance":
            stored["operation"] = {
                **stored.get("operation", {}),
                "study": stored["study"],
                "year": year,
            }
            return Financing.model_validate(stored)
        kind = Operation if stored.get("kind") == "operation" else Result
        return kind.model_validate(stored | {"year": year})
    except ValidationError as invalid:
        first = invalid.errors()[0]
        raise _damaged(file, f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None


def _year(file: Path) -> Year:
    try:
        return Year.model_validate_json(file.read_bytes())
    except ValidationError as invalid:
        raise _damaged(file, invalid.errors()[0]["msg"]) from None


def _damaged(file: Path, cause: str) -> InputError:
    return InputError(f"{file}: damaged ({cause}). Restore it, or solve the study again.")
