"""Reading a download as one table, from all its sheets and without the rows that hold no hour."""

import re
from dataclasses import replace
from itertools import chain
from pathlib import Path

from h2decomp.common.errors import InputError, some_of
from h2decomp.scenarios.downloads.context import ReadContext
from h2decomp.scenarios.downloads.day_blocks import with_a_date_in_each_row
from h2decomp.scenarios.downloads.names import squashed
from h2decomp.scenarios.downloads.portals import PORTALS
from h2decomp.scenarios.tables.cells import Rows, filled_cells, header_text, read_pages
from h2decomp.scenarios.tables.sheet import (
    Column,
    Sheet,
    ignored_page,
    no_table,
    parquet_sheet,
    sheet_of,
)
from h2decomp.scenarios.tables.size_limits import refuse_oversized


def read_download(file: Path, context: ReadContext) -> Sheet:
    refuse_oversized(file)
    if file.suffix.lower() == ".parquet":
        sheet = parquet_sheet(file)
    else:
        sheet = _joined_pages(file, _wanted_pages(file, context), context)
    return _without_skipped_rows(sheet, context).without_totals()


def _wanted_pages(file: Path, context: ReadContext) -> list[Rows]:
    pages, wanted = read_pages(file), context.download.sheet
    if not pages:
        raise no_table(file)
    if wanted is None:
        return pages
    if named := [page for page in pages if page.page.strip().lower() == wanted.strip().lower()]:
        return named
    names = some_of((repr(page.page) for page in pages if page.page), 20)
    fix = f"Name one of {names}" if names else "It is no workbook, so leave sheet out"
    raise InputError(f"{file}: has no sheet {wanted!r} with values. {fix}.")


def _joined_pages(file: Path, pages: list[Rows], context: ReadContext) -> Sheet:
    """Join the sheets that have the header of the longest. Other short ones are ignored."""
    longest = max(pages, key=lambda page: len(page.cells))
    main = _table_on(file, longest)
    tables, ignored = {}, []
    for page in pages:
        try:
            sheet = main if page is longest else _table_on(file, page)
        except InputError:
            sheet = None
        if sheet and _headers(sheet) == _headers(main):
            tables[page.page] = sheet
        elif 2 * len(page.cells) <= len(longest.cells):
            ignored.append(ignored_page(file, page))
        else:
            raise InputError(
                f"{file}: the sheets {longest.page!r} and {page.page!r} hold tables with different "
                f"headers. Pick one with {context.setting('sheet', 'NAME')}."
            )
    notes = (*ignored, *chain.from_iterable(sheet.notes for sheet in tables.values()))
    if len(tables) == 1:
        return replace(main, notes=notes)
    sheets = [sheet.without_totals() for sheet in tables.values()]
    columns = [
        replace(same[0], cells=list(chain.from_iterable(column.cells for column in same)))
        for same in zip(*map(_named_columns, sheets), strict=True)
    ]
    names = [name for name, sheet in zip(tables, sheets, strict=True) for _ in sheet.row_numbers]
    return replace(
        main,
        # Sheets with the same hours are different series, which their names tell apart.
        columns=[*columns, Column(None, "sheet", names)],
        row_numbers=[number for sheet in sheets for number in sheet.row_numbers],
        pages=names,
        notes=(*notes, *chain.from_iterable(sheet.notes for sheet in sheets)),
    )


def _named_columns(sheet: Sheet) -> list[Column]:
    return [column for column in sheet.columns if column.header or column is sheet.columns[0]]


def _headers(sheet: Sheet) -> list[str]:
    return [squashed(column.header) for column in _named_columns(sheet)]


def _table_on(file: Path, page: Rows) -> Sheet:
    sheet = _without_repeated_headers(sheet_of(file, _with_known_header(page)))
    return with_a_date_in_each_row(sheet)


def _with_known_header(page: Rows) -> Rows:
    """Give a header to the file of a portal that writes none, and drop its marker lines."""
    first_line = " ".join(map(header_text, filled_cells(page.cells[0])))
    for portal in PORTALS:
        if re.fullmatch(portal.first_line, first_line, re.IGNORECASE):
            kept = [at for at, row in enumerate(page.cells) if len(filled_cells(row)) > 1]
            return replace(
                page,
                cells=[list(portal.missing_header), *(page.cells[at] for at in kept)],
                numbers=[page.numbers[at] for at in (0, *kept)],
                is_header_first=True,
            )
    return page


def _without_repeated_headers(sheet: Sheet) -> Sheet:
    """Drop the headers that remain where several downloads were pasted under each other."""
    named = [column for column in sheet.columns if column.header][:3]
    if not named or named[0].header not in named[0].cells or named[0].header[0].isdigit():
        return sheet
    rows = range(len(sheet.row_numbers))
    return sheet.only([at for at in rows if any(one.cells[at] != one.header for one in named)])


def _without_skipped_rows(sheet: Sheet, context: ReadContext) -> Sheet:
    numbers, skipped = sheet.row_numbers, set()
    for row in context.download.skip_rows:
        found = [len(numbers) + row] if -len(numbers) <= row < 0 else []
        found += [at for at, number in enumerate(numbers) if number == row]
        if not found:
            raise InputError(f"{sheet.file}: has no values in row {row}. Correct skip_rows.")
        skipped.update(found)
    if not skipped:
        return sheet
    left_out = some_of(sorted({numbers[at] for at in skipped}))
    context.notes.append(f"{sheet.file.name}: left out row {left_out}.")
    return sheet.only([at for at in range(len(numbers)) if at not in skipped])
