"""Runs every combination of method, recourse, scenario count and rank count, and the peers."""

import json
import os
import platform
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import product
from typing import Any

from h2decomp.bench.instances import instance_paths, instance_rows
from h2decomp.bench.runs import (
    PEERS_AT_GAP,
    STOCK_PH_RANKS,
    Row,
    Setup,
    compile_interior_point,
    measure,
)
from h2decomp.common.errors import InputError
from h2decomp.common.folder_locks import holding_locks
from h2decomp.common.launch import world
from h2decomp.common.output_folders import Layout, OutputFolder, writing
from h2decomp.common.processes import find_launcher
from h2decomp.common.ranks import Ranks
from h2decomp.common.spreadsheets import write_csv
from h2decomp.plant.recourse import kernel_obstacle, make_recourse
from h2decomp.version import versions

BENCH_FORMAT_VERSION = 1
BENCH_FOLDER = Layout(
    "benchmark", "bench.json", r"bench\.csv|(time|memory|iterations|gap|parts|profile)\.png"
)
_AGREEMENT = 1e-7


@dataclass(frozen=True)
class Grid:
    methods: Sequence[str]
    recourses: Sequence[str]
    counts: Sequence[int]
    """Numbers of synthetic scenarios. If it is empty, the study's own scenarios are used."""
    ranks: Sequence[int]
    peers: Sequence[str]


@dataclass(frozen=True)
class Benchmark:
    setup: Setup
    rows: list[Row]

    def disagreements(self) -> list[str]:
        """Describe each pair of runs whose bounds and objectives cannot both be right."""
        missed = [
            f"{peer.series} calls {peer.objective:,.2f} optimal on {peer.problem}, but "
            f"{planned.series} found {planned.objective:,.2f}."
            for peer, planned in product(self.rows, self.rows)
            if peer.method in PEERS_AT_GAP
            and planned.method not in PEERS_AT_GAP
            and peer.case == planned.case
            and peer.objective is not None
            and planned.objective is not None
            and peer.objective - planned.objective > self._slack(peer)
        ]
        return missed + [
            f"{bounded.series} proves at least {bounded.lower_bound:,.2f} on "
            f"{bounded.problem}, but {planned.series} found {planned.objective:,.2f}."
            for bounded, planned in product(self.rows, self.rows)
            if bounded.case == planned.case
            and bounded.lower_bound is not None
            and planned.objective is not None
            and bounded.lower_bound - planned.objective > self._slack(planned)
        ]

    def refuted(self) -> list[Row]:
        """The peers' runs whose objective the proven bounds of another run rule out."""
        proven = [row for row in self.rows if row.method not in PEERS_AT_GAP]
        among_proven = Benchmark(self.setup, proven).disagreements()
        return [
            row
            for row in self.rows
            if row.method in PEERS_AT_GAP
            and Benchmark(self.setup, [row, *proven]).disagreements() != among_proven
        ]

    def _slack(self, row: Row) -> float:
        """A peer that stops early is not exactly feasible, so it may be off on either side."""
        share = _AGREEMENT + (self.setup.gap if row.method in PEERS_AT_GAP else 0.0)
        return share * max(abs(row.objective or 0.0), 1)

    def fastest_peer(self, beside: Row) -> Row | None:
        """A peer that ran out of time counts too: its time is a lower bound on its true time."""
        same = [row for row in self.rows if row.case == beside.case]
        refuted = Benchmark(self.setup, same).refuted()
        timed = [
            row
            for row in same
            if row.is_peer and row.status in ("optimal", "out_of_time") and row not in refuted
        ]
        return min(timed, key=lambda row: row.seconds, default=None)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": BENCH_FORMAT_VERSION,
            "machine": {"platform": platform.platform(), "cores": os.cpu_count()},
            "versions": versions(),
            "setup": asdict(self.setup),
            "optima_agree": not self.disagreements(),
            "rows": [asdict(row) for row in self.rows],
        }


@holding_locks()
def run_benchmark(
    setup: Setup,
    grid: Grid,
    out: str | None,
    force: bool,
    on_row: Callable[[Row], None],
    tell: Callable[[str], None] = print,
) -> Benchmark:
    if world().size > 1:
        raise InputError("bench starts its own ranks. Run it without a launcher, and use --ranks.")
    folder = OutputFolder.claim(out, BENCH_FOLDER, force) if out else None
    is_smps = bool(instance_paths(setup.study))
    ours = product(grid.methods, ["lp"] if is_smps else grid.recourses, grid.ranks)
    runs = [Row(method, recourse, 0, ranks) for method, recourse, ranks in ours]
    runs += [Row(peer, "lp", 0, STOCK_PH_RANKS if peer == "stock-ph" else 1) for peer in grid.peers]
    if is_smps:
        if not (planned := list(instance_rows(setup, runs, grid.counts, tell))):
            raise InputError(f"{setup.study}: none of its instances can be solved. Name another.")
        _compile_interior_point_once()
    else:
        setup, counts = _checked(setup, grid)
        planned = [replace(run, count=count) for count in counts for run in runs]
    if any(row.ranks > 1 and not row.status for row in planned) and find_launcher() is None:
        raise InputError(
            "--ranks above 1 and the peer stock-ph need mpiexec. Install the [mpi] extra, or "
            "use --ranks 1 --peers ef-simplex,ef-ipm."
        )
    benchmark = Benchmark(setup, [])
    try:
        for row in planned:
            benchmark.rows.append(measure(row, setup))
            on_row(benchmark.rows[-1])
            if folder:  # after every run, so that a benchmark that is killed keeps its figures
                _save(benchmark, folder, with_charts=False)
                folder = replace(folder, may_replace=True)
    finally:
        if folder and benchmark.rows:
            _save(benchmark, folder, with_charts=True)
    return benchmark


def _checked(setup: Setup, grid: Grid) -> tuple[Setup, Sequence[int]]:
    """Refuse bad input once, and fill the cache of compiled code, before anything is timed."""
    study = setup.load_study()
    if study.scenarios.paths and grid.counts:
        raise InputError(
            "--counts is for synthetic scenarios, but these come from folders. Leave it out."
        )
    plant = setup.sample_plant()
    if not (obstacle := kernel_obstacle(plant)):
        make_recourse(plant, "kernel", print)
    if obstacle or set(grid.recourses) != {"kernel"}:
        _compile_interior_point_once()
    own_count = (
        len(plant.scenarios.names) if study.scenarios.paths else study.scenarios.synthetic.count
    )
    return replace(setup, folders=study.scenarios.paths), grid.counts or [own_count]


def _compile_interior_point_once() -> None:
    from h2decomp.solve.recourse.interior_point.recourse import is_compiled

    if not is_compiled():
        compile_interior_point()


def _save(benchmark: Benchmark, folder: OutputFolder, with_charts: bool) -> None:
    from h2decomp.bench.charts import draw_charts

    with folder.staged(Ranks()) as staging, writing(folder.path):
        record = benchmark.to_dict()
        (staging / "bench.json").write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")
        table = [{key: row[key] for key in row if key != "gaps"} for row in record["rows"]]
        write_csv(staging / "bench.csv", table)
        if with_charts:
            draw_charts(benchmark.rows, benchmark.refuted(), staging)
