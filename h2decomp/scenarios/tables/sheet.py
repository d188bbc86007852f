"""Finding the header and the columns among a file's cells."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.scenarios.tables.cells import Rows, column_letters, is_blank, read_parquet, read_rows
from h2decomp.scenarios.tables.numbers import (
    AmbiguousNumberError,
    decimal_mark,
    is_number,
    to_numbers,
)
from h2decomp.scenarios.tables.timestamp_parsing import has_date, is_time

_MISSING = {"-", "--", "?", "na", "n/a", "#n/a", "n/e", "nan", "null", "none"}
_UNIT = re.compile(
    r"\[\D*\]|\(\D*\)|(\D+/)?[kmg]w[hp]?|%|p\.?u\.?|eur|usd|[€$£]|h|kg(/h)?", re.IGNORECASE
)
_INDEX_HEADER = re.compile(
    r"((utc|local|start|end|unix)[ _]?)?"
    r"(t|h|n|nr|no|id|#|row|index|step|period|slot|hours?|hr|heures?|stunde|hora|time|date|day"
    r"|month|year|datum|zeit|uhrzeit|zeitstempel|fecha|horodate|epoch|date[ _/]?time"
    r"|time[ _]?(stamp|step)|hour[ _]of[ _](day|year)|unnamed: ?0|__index_level_0__)"
    r"([ _]?(utc|local|cet|\(.*\)|\[.*\]))?\.?",
    re.IGNORECASE,
)
_ROWS_SEARCHED = 200


@dataclass(frozen=True, eq=False)
class Column:
    position: int | None
    """The position in the file, or `None` for a column that was built from several."""
    header: str
    cells: Any

    @cached_property
    def types(self) -> set[type]:
        return {float} if isinstance(self.cells, np.ndarray) else set(map(type, self.cells))

    @property
    def holds_times(self) -> bool:
        sample = self.cells[:25]
        return not isinstance(sample, np.ndarray) and 2 * sum(map(is_time, sample)) > len(sample)

    @property
    def is_named_as_index(self) -> bool:
        return bool(_INDEX_HEADER.fullmatch(self.header))

    def __str__(self) -> str:
        if self.position is None:
            return self.header
        return f"column {column_letters(self.position)}" + (
            f" ({self.header})" if self.header else ""
        )


@dataclass(frozen=True)
class Sheet:
    """The columns under a file's header."""

    file: Path
    columns: list[Column]
    row_numbers: Sequence[int]
    separator: str | None = None
    notes: tuple[str, ...] = ()
    preamble: str = ""
    """The text above the header."""

    def place(self, row: int, column: Column) -> str:
        """Name a cell's file, row and column for a message."""
        return f"{self.file}, row {self.row_numbers[row]}, {column}"

    def numbers(
        self, columns: list[Column], evidence: Sequence[Column] = ()
    ) -> list[tuple[Column, Floats]]:
        """Parse columns with one decimal separator, inferred from them and from `evidence`."""
        texts = (one.cells for one in (*columns, *evidence) if one.header and str in one.types)
        try:
            mark = decimal_mark(chain.from_iterable(texts), self.separator)
        except AmbiguousNumberError as number:
            raise InputError(
                f"{self.file}: {number} could have decimals or thousands, and no other number in "
                "the file shows which. Save the numbers without thousands separators, and with "
                "commas between the cells."
            ) from None
        return [(column, to_numbers(column.cells, column.types, mark)) for column in columns]


def read_sheet(file: Path) -> Sheet:
    if file.suffix.lower() == ".parquet":
        columns = [Column(at, name, cells) for at, (name, cells) in read_parquet(file).items()]
        if not columns or not len(columns[0].cells):
            raise _no_table(file)
        return Sheet(file, columns, range(1, len(columns[0].cells) + 1))
    rows = read_rows(file)
    if not rows.cells:
        raise _no_table(file)
    top = 0 if rows.is_header_first else _header_row(rows, file)
    header, body, numbers = rows.cells[top], rows.cells[top + 1 :], rows.numbers[top + 1 :]
    notes = list(rows.notes)
    if body and _is_units(body[0]):
        units, _ = body.pop(0), numbers.pop(0)
        header = [
            name if is_missing(unit) else f"{header_text(name)} ({unit.strip(' []()')})"
            for name, unit in zip_longest(header, units, fillvalue="")
        ]
    footer = []
    while len(header) > 1 and body and _is_remark(body[-1], len(header)):
        footer.append(numbers.pop())
        body.pop()
    if footer:
        where = f"rows {footer[-1]} to {footer[0]}" if footer[1:] else f"row {footer[0]}"
        notes.append(f"{file.name}: ignored the text under the table, in {where}.")
    if not body:
        raise _no_table(file)
    if rows.separator == ",":
        _refuse_split_numbers(file, header, body, numbers)
    named = zip_longest(map(header_text, header), zip_longest(*body, fillvalue=""))
    columns = [
        Column(position, name or "", cells or ("",) * len(body))
        for position, (name, cells) in enumerate(named)
        if name or (cells and not all(map(is_blank, cells)))
    ]
    above = (" ".join(map(str, _filled(row))) for row in rows.cells[:top])
    preamble = "\n".join([rows.preamble, *above])
    return Sheet(file, columns, numbers, rows.separator, tuple(notes), preamble)


