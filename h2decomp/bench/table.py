"""A benchmark as text."""

from h2decomp.bench.runs import Row
from h2decomp.bench.suite import Benchmark

_HEADER = (
    "run",
    "scenarios",
    "status",
    "seconds",
    "MB",
    "iterations",
    "objective",
    "gap",
    "vs best peer",
)


def row_line(row: Row) -> str:
    line = f"{row.series}, {row.count:,} scenarios: {row.status} after {row.seconds:,.1f} s"
    return f"{line} ({row.message})" if row.message else line


def benchmark_table(benchmark: Benchmark) -> str:
    cells = [_HEADER, *(_cells(row, benchmark.fastest_peer(row.count)) for row in benchmark.rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in cells
    ]
    verdict = [f"DISAGREEMENT: {text}" for text in benchmark.disagreements()]
    return "\n".join([*lines, "", *(verdict or ["No run's bound is above another's objective."])])


def _cells(row: Row, peer: Row | None) -> tuple[str, ...]:
    def shown(value: float | None, form: str) -> str:
        return "-" if value is None else format(value, form)

    ratio = ""
    if peer and not row.is_peer and row.status == "optimal":
        ratio = f"{'' if peer.status == 'optimal' else '> '}{peer.seconds / row.seconds:,.1f} x"
    return (
        row.series,
        f"{row.count:,}",
        row.status.replace("_", " "),
        f"{'> ' if row.status.startswith('out_of') else ''}{row.seconds:,.1f}",
        f"{row.peak_memory_mb:,.0f}",
        shown(row.iterations, ","),
        shown(row.objective, ",.0f"),
        shown(row.gap, ".1e"),
        ratio,
    )
