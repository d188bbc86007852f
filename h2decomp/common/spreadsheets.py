"""Writing CSV and XLSX files in which a user's text cannot run as a formula."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

_SHEET_NAME_LENGTH = 31
_WIDEST_PIXELS = 500
_CELL_COLUMN_WIDTH = 14
_INPUT_STYLE = {"font_color": "#0000ff", "bg_color": "#fff8dc"}


@dataclass(frozen=True)
class SheetCell:
    """A cell that is more than a value. No user's text may go into its formula or its name."""

    value: float | str
    """For a formula, its result, which readers that do not calculate show."""
    formula: str = ""
    number_format: str = "General"
    name: str = ""
    """A name by which formulas refer to it."""
    name_columns: int = 1
    """The name covers this many cells, from this one to the right."""
    is_bold: bool = False
    is_input: bool = False
    validation: Mapping[str, object] = field(default_factory=dict)
    """What may be typed into it, as options of XlsxWriter's `data_validation`."""
    comment: str = ""


def write_csv(file: Path, rows: Sequence[Mapping[str, object]]) -> None:
    def inert(cells: Iterable[object]) -> Iterator[object]:
        """Escape text that a spreadsheet would run as a formula, and leave NaN empty."""
        for cell in cells:
            is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
            is_missing = isinstance(cell, float) and math.isnan(cell)
            yield f"'{cell}" if is_formula else None if is_missing else cell

    headers = list({header: None for row in rows for header in row})
    with file.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(inert(headers))
        writer.writerows(inert(map(row.get, headers)) for row in rows)


def workbook(sheets: Mapping[str, Sequence[Sequence[object]]]) -> bytes:
    """Return the bytes of an XLSX file. The first row of each sheet is its header."""
    import xlsxwriter

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:

        @cache
        def style(
            number_format: str, is_bold: bool, is_input: bool = False, align: str = ""
        ) -> Any:
            look = {"num_format": number_format, "bold": is_bold, "align": align}
            return book.add_format(look | (_INPUT_STYLE if is_input else {}))

        for name, rows in sheets.items():
            sheet, formatted = book.add_worksheet(name[:_SHEET_NAME_LENGTH]), set()
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if isinstance(cell, SheetCell):
                        align = "right" if column else ""
                        look = style(cell.number_format, cell.is_bold, cell.is_input, align)
                        _write_cell(book, sheet, (row, column), cell, look)
                        formatted.add(column)
                    elif isinstance(cell, str):
                        _write_value(sheet, (row, column), cell, style("General", not row))
                    elif isinstance(cell, int | float):
                        look = style("#,##0" if abs(cell) >= 1e4 else "General", False)
                        _write_value(sheet, (row, column), cell, look)
            sheet.freeze_panes(1, 1)
            sheet.autofit(_WIDEST_PIXELS)
            # Fitting counts all the digits of a number, also those that its format hides.
            for column in formatted - {0}:
                sheet.set_column(column, column, _CELL_COLUMN_WIDTH)
    return stream.getvalue()


def _write_value(sheet: Any, place: tuple[int, int], value: float | str, look: Any) -> None:
    # Never `write`, which takes text for a formula or a link.
    if isinstance(value, str):
        sheet.write_string(*place, value, look)
    elif math.isfinite(value):
        sheet.write_number(*place, value, look)


def _write_cell(book: Any, sheet: Any, place: tuple[int, int], cell: SheetCell, look: Any) -> None:
    from xlsxwriter.utility import quote_sheetname, xl_range_abs

    row, column = place
    if cell.formula:
        sheet.write_formula(*place, f"={cell.formula}", look, cell.value)
    else:
        _write_value(sheet, place, cell.value, look)
    if cell.name:
        cells = xl_range_abs(*place, row, column + cell.name_columns - 1)
        book.define_name(cell.name, f"={quote_sheetname(sheet.name)}!{cells}")
    if cell.validation:
        sheet.data_validation(*place, *place, dict(cell.validation))
    if cell.comment:
        sheet.write_comment(*place, cell.comment, {"x_scale": 2.5, "y_scale": 1.3})
