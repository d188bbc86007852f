"""Parsing numbers with decimal commas, thousands separators and typographic minus signs."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats

_TIDY = str.maketrans("\u2212\u2013", "--", " \u00a0\u202f\u2009\u200b'\u2019")
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_MARK = {
    ".": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?([eE][-+]?\d+)?"),
    ",": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][-+]?\d+)?"),
}
_EVIDENCE_ENOUGH = 200


class AmbiguousNumberError(ValueError):
    """Nothing in the file shows whether this number has a decimal or a thousands separator."""


def is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return bool(_NUMBER.fullmatch(cell.strip().translate(_TIDY)))
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def decimal_mark(cells: Iterable[Any], separator: str | None) -> str:
    """Infer the decimal separator from a file's numbers."""
    votes = {".": 0, ",": 0}
    doubtful, has_whole_numbers = "", False
    for cell in cells:
        text = cell.strip().translate(_TIDY) if isinstance(cell, str) else ""
        if not _NUMBER.fullmatch(text):
            continue
        fits = [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(text)]
        if len(fits) == 1:
            votes[fits[0]] += 1
            if votes[fits[0]] >= _EVIDENCE_ENOUGH:
                break
        elif _EITHER_WAY.fullmatch(text):
            doubtful = text
        else:
            has_whole_numbers = True
    if any(votes.values()) or not doubtful:
        return "," if votes[","] > votes["."] else "."
    # With no other evidence, go by the habit of the separator where that is safe.
    if "." in doubtful and not (separator == ";" and has_whole_numbers):
        return "."
    if "," in doubtful and separator == ";":
        return ","
    raise AmbiguousNumberError(doubtful)


def to_numbers(cells: Any, types: set[type], mark: str) -> Floats:
    """Convert cells to numbers, with NaN for each cell that is not one."""
    try:
        if types <= {float, int}:
            return np.array(cells, dtype=np.float64)
        if types == {str} and not {"_", "." if mark == "," else ","} & set("".join(cells)):
            return np.array([float(cell.replace(",", ".")) for cell in cells])
    except ValueError:
        pass
    return np.array([_to_number(cell, mark) for cell in cells], dtype=np.float64)


def _to_number(cell: Any, mark: str) -> float:
    if not isinstance(cell, str):
        return float(cell) if hasattr(cell, "__float__") and not isinstance(cell, bool) else np.nan
    text = cell.strip().translate(_TIDY)
    if not (_NUMBER.fullmatch(text) and _WITH_MARK[mark].fullmatch(text)):
        return np.nan
    return float(text.replace("." if mark == "," else ",", "").replace(",", "."))
