"""Finding a table's header, which may have titles above it and may span several rows."""

import re
from collections import Counter
from itertools import zip_longest
from pathlib import Path
from typing import Any

from h2decomp.common.errors import InputError
from h2decomp.scenarios.tables.cells import Rows, filled_cells, header_text, is_blank, is_missing
from h2decomp.scenarios.tables.numbers import is_number
from h2decomp.scenarios.tables.timestamp_parsing import has_date, is_time

_UNIT = re.compile(
    r"\[\D*\]|\(\D*\)|(\D+/)?[kmg]w[hp]?|%|p\.?u\.?|eur|usd|[€$£]|h|kg(/h)?", re.IGNORECASE
)
INDEX_HEADER = re.compile(
    r"((utc|local|start|end|unix)[ _]?)?"
    r"(t|h|n|nr|no|id|#|row|index|step|period|slot|hours?|hr|heures?|stunde|hora|time|date|day"
    r"|month|year|datum|zeit|uhrzeit|zeitstempel|fecha|horodate|epoch|date[ _/]?time"
    r"|time[ _]?(stamp|step)|hour[ _]of[ _](day|year)|unnamed: ?0|__index_level_0__)"
    r"([ _]?(utc|local|cet|\(.*\)|\[.*\]))?\.?",
    re.IGNORECASE,
)
_ROWS_SEARCHED = 200
_UNIT_IN_TEXT = re.compile(r"[(\[/].{0,12}\b[kmg]w[hp]?\b", re.IGNORECASE)
_TIME_NAME = re.compile(r"(mtu|dat[eu]m?|time|zeit|utc)(?![a-z]| zone)", re.IGNORECASE)
_CITATION_ROWS = ("source", "web", "url")


def find_header(rows: Rows, file: Path) -> tuple[int, int, list[str]]:
    """Return the header's first row, the first row of values, and the name of each column."""
    cells = rows.cells
    if rows.is_header_first:
        return 0, 1, _names(cells[:1])
    found = last = _header_row(rows, file)
    while last + 2 < len(cells) and last < _ROWS_SEARCHED and _continues(*cells[last : last + 3]):
        last += 1
    first = min(found, _first_header_row(cells, last))
    return first, last + 1, _names(cells[first : last + 1])


def is_value(cell: object) -> bool:
    return is_number(cell) or is_time(cell) or is_missing(cell)


def _is_units(row: list[Any]) -> bool:
    named = [str(cell).strip() for cell in row if not is_missing(cell)]
    return bool(named) and all(len(text) < 80 and _UNIT.fullmatch(text) for text in named)


def _names_the_time(row: list[Any]) -> bool:
    first = header_text(row[0])
    return bool(INDEX_HEADER.fullmatch(first) or _TIME_NAME.match(first))


def _continues(row: list[Any], below: list[Any], values: list[Any]) -> bool:
    """Return whether the row under a header is more of the header."""
    if all(map(is_missing, below)):  # dashes for "no unit", unless they are an hour's gaps
        is_first_hour = _names_the_time(row) and header_text(values[0]) in ("0", "1")
        return is_first_hour or not (is_number(values[0]) or is_missing(values[0]))
    has_no_values = not any(is_number(cell) or is_time(cell) for cell in below)
    has_units = any(_UNIT_IN_TEXT.search(str(cell)) for cell in below)
    return _is_units(below) or (has_no_values and has_units and _names_the_time(row))


def _index_names(row: list[Any]) -> int:
    """Count the names in a row that names only the time columns, as under levels of names."""
    names = filled_cells(row)
    are_times = len(names) == 1 or all(re.search("(?i)time|date", str(name)) for name in names)
    return len(names) if are_times and names == row[: len(names)] else 0


def _first_header_row(cells: list[list[Any]], last: int) -> int:
    """Go up from the header's last row for as long as the rows so far leave names incomplete."""
    first = last
    widths = [len(filled_cells(row)) for row in cells[last + 1 :][:50]]
    has_levels = 0 < _index_names(cells[last]) < max(widths, default=0)
    while first > max(0, last - 20):
        row, above = cells[first], cells[first - 1]
        if not filled_cells(above[1:]) or any(map(is_time, above)):
            break
        names = [name for name in _names(cells[first : last + 1])[1:] if name]
        is_as_wide = len(filled_cells(above)) >= len(filled_cells(row))
        has_units = all(_UNIT_IN_TEXT.search(str(cell)) for cell in filled_cells(row[1:]))
        if not (
            has_levels
            or _is_units(row)
            or all(map(is_missing, row))
            or (is_blank(row[0]) and is_blank(above[0]) and is_as_wide)
            or (_names_the_time(above) and is_as_wide and not _names_the_time(row))
            or (_names_the_time(above) and is_as_wide and has_units)
            or (len(set(names)) < len(names) and len(filled_cells(above[1:])) > 1)
        ):
            break
        first -= 1
    return first