def is_missing(cell: object) -> bool:
    """Return whether a cell is empty or holds a marker such as N/A."""
    if isinstance(cell, str):
        return is_blank(cell) or cell.strip().lower() in _MISSING
    return cell != cell


def _no_table(file: Path) -> InputError:
    return InputError(f"{file}: holds no table. Give it a header row, then one row an hour.")


def _filled(row: list[Any]) -> list[Any]:
    return [cell for cell in row if not is_blank(cell)]


def _is_value(cell: object) -> bool:
    return is_number(cell) or is_time(cell) or is_missing(cell)


def _is_remark(row: list[Any], width: int) -> bool:
    filled = _filled(row)
    is_text = len(filled) == 1 or (2 * len(filled) <= width and not any(map(_is_value, filled)))
    return is_text and not _is_value(row[0])


def _is_units(row: list[Any]) -> bool:
    named = [str(cell).strip() for cell in row if not is_missing(cell)]
    return bool(named) and all(_UNIT.fullmatch(text) for text in named)


def header_text(cell: object) -> str:
    is_whole = isinstance(cell, float) and cell.is_integer()
    return " ".join((f"{cell:.0f}" if is_whole else str(cell)).split())


def _header_row(rows: Rows, file: Path) -> int:
    """Find the header row. Titles may stand above it, and it may be numbers, such as years."""
    top = rows.cells[:_ROWS_SEARCHED]
    if (above_stamps := _row_above_stamps(top)) is not None:
        return above_stamps
    filled = [_filled(row) for row in top]
    widths = Counter(len(cells) for cells in reversed(filled))
    width = widths.most_common(1)[0][0]
    # A title fills the first cell alone; a header may leave that one blank.
    wide = [
        2 * len(cells) > width or (len(cells) + 1 == width and is_blank(row[0]))
        for row, cells in zip(top, filled, strict=True)
    ]
    values = [[_is_value(cell) for cell in row] for row in top]
    typical = Counter(sum(map(_is_value, cells)) for cells in reversed(filled)).most_common(1)[0][0]
    is_data = [
        is_wide and sum(map(_is_value, cells)) >= min(typical, len(cells)) and row_values[0]
        for is_wide, cells, row_values in zip(wide, filled, values, strict=True)
    ]
    first = next((at for at in range(len(top)) if all(is_data[at : at + 3])), None)
    if first is None or not typical:
        return wide.index(True)
    if first + 1 < len(top) and _is_numeric_header(top[first], top[first + 1]):
        return first
    # A row of data with text in it must be reported, not taken for the header.
    while first > 1 and wide[first - 2] and values[first - 1][0] and top[first - 1][0] != "":
        first -= 1
    if first == 0 or not wide[first - 1]:
        raise InputError(
            f"{file}, row {rows.numbers[first]}: the values start with no header above them. "
            "Add a row that names each column."
        )
    return first - 1


def _row_above_stamps(top: list[list[Any]]) -> int | None:
    """Find the header as the row above the first timestamps, if there are any."""
    dated = [{at for at, cell in enumerate(row[:8]) if has_date(cell)} for row in top]
    for row in range(1, len(top) - 2):
        if shared := dated[row] & dated[row + 1] & dated[row + 2]:
            row -= 2 if row > 1 and _is_units(top[row - 1]) else 1
            names = [cell for cell in _filled(top[row]) if not _is_value(cell)]
            # A bad first stamp must be reported, not taken for the header.
            is_header = len(names) > 1 and len(names) == len(_filled(top[row]))
            return row if is_header and len(top[row]) > min(shared) else None
    return None


def _is_numeric_header(row: list[Any], below: list[Any]) -> bool:
    def are_years(cells: list[Any]) -> bool:
        return all(re.fullmatch(r"(19|20|21)\d\d", header_text(cell)) for cell in cells)

    def count_up(cells: list[Any]) -> bool:
        names = [header_text(cell) for cell in cells]
        return any(names == [str(n + start) for n in range(len(names))] for start in (0, 1))

    names, values = _filled(row), _filled(below)
    if are_years(names):
        return not are_years(values)
    has_blank_corner = is_blank(row[0]) and not is_blank(below[0])
    return count_up(names) and (has_blank_corner or (len(names) > 2 and not count_up(values)))


def _refuse_split_numbers(
    file: Path, header: list[Any], body: list[list[Any]], numbers: list[int]
) -> None:
    """Reject rows with extra cells: an unquoted comma in a number shifts all the later cells."""
    for row, number in zip(body, numbers, strict=True):
        if len(row) > len(header) and _filled(row[len(header) :]):
            raise InputError(
                f"{file}, row {number}: has {len(row)} cells, but the header has {len(header)}. "
                "If the numbers hold commas, separate the cells with semicolons; "
                "otherwise name or remove the extra cells."
            )
