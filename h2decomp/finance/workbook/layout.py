"""Sheets with a column for each year, whose formulas refer to rows by key.

In a formula, `{tax}` is the cell of the row `tax` in the same year. `{tax:before}` and
`{tax:after}` are its neighbours, which are empty beyond the first and the last year.
`{tax:first}` and `{tax:last}` are its ends, `{tax:all}` is the whole row, and `{tax:rest}` runs
from the same year to the end. Other words are the names of inputs.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from string import Formatter

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.spreadsheets import SheetCell

MONEY, WHOLE, RATIO, PERCENT = '#,##0;-#,##0;"-"', "0", "0.000", "0.00%"
UNDEFINED = "n/a"
_YEAR_ZERO_COLUMN = 2


@dataclass(frozen=True)
class Row:
    key: str
    label: str
    formula: str
    values: Floats
    """What the formula gives, by the model in Python."""
    number_format: str = MONEY
    is_bold: bool = False


Rows = list[Row | str]
"""The rows of a sheet. A text is a heading."""


@dataclass(frozen=True)
class _Reference:
    prefix: str
    row: int
    year: int
    last_year: int

    def __format__(self, part: str) -> str:
        from xlsxwriter.utility import xl_rowcol_to_cell

        def cell(year: int, is_fixed: bool = False) -> str:
            return str(xl_rowcol_to_cell(self.row, _YEAR_ZERO_COLUMN + year, is_fixed, is_fixed))

        if part in ("", "before", "after"):
            return self.prefix + cell(self.year + (part == "after") - (part == "before"))
        first, last = cell(0, True), cell(self.last_year, True)
        ranges = {"all": f"{first}:{last}", "rest": f"{cell(self.year)}:{last}"}
        return self.prefix + ({"first": first, "last": last} | ranges)[part]


class YearSheets:
    def __init__(self, sheets: Mapping[str, Rows], last_year: int) -> None:
        self._sheets, self._last_year = sheets, last_year
        self._places = {
            row.key: (name, number)
            for name, rows in sheets.items()
            for number, row in enumerate(rows, start=1)
            if isinstance(row, Row)
        }

    def formula(self, template: str, on_sheet: str = "", year: int = 0) -> str:
        references = {}
        for _, key, _, _ in Formatter().parse(template):
            if key:
                sheet, row = self._places[key]
                prefix = "" if sheet == on_sheet else f"{sheet}!"
                references[key] = _Reference(prefix, row, year, self._last_year)
        return template.format_map(references)

    def cells(self, corner: str) -> dict[str, list[Sequence[object]]]:
        header = [corner, None, *(heading(f"Year {year}") for year in range(self._last_year + 1))]
        return {
            name: [header, *(self._cells(row, name) for row in rows)]
            for name, rows in self._sheets.items()
        }

    def _cells(self, row: Row | str, sheet: str) -> list[object]:
        if isinstance(row, str):
            return [heading(row)]
        yearly = (
            SheetCell(
                value + 0.0 if math.isfinite(value) else UNDEFINED,
                self.formula(row.formula, sheet, year),
                row.number_format,
                is_bold=row.is_bold,
            )
            for year, value in enumerate(np.ravel(row.values).tolist())
        )
        return [SheetCell(f"  {row.label}", is_bold=row.is_bold), None, *yearly]


def heading(text: str) -> SheetCell:
    return SheetCell(text, is_bold=True)


def in_phase(name: str) -> str:
    """The formula of an input that has a value for each phase. It is 0 before operation."""
    return f"IF({{phase}}=0,0,INDEX({name},1,{{phase}}))"
