"""Listing the series of a table, which may be wide or long, with a day a row or a day a column."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from h2decomp.common.errors import InputError
from h2decomp.scenarios.downloads.choosing import Candidate, choose_series
from h2decomp.scenarios.downloads.context import ReadContext
from h2decomp.scenarios.downloads.portals import Portal
from h2decomp.scenarios.downloads.time_columns import (
    HOUR,
    TimeColumns,
    find_time_columns,
    is_named,
)
from h2decomp.scenarios.tables.cells import header_text, is_missing
from h2decomp.scenarios.tables.numbers import is_number
from h2decomp.scenarios.tables.sheet import Column, Sheet
from h2decomp.scenarios.tables.timestamp_parsing import has_date, is_time

_NUMBERED_HEADER = re.compile(
    r"(?:h|he|hr|hour(?:[ _]?ending)?|stunde|heure|hora|sp|p|period|q)?[ _]?(\d{1,3})h?[ab*]?"
    r"(?: ?- ?\d+h?)?",
    re.IGNORECASE,
)
_KEYS = r"sheet|scenario|(\w+ )?(zone|area|region|node|country|site)|submercado|member|sequence"
_ABOUT_ROWS = (
    r"minutes|resolution\w*|duration|\w+ id|(\w+ )?ptid|sheet|scenario|zone|area|member|sequence|"
    + HOUR
)
_UNIT = r"units?|currency|einheit|unite"


@dataclass(frozen=True)
class SeriesRows:
    """One series, with a row for each of its values."""

    name: str
    sheet: Sheet
    """Only this series' rows. Its one column holds the values."""
    clock: TimeColumns
    year: int | None = None
    """The year in its header, if the table has one column for each year."""
    labels: tuple[str, ...] = ()
    unit_label: str = ""


def find_series(sheet: Sheet, portal: Portal, context: ReadContext) -> list[SeriesRows]:
    """Find the series that the user means, as one part or one part for each year."""
    clock, rest = find_time_columns(sheet)
    valued = [one for one in rest if _holds_values(one)]
    labels = [one for one in rest if one not in valued]
    years = [one.header for one in valued if re.fullmatch(r"(19|20|21)\d\d", one.header)]
    if len(set(years)) == len(valued) > 1 and not context.download.column:
        return [
            SeriesRows("value", replace(sheet, columns=[one]), clock, int(one.header))
            for one in valued
        ]
    if spread := _columns_of_one_series(clock, rest):
        labels, valued = [one for one in labels if one not in spread], [Column(None, "value", ())]
    pick = choose_series(_candidates(sheet, clock, valued, labels), sheet, portal, context)
    if spread:
        own = replace(sheet, columns=spread).only(pick.rows)
        own, clock = _unpivoted(own, clock.changed(lambda column: column.only(pick.rows)))
    else:
        own = replace(sheet, columns=[pick.column])
        if len(pick.rows) < len(sheet.row_numbers):
            own, clock = own.only(pick.rows), clock.changed(lambda column: column.only(pick.rows))
    return [SeriesRows(pick.name, own, clock, None, pick.labels, pick.unit_label)]


