"""A benchmark as text."""

from pathlib import Path

from h2decomp.bench.runs import Row
from h2decomp.bench.suite import Benchmark
from h2decomp.common.text_tables import format_number, table_lines

_HEADER = "run,scenarios,status,seconds,solving,MB,iterations,objective,gap,vs best peer"


def row_line(row: Row) -> str:
    line = f"{row.series}, {row.problem}: {row.status} after {row.seconds:,.1f} s"
    return f"{line} ({row.message})" if row.message else line


def benchmark_table(benchmark: Benchmark) -> str:
    rows = [_cells(row, benchmark.fastest_peer(row)) for row in benchmark.rows]
    lines = table_lines([_HEADER.split(","), *rows])
    verdict = [f"DISAGREEMENT: {text}" for text in benchmark.disagreements()]
    return "\n".join([*lines, "", *(verdict or ["No run's bound is above another's objective."])])


def _cells(row: Row, peer: Row | None) -> tuple[str, ...]:
    ratio = ""
    if peer and not row.is_peer and row.status == "optimal":
        ratio = f"{'' if peer.status == 'optimal' else '> '}{peer.seconds / row.seconds:,.1f} x"
    return (
        f"{Path(row.instance).stem}: {row.series}" if row.instance else row.series,
        f"{row.count:,}",
        row.status.replace("_", " "),
        f"{'> ' if row.status.startswith('out_of') else ''}{row.seconds:,.1f}",
        format_number(row.solve_s, ",.1f"),
        f"{row.peak_memory_mb:,.0f}",
        format_number(row.iterations, ",.0f"),
        format_number(row.objective, ",.9g" if row.instance else ",.0f"),
        format_number(row.gap, ".1e"),
        ratio,
    )
