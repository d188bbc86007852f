"""Writing CSV and XLSX files in which a user's text cannot run as a formula."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

_SHEET_NAME_LENGTH = 31
_WIDEST_PIXELS = 500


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
        bold, whole = book.add_format({"bold": True}), book.add_format({"num_format": "#,##0"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name[:_SHEET_NAME_LENGTH])
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    # Never `write`, which takes text for a formula or a link.
                    if isinstance(cell, str):
                        sheet.write_string(row, column, cell, None if row else bold)
                    elif isinstance(cell, int | float) and math.isfinite(cell):
                        sheet.write_number(row, column, cell, whole if abs(cell) >= 1e4 else None)
            sheet.freeze_panes(1, 1)
            sheet.autofit(_WIDEST_PIXELS)
    return stream.getvalue()
