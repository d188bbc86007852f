"""Reading one series as a table with a row for each hour and a column for each scenario."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError, refuse, some_of
from h2decomp.scenarios.tables.cells import is_missing
from h2decomp.scenarios.tables.hourly_index import RowOrder, check_hourly_index
from h2decomp.scenarios.tables.plausibility import (
    fill_value_warnings,
    greatest_price,
    mixed_unit_warnings,
    not_a_price,
    usual_size,
)
from h2decomp.scenarios.tables.sheet import Column, Sheet, read_sheet
from h2decomp.scenarios.tables.timestamp_parsing import (
    TimestampError,
    has_date,
    timestamps_from_numbers,
)
from h2decomp.scenarios.timeline import Timeline
from h2decomp.study.fields import LARGEST_NUMBER
from h2decomp.study.schema import Scenarios

_LEAST_COUNTER_ROWS = 24
_COLUMNS_REPORTED = 3


@dataclass(frozen=True)
class SeriesKind:
    """A kind of series, with its unit and its valid range."""

    name: str
    unit: str
    least: float
    greatest: float
    fix: str
    """The advice for a value above the range."""
    other_units: str
    """A regular expression for the wrong units that a header might name."""


PRICE = SeriesKind(
    "price",
    "per MWh",
    -LARGEST_NUMBER,
    LARGEST_NUMBER,
    "Give it per MWh",
    r"kwh|gwh|cents?\b|\bct\b",
)
DEMAND = SeriesKind(
    "demand", "in MW", 0.0, 1e6, "Give it in MW of hydrogen", r"kwh?\b|gwh?\b|kg|nm3|t/h"
)
CAPACITY_FACTOR = SeriesKind(
    "capacity factor",
    "from 0 to 1",
    0.0,
    1.0,
    "Divide per cent by 100, or power by the park's peak power",
    r"%|per ?cent|\bpct",
)
SIDE_KINDS = {
    kind.name: kind
    for kind in (
        SeriesKind("number", "as it is", -LARGEST_NUMBER, LARGEST_NUMBER, "Correct it", "(?!)"),
        replace(CAPACITY_FACTOR, name="share", fix="Divide per cent by 100"),
        replace(DEMAND, name="flow in MW", unit="as MW", fix="Give it in MW"),
        SeriesKind("flow in kg/h", "as kg/h", 0, 1e9, "Give it in kg/h", r"\b[kmg]wh?\b|nm3|t/h"),
        SeriesKind(
            "emission factor",
            "in kg/MWh",
            0.0,
            3000.0,
            "Give it in kg/MWh, which is the same as g/kWh",
            r"mj|\b(t|tonnes?|lbs?) ?(co2\w*)? ?(/|per) ?mwh|kg ?(co2\w*)? ?(/|per) ?kwh",
        ),
        SeriesKind("slot number", "from 1", 1.0, 1000.0, "Number the slots from 1", "(?!)"),
    )
}
"""The kinds of the study's hourly keys, by the names that `study/hourly.py` gives them."""
_DEMAND_IN_KG = replace(
    DEMAND, unit="in kg/h", greatest=3e7, fix="Give it in kg/h", other_units=r"\b[kmg]wh?\b|nm3|t/h"
)
# Measured output can pass a park's nominal power, but more than this is a wrong unit.
_FACTOR_ABOVE_ONE = replace(CAPACITY_FACTOR, greatest=1.5)
_FACTOR_JUST_ABOVE_ONE = replace(
    CAPACITY_FACTOR,
    fix='If the park can exceed its nominal power, set scenarios.factors_above_one to "accept" '
    'or "clip" in the study',
)
_DEFAULT_SETTINGS = Scenarios()
_KIND_WORDS = {
    PRICE: r"prices?|\w*preise?|prix|precios?|pris|da|spot|elspot\w*|day ?ahead|lb?mp|preços?",
    DEMAND: r"demande?|dem|load|offtake|\w*bedarf|consumption",
    CAPACITY_FACTOR: r"ppa|wind|solar|pv|profile|cf",
}


def kind_named(name: str) -> SeriesKind | None:
    """Return the kind of series that a file's or a column's name implies."""
    words = " ".join(re.findall(r"[^\W\d_]+", name.lower()))
    if words.startswith("ppa "):
        return CAPACITY_FACTOR
    return next(
        (k for k, known in _KIND_WORDS.items() if re.search(rf"\b({known})\b", words)), None
    )