def _names(rows: list[list[Any]]) -> list[str]:
    """Join the rows of a header into one name for each column, with units in brackets."""
    if len(rows) == 1:
        return [header_text(cell) for cell in rows[0]]
    has_levels = 0 < (indexes := _index_names(rows[-1])) < len(filled_cells(rows[0]))
    width, parts = max(map(len, rows)), []
    lowest: list[Any] = next((row for row in reversed(rows) if filled_cells(row[1:])), [])
    below = [header_text(cell) for cell in lowest[1:] if not is_blank(cell)]
    for row in rows:
        texts = [header_text(cell) for cell in row] + [""] * (width - len(row))
        if has_levels and texts[0].lower() in _CITATION_ROWS:
            continue
        if _is_units(row) or all(map(is_missing, row)) or texts[0].lower() in ("unit", "units"):
            texts = ["" if is_missing(text) else f"({text.strip('[]()')})" for text in texts]
        elif row is rows[0] and len(set(below)) < len(below) and not _is_units(lowest):
            # A merged cell names a group of columns, but is stored only in the first.
            for at in range(2, min(width, len(lowest))):
                texts[at] = texts[at] or texts[at - 1] * (not is_blank(lowest[at]))
        parts.append(texts)
    names = [" ".join(filter(None, column)) for column in zip_longest(*parts, fillvalue="")]
    return [*map(header_text, rows[-1][:indexes]), *names[indexes:]] if has_levels else names


def _header_row(rows: Rows, file: Path) -> int:
    """Find a row of the header. Titles may stand above it, and it may be numbers such as years."""
    top = rows.cells[:_ROWS_SEARCHED]
    if (above_stamps := _row_above_stamps(top)) is not None:
        return above_stamps
    filled = [filled_cells(row) for row in top]
    widths = Counter(len(cells) for cells in reversed(filled))
    width = widths.most_common(1)[0][0]
    # A title fills the first cell alone; a header may leave that one blank.
    wide = [
        2 * len(cells) > width or (len(cells) + 1 == width and is_blank(row[0]))
        for row, cells in zip(top, filled, strict=True)
    ]
    counts = [sum(map(is_value, cells)) for cells in filled]
    typical = Counter(reversed(counts)).most_common(1)[0][0]
    is_data = [
        is_wide and count >= min(typical, len(cells)) and is_value(row[0])
        for is_wide, count, cells, row in zip(wide, counts, filled, top, strict=True)
    ]
    first = next((at for at in range(len(top)) if all(is_data[at : at + 3])), None)
    if first is None or not typical:
        return wide.index(True)
    if first + 1 < len(top) and _is_numeric_header(top[first], top[first + 1]):
        return first
    # A row of data with text in it must be reported, not taken for the header.
    while first > 1 and wide[first - 2] and is_value(top[first - 1][0]) and top[first - 1][0] != "":
        first -= 1
    if first == 0 or not wide[first - 1]:
        raise InputError(
            f"{file}, row {rows.numbers[first]}: the values start with no header above them. "
            "Add a row that names each column."
        )
    return first - 1


def _row_above_stamps(top: list[list[Any]]) -> int | None:
    """Find the header's last row as the one above the first timestamps, if there are any."""
    timed = [{at for at, cell in enumerate(row[:8]) if is_time(cell)} for row in top]
    for row in range(1, len(top) - 2):
        if shared := timed[row] & timed[row + 1] & timed[row + 2]:
            # The first day's date may have a row of its own, above that day's hours.
            while row > 1 and len(cells := filled_cells(top[row - 1])) == 1 and has_date(cells[0]):
                row -= 1
            names = _names(top[_first_header_row(top, row - 1) : row])
            named = [name for name in names if name]
            # A bad first stamp must be reported, not taken for the header.
            is_header = len(named) > 1 and not any(map(is_value, named))
            is_header &= _is_units(top[row - 1]) or not any(
                map(is_value, filled_cells(top[row - 1]))
            )
            return row - 1 if is_header and len(names) > min(shared) else None
    return None


def _is_numeric_header(row: list[Any], below: list[Any]) -> bool:
    def are_years(cells: list[Any]) -> bool:
        return all(re.fullmatch(r"(19|20|21)\d\d", header_text(cell)) for cell in cells)

    def count_up(cells: list[Any]) -> bool:
        names = [header_text(cell) for cell in cells]
        return any(names == [str(n + start) for n in range(len(names))] for start in (0, 1))

    names, values = filled_cells(row), filled_cells(below)
    if are_years(names):
        return not are_years(values)
    has_blank_corner = is_blank(row[0]) and not is_blank(below[0])
    return count_up(names) and (has_blank_corner or (len(names) > 2 and not count_up(values)))
