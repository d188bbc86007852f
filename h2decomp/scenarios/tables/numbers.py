"""Parsing numbers with decimal commas, thousands separators and typographic minus signs."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats

_FULL_WIDTH = {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
_TIDY = _FULL_WIDTH | str.maketrans("\u2212\u2013", "--", " \u00a0\u202f\u2009\u200b'\u2019€$£¥")
_ACCOUNTING_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_MARK = {
    ".": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?([eE][-+]?\d+)?"),
    ",": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][-+]?\d+)?"),
}
_EVIDENCE_ENOUGH = 200


class AmbiguousNumberError(ValueError):
    """Nothing in the file shows whether this number has a decimal or a thousands separator."""


def _tidy(cell: str) -> str:
    """Remove spaces and currency signs, and turn (1.5) and 1.5- into -1.5."""
    text = cell.strip().translate(_TIDY)
    if text.endswith((")", "-")) and (negative := _ACCOUNTING_NEGATIVE.fullmatch(text)):
        return f"-{negative[1] or negative[2]}"
    return text


def is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return bool(_NUMBER.fullmatch(_tidy(cell)))
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def decimal_mark(cells: Iterable[Any], separator: str | None) -> str:
    """Infer the decimal separator from a file's numbers."""
    votes = {".": 0, ",": 0}
    doubtful, has_whole_numbers = "", False
    for cell in cells:
        text = _tidy(cell) if isinstance(cell, str) else ""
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
    """Convert cells to numbers, with NaN for each cell that is not a finite one."""
    values = _parsed(cells, types, mark)
    values[np.isinf(values)] = np.nan
    return values


def _parsed(cells: Any, types: set[type], mark: str) -> Floats:
    try:
        if types <= {float, int}:
            return np.array(cells, dtype=np.float64)
        if types == {str} and not {"_", "." if mark == "," else ","} & set("".join(cells)):
            return np.array([float(cell.replace(",", ".")) for cell in cells])
    except (ValueError, OverflowError):
        pass
    return np.array([_to_number(cell, mark) for cell in cells], dtype=np.float64)


def _to_number(cell: Any, mark: str) -> float:
    if not isinstance(cell, str):
        return float(cell) if hasattr(cell, "__float__") and not isinstance(cell, bool) else np.nan
    text = _tidy(cell)
    if not (_NUMBER.fullmatch(text) and _WITH_MARK[mark].fullmatch(text)):
        return np.nan
    return float(text.replace("." if mark == "," else ",", "").replace(",", "."))