@dataclass(frozen=True)
class Table:
    """One series, with a value for each scenario and hour."""

    file: Path
    kind: SeriesKind
    headers: list[str]
    values: Floats
    """Scenarios by hours."""
    all_zero: list[str]
    """The headers of the scenarios that are zero in every hour."""
    timeline: Timeline | None
    has_utc_offset: bool
    notes: list[str]

    @property
    def hours(self) -> int:
        return int(self.values.shape[1])


def read_table(
    file: Path, kind: SeriesKind, timezone: str, settings: Scenarios = _DEFAULT_SETTINGS
) -> Table:
    """Read and check a series. Gaps are errors, and every ignored column gets a note.

    `settings` are the study's, which give the demand's unit and allow factors above 1.
    """
    return table_of(read_sheet(file), kind, timezone, settings=settings)


def table_of(
    sheet: Sheet,
    kind: SeriesKind,
    timezone: str,
    only: Column | None = None,
    settings: Scenarios = _DEFAULT_SETTINGS,
) -> Table:
    file = sheet.file
    times = [column for column in sheet.columns if column.holds_times]
    numbers = sheet.numbers([column for column in sheet.columns if column not in times])
    indexes, series, unnamed, remarks = [], [], [], []
    for column, values in numbers:
        if _is_index(column, values, sheet):
            indexes.append((column, values))
        elif not column.header:
            unnamed.append(column)
        elif _is_remarks(column, values):
            remarks.append(column)
        elif only in (None, column):
            series.append((column, values))
    if not series:
        raise InputError(f"{file}: no column has a header and numbers. Give each scenario both.")

    table = np.array([values for _, values in series])
    usual = usual_size(table) if kind == PRICE else None
    problems = _bad_cells(sheet, series, _valid_range(kind, table, settings), usual)
    try:
        order = _order(sheet, times, indexes, timezone)
    except InputError as error:
        problems += error.problems
    refuse(problems)

    notes = list(sheet.notes)
    for ignored, reason in ((unnamed, "no header"), (remarks, "no numbers")):
        if ignored:
            notes.append(f"{file.name}: ignored {some_of(ignored)}: {reason}.")
    if counters := [c for c, _ in indexes if c.header and not c.is_named_as_index]:
        notes.append(f"{file.name}: ignored {some_of(counters)}: it counts the rows.")
    if order.is_reversed:
        notes.append(f"{file.name}: the rows run backward in time, so their order was reversed.")
    step = -1 if order.is_reversed else 1
    # Adding zero turns -0.0 into 0.0, so that equal data has equal bytes.
    table = table[:, ::step] + 0.0
    headers = [column.header for column, _ in series]
    if usual is not None:
        notes += fill_value_warnings(file.name, table, usual)
        notes += mixed_unit_warnings(file.name, headers, list(table))
    if kind == CAPACITY_FACTOR and (above := np.count_nonzero(table > 1)):
        is_clipped = settings.factors_above_one == "clip"
        notes.append(
            f"{file.name}: {above:,} capacity factors are above 1, up to {table.max():.4g}. "
            f"They are {'clipped to 1' if is_clipped else 'accepted as they are'}."
        )
        table = table.clip(max=1) if is_clipped else table
    all_zero = [headers[at] for at in np.flatnonzero(~table.any(axis=1))]
    return Table(file, kind, headers, table, all_zero, order.timeline, order.has_utc_offset, notes)


def _valid_range(kind: SeriesKind, values: Floats, settings: Scenarios) -> SeriesKind:
    """Return the kind with the range, the unit and the advice that the study's settings imply."""
    if kind == DEMAND and settings.demand_unit == "kg_per_hour":
        return _DEMAND_IN_KG
    if kind == CAPACITY_FACTOR and settings.factors_above_one != "refuse":
        return _FACTOR_ABOVE_ONE
    if kind == CAPACITY_FACTOR and not (values > _FACTOR_ABOVE_ONE.greatest).any():
        return _FACTOR_JUST_ABOVE_ONE
    return kind


def _counts_rows(values: Floats) -> bool:
    rising = values if values[0] <= values[-1] else values[::-1]
    return rising[0] in (0, 1) and bool((np.diff(rising) == 1).all())


def _is_index(column: Column, values: Floats, sheet: Sheet) -> bool:
    if column.is_named_as_index:
        return True
    if column is not sheet.columns[0] or len(sheet.columns) == 1:
        return False
    if column.header:
        return len(values) >= _LEAST_COUNTER_ROWS and _counts_rows(values)
    return bool(np.isfinite(values).mean() > 0.5)


