"""Giving each row its date, in tables that write a day's date once or only in their title."""

import re
from dataclasses import replace
from datetime import timedelta
from typing import Any

from h2decomp.common.errors import InputError
from h2decomp.scenarios.tables.cells import is_blank
from h2decomp.scenarios.tables.sheet import Column, Sheet
from h2decomp.scenarios.tables.timestamp_parsing import (
    TimestampError,
    date_in,
    has_date,
    is_time,
    parse_timestamp,
)

ABOUT_THE_FILE = re.compile(
    r"update|publi[cs]|creat|generated|printed|issued|export|download|retriev|modified|\bstand\b",
    re.IGNORECASE,
)
"""Words that mark a date as that of the file, and not of its values."""
_LEAST_HOUR_COLUMNS = 23


def with_a_date_in_each_row(sheet: Sheet) -> Sheet:
    first = sheet.columns[0]
    sample = first.cells[:200]
    dates, blanks = sum(map(has_date, sample)), sum(map(is_blank, sample))
    if has_date(sample[0]) and dates + blanks == len(sample) and blanks > 10 * dates:
        return replace(sheet, columns=[_carried_down(first), *sheet.columns[1:]])
    if any(column.holds_dates for column in sheet.columns[:30]):
        return sheet
    if times := next((column for column in sheet.columns[:30] if column.holds_times), None):
        return _from_blocks(sheet, times)
    hour_columns = sum(bool(re.match(r"(?i)h\D{0,11}\d", one.header)) for one in sheet.columns)
    if hour_columns >= _LEAST_HOUR_COLUMNS and (title := _title_with_date(sheet)):
        cells = [date_in(title)] * len(sheet.row_numbers)
        return replace(sheet, columns=[*sheet.columns, Column(None, "date", cells)])
    return sheet


def _carried_down(column: Column) -> Column:
    cells = list(column.cells)
    for row, cell in enumerate(cells):
        cells[row] = cells[row - 1] if is_blank(cell) else cell
    return replace(column, cells=cells)


def _title_with_date(sheet: Sheet) -> str | None:
    """Return the lowest line above the header that dates the table."""
    lines = reversed(sheet.preamble.splitlines())
    return next((one for one in lines if date_in(one) and not ABOUT_THE_FILE.search(one)), None)


def _from_blocks(sheet: Sheet, times: Column) -> Sheet:
    """Date rows that have only a time of day by the last date above them."""
    title = _title_with_date(sheet)
    day: Any = date_in(title) if title else None
    rows: list[int] = []
    days: list[Any] = []
    for row, cell in enumerate(times.cells):
        if has_date(cell):
            if title and days and day is days[0] and day == date_in(title):
                _require_next_day(day, cell, sheet.place(row, times))
            day = cell
        elif is_time(cell) or any(re.match(r"\W*\d", str(one.cells[row])) for one in sheet.columns):
            rows.append(row)
            days.append(day)
    # A title's date alone is that of one day, so it cannot date a longer run of hours.
    is_one_long_block = len(set(days)) == 1 and len(rows) > 1.1 * len(set(times.cells)) + 1
    if not any(days) or is_one_long_block:
        return sheet
    if days[0] is None:
        raise InputError(
            f"{sheet.place(rows[0], times)}: the first day's hours have no date above them. "
            "Add a row with that date."
        )
    # The title may also name the time zone, which is looked for in the header.
    zones = [line for line in sheet.preamble.splitlines() if date_in(line)]
    zone = " ".join(re.findall(r"\b[A-Z]{3,4}\b(?:[+-][\d:]+)?", " ".join(zones)))
    kept = sheet.only(rows)
    return replace(kept, columns=[*kept.columns, Column(None, f"date {zone}".strip(), days)])


def _require_next_day(title_day: str, second_day: Any, place: str) -> None:
    for day_first in (True, False):
        try:
            first, second = (parse_timestamp(one, day_first, 0) for one in (title_day, second_day))
        except TimestampError:
            continue
        if second.date() - first.date() == timedelta(days=1):
            return
    raise InputError(
        f"{place}: {second_day} does not follow {title_day}, the date in the title, so the first "
        "day's date is unknown. Add a row with that date above its hours."
    )
