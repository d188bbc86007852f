"""A file's table as named columns, without the titles above it and the remarks below."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError, some_of
from h2decomp.common.given_tables import is_in_memory, tables_in
from h2decomp.scenarios.tables.cells import (
    Rows,
    arrow_columns,
    column_letters,
    filled_cells,
    is_blank,
    read_pages,
    read_parquet,
)
from h2decomp.scenarios.tables.header import INDEX_HEADER, find_header, is_value
from h2decomp.scenarios.tables.numbers import (
    AmbiguousNumberError,
    decimal_mark,
    to_numbers,
)
from h2decomp.scenarios.tables.size_limits import MOST_CELLS, at_most, refuse_oversized
from h2decomp.scenarios.tables.timestamp_parsing import has_date, is_time

_TOTAL = re.compile(r"(grand )?totals?:?|sum(me)?:?|gesamt:?|average:?|mean:?", re.IGNORECASE)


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
    def holds_dates(self) -> bool:
        sample = self.cells[:25]
        return not isinstance(sample, np.ndarray) and 2 * sum(map(has_date, sample)) > len(sample)

    @property
    def is_named_as_index(self) -> bool:
        return bool(INDEX_HEADER.fullmatch(self.header))

    def only(self, rows: Sequence[int]) -> "Column":
        cells = self.cells
        is_array = isinstance(cells, np.ndarray)
        return replace(self, cells=cells[list(rows)] if is_array else [cells[row] for row in rows])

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
    pages: Sequence[str] = ()
    """Each row's sheet, if the rows of several sheets were joined."""

    def row_name(self, row: int) -> str:
        page = f"sheet {self.pages[row]!r}, " if self.pages else ""
        return f"{page}row {self.row_numbers[row]}"

    def place(self, row: int, column: Column) -> str:
        """Name a cell's file, row and column for a message."""
        return f"{self.file}, {self.row_name(row)}, {column}"

    def only(self, rows: Sequence[int]) -> "Sheet":
        """Return the table with only the rows at these positions."""
        if not rows:
            raise no_table(self.file)
        return replace(
            self,
            columns=[column.only(rows) for column in self.columns],
            row_numbers=[self.row_numbers[row] for row in rows],
            pages=self.pages and [self.pages[row] for row in rows],
        )

    def without_totals(self) -> "Sheet":
        """Leave out the last rows if they are labelled as a total or a mean."""
        stop, labels = len(self.row_numbers), self.columns[0].cells
        while stop > 1 and _TOTAL.fullmatch(str(labels[stop - 1]).strip()):
            stop -= 1
        # In a long table, Total can be the name of a series.
        if stop == len(labels) or labels[-1] in list(labels[:stop]) or len(labels) - stop > 3:
            return self
        note = f"{self.file.name}: ignored the totals in row {some_of(self.row_numbers[stop:])}."
        return replace(self.only(range(stop)), notes=(*self.notes, note))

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
    """Read the one table of a file. Much shorter sheets beside it are ignored, with a note."""
    if is_in_memory(file.parent):
        return _typed_sheet(file, arrow_columns(tables_in(file.parent)[file.name]))
    refuse_oversized(file, holds_scenarios=True)
    if file.suffix.lower() == ".parquet":
        return parquet_sheet(file)
    pages = read_pages(file)
    longest = max((len(page.cells) for page in pages), default=0)
    tables = [page for page in pages if 2 * len(page.cells) > longest]
    if not tables:
        raise no_table(file)
    if len(tables) > 1:
        names = some_of((page.page for page in tables), 12)
        raise InputError(f"{file}: the sheets {names} each hold a table. Keep one in a file.")
    sheet = sheet_of(file, tables[0]).without_totals()
    ignored = [ignored_page(file, page) for page in pages if page is not tables[0]]
    return replace(sheet, notes=(*ignored, *sheet.notes))


def parquet_sheet(file: Path) -> Sheet:
    return _typed_sheet(file, read_parquet(file))


def _typed_sheet(file: Path, named: dict[int, tuple[str, Any]]) -> Sheet:
    columns = [Column(at, name, cells) for at, (name, cells) in named.items()]
    if not columns or not len(columns[0].cells):
        raise no_table(file)
    return Sheet(file, columns, range(1, len(columns[0].cells) + 1))


def sheet_of(file: Path, rows: Rows) -> Sheet:
    """Find the table among the rows of a text file, or of one sheet of a workbook."""
    at_most(file, len(rows.cells) * max(map(len, rows.cells)), MOST_CELLS, "cells")
    top, stop, header = find_header(rows, file)
    body, numbers, notes = rows.cells[stop:], rows.numbers[stop:], []
    footer = []
    while len(header) > 1 and body and _is_remark(body[-1], len(header)):
        footer.append(numbers.pop())
        body.pop()
    if footer:
        where = f"rows {footer[-1]} to {footer[0]}" if footer[1:] else f"row {footer[0]}"
        notes.append(f"{file.name}: ignored the text under the table, in {where}.")
    if not body:
        raise no_table(file)
    if rows.separator == ",":
        _refuse_split_numbers(file, header, body, numbers)
    named = zip_longest(header, zip_longest(*body, fillvalue=""))
    columns = [
        Column(position, name or "", cells or ("",) * len(body))
        for position, (name, cells) in enumerate(named)
        if name or (cells and not all(map(is_blank, cells)))
    ]
    if not columns:
        raise no_table(file)
    above = (", ".join(map(str, filled_cells(row))) for row in rows.cells[:top])
    preamble = "\n".join([rows.preamble, *above])
    return Sheet(file, columns, numbers, rows.separator, tuple(notes), preamble)


def ignored_page(file: Path, page: Rows) -> str:
    return f"{file.name}: ignored the sheet {page.page!r}."


def no_table(file: Path) -> InputError:
    return InputError(f"{file}: holds no table. Give it a header row, then one row an hour.")


def _is_remark(row: list[Any], width: int) -> bool:
    filled = filled_cells(row)
    is_text = len(filled) == 1 or (2 * len(filled) <= width and not any(map(is_value, filled)))
    return is_text and not is_value(row[0])


def _refuse_split_numbers(
    file: Path, header: list[Any], body: list[list[Any]], numbers: list[int]
) -> None:
    """Reject rows with extra cells: an unquoted comma in a number shifts all the later cells."""
    for row, number in zip(body, numbers, strict=True):
        if len(row) > len(header) and filled_cells(row[len(header) :]):
            raise InputError(
                f"{file}, row {number}: has {len(row)} cells, but the header has {len(header)}. "
                "If the numbers hold commas, separate the cells with semicolons; "
                "otherwise name or remove the extra cells."
            )