def _is_remarks(column: Column, values: Floats) -> bool:
    if np.isfinite(values).any() or all(map(is_missing, column.cells)):
        return False
    return not any(re.match(r"\W*\d", str(cell)) for cell in column.cells)


def _order(
    sheet: Sheet, times: list[Column], indexes: list[tuple[Column, Floats]], timezone: str
) -> RowOrder:
    dated = [c for c in times if any(map(has_date, c.cells[:25]))]
    clock = next((c.cells for c in times if c not in dated), None)
    stamped = [(column, column.cells) for column in dated] + [
        (column, stamps)
        for column, values in indexes
        if (stamps := timestamps_from_numbers(values))
    ]
    if stamped:
        column, cells = stamped[0]
        is_utc = bool(re.search(r"(?<![a-z])utc(?![a-z]| ?[+-])", column.header, re.IGNORECASE))
        try:
            return check_hourly_index(cells, clock, timezone, is_utc)
        except TimestampError as error:
            raise InputError(f"{sheet.place(error.row, column)}: {error}.") from None
    for column, values in indexes:
        steps = np.diff(values)
        step = -1 if values[0] > values[-1] else 1
        wraps_daily = np.isin(steps, (-22, -23, -24)).any() and np.nanmax(values) <= 25
        if len(steps) and (steps == step).mean() > 0.5 and not wraps_daily:
            if (steps != step).any():
                row = int((steps != step).argmax()) + 1
                raise InputError(
                    f"{sheet.place(row, column)}: {column.cells[row]} follows "
                    f"{column.cells[row - 1]}. Keep one row for every hour, in order."
                )
            return RowOrder(None, step < 0)
        if not column.header and not wraps_daily and len(steps):
            raise InputError(
                f"{sheet.file}, {column}: has no header, and does not count the hours. "
                "Name it if it is a scenario, or remove it."
            )
    return RowOrder()


def _bad_cells(
    sheet: Sheet, series: list[tuple[Column, Floats]], kind: SeriesKind, usual_price: float | None
) -> list[str]:
    """Report the first bad cell of each type, in the first few columns that have one."""
    faults: dict[str, list[str]] = {"unit": [], "gap": [], "text": [], "range": []}

    def report(sort: str, column: Column, rows: list[int], cause: str, fix: str) -> None:
        more = f" ({len(rows):,} such cells in this column)" if len(rows) > 1 else ""
        faults[sort].append(f"{sheet.place(rows[0], column)}: {cause}{more}. {fix}.")

    for column, values in series:
        if re.search(kind.other_units, column.header.replace("_", " "), flags=re.IGNORECASE):
            key = ", or correct scenarios.demand_unit" if kind.name == DEMAND.name else ""
            faults["unit"].append(
                f"{sheet.file}, {column}: the header names another unit, but a {kind.name} is "
                f"read {kind.unit}. Convert the values and change the header{key}."
            )
        unread = np.flatnonzero(~np.isfinite(values)).tolist()
        if gaps := [row for row in unread if is_missing(column.cells[row])]:
            report("gap", column, gaps, "a gap in the series", "Give every hour a value")
        if texts := [row for row in unread if not is_missing(column.cells[row])]:
            cause = f"{str(column.cells[texts[0]])[:40]!r} is not a number"
            report("text", column, texts, cause, "Write it like the others, with no unit")
        outside = np.isfinite(values) & ((values < kind.least) | (values > kind.greatest))
        if rows := np.flatnonzero(outside).tolist():
            span = f"{kind.least:,.0f} to {kind.greatest:,.15g}"
            cause = f"{values[rows[0]]:.10g} is not a valid {kind.name}, which runs from {span}"
            fix = kind.fix if values[rows[0]] > 0 else "Correct the value"
            report("range", column, rows, cause, fix)
        elif usual_price is not None:
            is_absurd = np.isfinite(values) & (np.abs(values) > greatest_price(usual_price))
            if rows := np.flatnonzero(is_absurd).tolist():
                report("range", column, rows, *not_a_price(values[rows[0]], usual_price))

    problems = []
    for found in faults.values():
        problems += found[:_COLUMNS_REPORTED]
        if len(found) > _COLUMNS_REPORTED:
            rest = len(found) - _COLUMNS_REPORTED
            problems.append(f"{sheet.file}: the same fault is in {rest:,} more columns.")
    return problems
