"""A benchmark's charts. Each run is named on its own bar or line, so colour carries no meaning."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from h2decomp.bench.runs import Row

_OURS, _PEER = "#2a6f97", "#9aa0a6"
_PARTS = {
    "read and set up": ("#a8dadc", ""),
    "recourse": (_OURS, ""),
    "master": ("#e9a23b", "//"),
    "waiting": ("#c8553d", "xx"),
    "the rest": ("#e3e3e3", ""),
}
_LEAST_GAP_DRAWN = 1e-9


def draw_charts(rows: Sequence[Row], refuted: Sequence[Row], folder: Path) -> None:
    """`refuted` holds the runs that claim an optimum which other runs rule out."""
    rows = [row for row in rows if row.status not in ("not_applicable", "not_installed")] or rows
    figures = {
        "time": _bars(rows, "seconds", "Time of the whole command (s)", ",.1f"),
        "memory": _bars(rows, "peak_memory_mb", "Peak memory of all ranks (MB)", ",.0f"),
        "iterations": _bars(rows, "iterations", "Iterations", ",.0f"),
        "gap": _gaps(rows),
        "parts": _parts(rows),
    }
    if len({row.case for row in rows}) > 1 and rows[0].instance:
        figures["profile"] = _profile(rows, refuted)
    for name, figure in figures.items():
        figure.savefig(folder / f"{name}.png", dpi=110)


def _label(row: Row) -> str:
    return f"{row.series}, {row.problem}"


def _figure(rows: Sequence[Row], axis_label: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(9, 1.5 + 0.3 * len(rows)), layout="constrained")
    axes = figure.subplots()
    axes.set_yticks(range(len(rows)), [_label(row) for row in rows])
    axes.set_ylim(max(len(rows), 1) - 0.4, -0.6)
    axes.set_xlabel(axis_label)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _bars(rows: Sequence[Row], field: str, axis_label: str, form: str) -> Figure:
    figure, axes = _figure(rows, f"{axis_label}, log scale")
    values = [getattr(row, field) for row in rows]
    drawn = [value for value in values if value] or [1]
    left = min(drawn) / 3
    axes.set(xscale="log", xlim=(left, max(drawn) * max(3, (max(drawn) / left) ** 0.4)))
    for at, (row, value) in enumerate(zip(rows, values, strict=True)):
        is_done = row.status == "optimal"
        axes.barh(
            at, value or 0, color=_PEER if row.is_peer else _OURS, hatch="" if is_done else "//"
        )
        words = [
            format(value, form) if value else "",
            "" if is_done else f"({row.status.replace('_', ' ')})",
        ]
        axes.text(value or left, at, " " + " ".join(words).strip(), va="center")
    return figure


def time_ratios(rows: Sequence[Row], refuted: Sequence[Row]) -> dict[str, list[float]]:
    """For each series, its time over the best time, on each case that it solved."""
    solved = [row for row in rows if row.status == "optimal" and row not in refuted]
    ratios: dict[str, list[float]] = {row.series: [] for row in rows}
    for row in solved:
        best = min(other.seconds for other in solved if other.case == row.case)
        ratios[row.series].append(row.seconds / best)
    return {series: sorted(own) for series, own in ratios.items()}


def _profile(rows: Sequence[Row], refuted: Sequence[Row]) -> Figure:
    """A performance profile (Dolan and More, 2002)."""
    ratios, cases = time_ratios(rows, refuted), len({row.case for row in rows})
    widest = 2 * max((own[-1] for own in ratios.values() if own), default=1.0)
    figure = Figure(figsize=(9, 4.5), layout="constrained")
    axes = figure.subplots()
    for (series, own), style in zip(ratios.items(), cycle(["-", "--", "-.", ":"])):
        shares = [100 * solved / cases for solved in (*range(len(own) + 1), len(own))]
        axes.step([1, *own, widest], shares, where="post", linestyle=style, label=series)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="Time over the fastest run's time (log scale)", xlim=(1, widest))
    axes.set(ylabel=f"Problems solved within that time (% of {cases})", ylim=(0, 103))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", fontsize="small")
    return figure


def _gaps(rows: Sequence[Row]) -> Figure:
    figure = Figure(figsize=(9, max(4.5, 0.24 * len(rows))), layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel="Time spent solving (s)", ylabel="Certified relative gap (exact ones at 1e-9)")
    traced = [row for row in rows if row.gaps]
    for row, marker in zip(traced, cycle("osv^Dx+*")):
        seconds, gaps = zip(*row.gaps, strict=True)
        floored = [max(gap, _LEAST_GAP_DRAWN) for gap in gaps]
        axes.plot(
            seconds,
            floored,
            drawstyle="steps-post",
            marker=marker,
            markevery=[-1],
            label=_label(row),
        )
    if traced:
        axes.set(xscale="log", yscale="log")
        axes.grid(alpha=0.3)
        figure.legend(loc="outside right upper", fontsize="small")
    return figure


def _parts(rows: Sequence[Row]) -> Figure:
    timed = [row for row in rows if row.read_s is not None]
    figure, axes = _figure(timed, "Share of the whole command, on the first rank (%)")
    for at, row in enumerate(timed):
        known = [part or 0.0 for part in (row.read_s, row.recourse_s, row.master_s, row.waiting_s)]
        left = 0.0
        for (name, (colour, hatch)), seconds in zip(
            _PARTS.items(), [*known, row.seconds - sum(known)], strict=True
        ):
            share = 100 * seconds / row.seconds
            axes.barh(at, share, left=left, color=colour, hatch=hatch, label=None if at else name)
            left += share
    axes.set_xlim(0, 100)
    if timed:
        figure.legend(loc="outside upper center", ncols=len(_PARTS), frameon=False)
    return figure
