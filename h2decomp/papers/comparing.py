"""Tables and charts that set a paper's figures beside ours."""

from collections.abc import Callable, Mapping, Sequence

from h2decomp.report import plots
from h2decomp.report.page import AMOUNT, TEXT, Cell, Chart, Table

Figures = Sequence[float | None]
Rows = Mapping[str, Figures]


def beside(
    key: str,
    title: str,
    quantities: Mapping[str, str],
    theirs: Rows,
    ours: Callable[[str], Figures],
) -> Table:
    """A row for each case, with two columns for each quantity, which is given with its format."""
    columns = {"Case": TEXT} | {
        f"{name}, {whose}": form
        for name, form in quantities.items()
        for whose in ("theirs", "ours")
    }
    rows = [
        [case, *(cell for pair in zip(values, ours(case), strict=True) for cell in pair)]
        for case, values in theirs.items()
    ]
    return Table(key, title, columns, rows, in_terminal=True)


def listed(
    key: str, title: str, rows: Sequence[Sequence[Cell]], ours: Sequence[str] = ("Ours",)
) -> Table:
    """A row for each figure: its name, theirs, and ours in one or more variants."""
    columns = {"Figure": TEXT} | dict.fromkeys(["Theirs", *ours], AMOUNT)
    return Table(key, title, columns, rows, in_terminal=True)


def bars_of(table: Table, headers: Sequence[str], title: str, axis: str) -> Chart:
    """Some of a table's columns as groups of bars, with one group for each row."""
    cells = dict(zip(table.columns, zip(*table.rows, strict=True), strict=True))
    (group, labels), *_ = cells.items()
    series = {
        header: [None if isinstance(cell, str) else cell for cell in cells[header]]
        for header in headers
    }
    spec = plots.bar_plot(series, list(map(str, labels)), axis, group)
    return Chart(f"{table.key}_chart", title, spec)


def curves(key: str, title: str, x: Sequence[float], lines: Rows, axes: tuple[str, str]) -> Chart:
    traces = [plots.curve(at, name, x, y) for at, (name, y) in enumerate(lines.items())]
    return Chart(key, title, plots.plot(traces, *axes))