def _holds_values(column: Column) -> bool:
    if is_named(column, _ABOUT_ROWS) and not re.search(r"[(\[]", column.header):
        return False
    cells = column.cells
    if isinstance(cells, np.ndarray):
        return bool(np.isfinite(cells).any())
    sample = [cell for cell in cells[:: len(cells) // 300 | 1] if not is_missing(cell)]
    sample = sample or list(islice((cell for cell in cells if not is_missing(cell)), 300))
    # Among the names of nodes, a few can look like numbers. Parquet has decimals too.
    numbers = sum(is_number(cell) or hasattr(cell, "as_tuple") for cell in sample)
    return 10 * numbers > len(sample)


def _columns_of_one_series(clock: TimeColumns, columns: list[Column]) -> list[Column]:
    """Return the columns that are each a day, or each an hour of the row's day."""
    if clock.date is None and clock.within_day:
        return [one for one in columns if has_date(one.header)]
    if clock.date is None or clock.within_day or not clock.is_daily:
        return []
    hours = [
        one for one in columns if is_time(one.header) or _NUMBERED_HEADER.fullmatch(one.header)
    ]
    return hours if any(23 * n <= len(hours) <= 26 * n for n in (1, 2, 4, 12)) else []


def _unpivoted(sheet: Sheet, clock: TimeColumns) -> tuple[Sheet, TimeColumns]:
    """Give each cell a row of its own, with its column's header as its day or its hour."""
    rows = range(len(sheet.row_numbers))
    if clock.date:
        cells = [(row, column) for row in rows for column in sheet.columns]
    else:
        cells = [(row, column) for column in sheet.columns for row in rows]
    cells = [(row, column) for row, column in cells if not is_missing(column.cells[row])]
    if not cells:
        raise InputError(f"{sheet.file}: the series has no values. Pick another series.")
    origins, headers = [row for row, _ in cells], [column.header for _, column in cells]
    clock = clock.changed(lambda column: column.only(origins))
    if clock.date is None:
        clock = replace(clock, date=Column(None, "header", headers))
    elif all(is_time(column.header) for column in sheet.columns):
        clock = replace(clock, time_of_day=Column(None, "header", headers))
    else:
        numbers = [found[1] if (found := _NUMBERED_HEADER.fullmatch(h)) else h for h in headers]
        column = Column(None, "header", numbers)
        is_hourly = len(sheet.columns) <= 26
        clock = (
            replace(clock, hour_number=column)
            if is_hourly
            else replace(clock, period_number=column)
        )
    values = Column(None, "value", [column.cells[row] for row, column in cells])
    return replace(replace(sheet, columns=[]).only(origins), columns=[values]), clock


def _candidates(
    sheet: Sheet, clock: TimeColumns, valued: list[Column], labels: list[Column]
) -> list[Candidate]:
    labels = list(map(_in_one_spelling, labels))
    texts = {one: {header_text(c) for c in set(one.cells) if not is_missing(c)} for one in labels}
    varying = [one for one in labels if len(texts[one]) > 1]
    groups = _groups(clock, varying, len(sheet.row_numbers))
    describing = [
        one
        for one in varying
        if len(groups) > 1 and all(len({one.cells[row] for row in rows}) == 1 for rows in groups)
    ]
    constant = [one for one in labels if len(texts[one]) == 1]
    # ENTSO-E names the bidding zone in the header of an empty column.
    shared = [min(texts[one]) for one in constant] + [
        one.header for one in labels if not texts[one] and "|" in one.header
    ]
    units = [min(texts[one]) for one in constant if is_named(one, _UNIT)]
    headers = [one.header for one in valued]
    names = [str(one) if headers.count(one.header) > 1 else one.header for one in valued]
    candidates = []
    for rows in groups:
        own = {one: header_text(one.cells[rows[0]]) for one in describing}
        unit = " ".join(units + [text for one, text in own.items() if is_named(one, _UNIT)])
        distinct = tuple(dict.fromkeys(filter(None, own.values())))
        candidates += [
            Candidate(distinct, name, column, rows, tuple(shared), unit)
            for name, column in zip(names, valued, strict=True)
        ]
    empty = [one for one in labels if not texts[one] and "|" not in one.header]
    return candidates + [Candidate((), one.header, one, ()) for one in empty]


def _in_one_spelling(labels: Column) -> Column:
    """Give labels that differ only in letter case, width or spaces their most common spelling."""
    usual: dict[str, Any] = {}
    spelling = {
        cell: usual.setdefault(unicodedata.normalize("NFKC", header_text(cell)).casefold(), cell)
        for cell, _ in Counter(labels.cells).most_common()
    }
    if len(usual) == len(spelling):
        return labels
    return replace(labels, cells=[spelling.get(cell, cell) for cell in labels.cells])


def _groups(clock: TimeColumns, labels: list[Column], count: int) -> list[Sequence[int]]:
    """Group the rows by series. In long format, times repeat and key columns name the series."""
    keys: list[Column] = []
    if not labels:
        return [range(count)]
    if clock.date is None:
        named = (one for one in labels if is_named(one, _KEYS))
        keys = [
            one
            for one in named
            if len(set(Counter(one.cells).values())) == 1 or one.position is None
        ]
    stamps: list[Any] = list(zip(*(one.cells for one in (*clock.columns, *keys)), strict=True))
    # Without dates, hours repeat from day to day, and only rows side by side share a time.
    if clock.date is None and clock.within_day:
        stamps = np.cumsum(
            [a != b for a, b in zip(stamps[:1] + stamps, stamps, strict=False)]
        ).tolist()
    # Only as many keys are taken as the repeats need, so that a quality flag splits no series.
    while len(stamps) - (distinct := len(set(stamps))) > min(distinct // 2, 4 + count // 1000):
        counts = {one: len(set(zip(stamps, one.cells, strict=True))) for one in labels}
        best = max(labels, key=lambda one: (counts[one], -len(set(one.cells))))
        if counts[best] == distinct:
            break
        keys.append(best)
        stamps = list(zip(stamps, best.cells, strict=True))
    groups = defaultdict(list)
    for row, key in enumerate(zip(*(one.cells for one in keys), strict=True)):
        groups[key].append(row)
    return list(groups.values()) or [range(count)]
