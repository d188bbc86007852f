"""A page's tables as a workbook, and as CSV files."""

import io
import math
from collections.abc import Sequence
from pathlib import Path

from h2decomp.folders import write_csv
from h2decomp.report.page import Table

_SHEET_NAME_LENGTH = 31
_WIDEST_PIXELS = 500


def workbook(tables: Sequence[Table]) -> bytes:
    import xlsxwriter

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for table in tables:
            sheet = book.add_worksheet(table.key[:_SHEET_NAME_LENGTH])
            for row, cells in enumerate([list(table.columns), *table.rows]):
                for column, cell in enumerate(cells):
                    # Never `write`, which takes text for a formula or a link.
                    if isinstance(cell, str):
                        sheet.write_string(row, column, cell, None if row else bold)
                    elif cell is not None and math.isfinite(cell):
                        sheet.write_number(row, column, cell)
            sheet.freeze_panes(1, 1)
            sheet.autofit(_WIDEST_PIXELS)
    return stream.getvalue()


def write_tables(folder: Path, tables: Sequence[Table]) -> None:
    for table in (one for one in tables if one.rows):
        rows = [dict[str, object](zip(table.columns, row, strict=True)) for row in table.rows]
        write_csv(folder / f"{table.key}.csv", rows)
