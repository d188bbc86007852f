"""One timed run of a solution method or a reference solver, in a process of its own."""

import json
import math
import re
import shutil
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from h2decomp.common.notes import Notes
from h2decomp.common.processes import Finished, python_module, run_capped
from h2decomp.common.ranks import Ranks
from h2decomp.frontends.smps.files import files_of
from h2decomp.planning.setup import load_plant, study_of
from h2decomp.plant.plant import Plant
from h2decomp.plant.recourse import kernel_obstacle
from h2decomp.study.files import with_overrides
from h2decomp.study.schema import Study
from h2decomp.study.toml_files import parse_setting

SCIP_BENDERS = "scip-benders"
# These stop at the benchmark's gap, and report no bound.
PEERS_AT_GAP = ("ef-hipo", "ef-ipx", "ef-pdlp", "ef-piqp", SCIP_BENDERS)
PEERS = ("ef-simplex", "ef-ipm", "stock-ph", *PEERS_AT_GAP)
STOCK_PH_RANKS = 3
_NUMBER = r"(-?(?:inf|[\d.]+))"
# A row of mpi-sppy's trace: [seconds] iteration, letters, best bound, best incumbent, gap.
_TRACE_ROW = re.compile(rf"\[\s*([\d.]+)\]\s+(\d+)\s[ *A-Z]+{_NUMBER}\s+{_NUMBER}\s+\S+%")


@dataclass(frozen=True)
class Setup:
    """The study and the limits that all runs of a benchmark share."""

    study: str | None
    folders: list[str]
    settings: list[str]
    """Study settings, each written as `KEY=VALUE`."""
    gap: float
    limit_s: float
    limit_mb: float
    seed: int = 0
    """The seed of the samples of an SMPS instance."""

    @property
    def overrides(self) -> dict[str, Any]:
        return dict(map(parse_setting, self.settings)) | {"solver.gap": self.gap}

    def load_study(self) -> Study:
        return study_of(self.study, self.folders, self.overrides)

    def sample_plant(self) -> Plant:
        """The plant on its folders, or on a single synthetic year."""
        one_year = {"scenarios.synthetic.count": 1, "scenarios.weights": []}
        return load_plant(with_overrides(self.load_study(), one_year), Ranks(), Notes())


@dataclass(frozen=True)
class Row:
    """A run and its measurements. A measurement is `None` if the run ended without it."""

    method: str
    recourse: str
    count: int
    ranks: int
    status: str = ""
    """`optimal`, `out_of_time`, `out_of_memory`, `failed`, or another status of `solve`.

    A peer may also end as `not_installed`, `not_applicable` or `gave_up`.
    """
    seconds: float = 0.0
    """The wall-clock time of the whole command, with start-up."""
    peak_memory_mb: float = 0.0
    solve_s: float | None = None
    iterations: int | None = None
    objective: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    read_s: float | None = None
    recourse_s: float | None = None
    master_s: float | None = None
    waiting_s: float | None = None
    message: str = ""
    gaps: list[tuple[float, float]] = field(default_factory=list)
    """The convergence history, as pairs of solve time in seconds and relative gap."""
    instance: str = ""
    """The core file of an SMPS instance. If that maximises, its objective has its sign turned."""
    is_sample: bool = False

    @property
    def case(self) -> tuple[str, int]:
        """Runs are compared only if they are of the same case."""
        return self.instance, self.count

    @property
    def problem(self) -> str:
        name = f"{Path(self.instance).stem}, " if self.instance else ""
        return f"{name}{self.count:,} scenarios"

    @property
    def is_peer(self) -> bool:
        return self.method in PEERS

    @property
    def series(self) -> str:
        """The run's label without its scenario count."""
        name = self.method if self.is_peer else f"{self.method} {self.recourse}"
        return f"{name}, {self.ranks} rank{'s' * (self.ranks > 1)}"


def measure(row: Row, setup: Setup) -> Row:
    if row.status:
        return row
    if row.method == SCIP_BENDERS:
        return _run_scip(row, setup)
    if row.method in PEERS_AT_GAP:
        return _run_peer_solver(row, setup)
    return _run_mpisppy_ph(row, setup) if row.method == "stock-ph" else _run_h2decomp(row, setup)


def compile_interior_point() -> None:
    """Fill the cache of compiled code with a tiny solve, so that no timed run pays for it."""
    settings = ["scenarios.synthetic.hours=168", "solver.lp_algorithm=interior_point"]
    measure(Row("benders", "lp", 4, 1), Setup(None, [], settings, 1e-4, math.inf, math.inf))


def _study_arguments(row: Row, setup: Setup, changes: dict[str, str]) -> list[str]:
    settings: dict[str, object] = {"solver.gap": setup.gap, **changes}
    if not (setup.folders or row.instance):
        settings["scenarios.synthetic.count"] = row.count
    return [
        *filter(None, [row.instance or setup.study]),
        *[f"--count={row.count}", f"--seed={setup.seed}"] * row.is_sample,
        *_repeated("--scenarios", setup.folders),
        *_repeated(
            "--set", [*setup.settings, *(f"{key}={value}" for key, value in settings.items())]
        ),
    ]


def _run_peer_solver(row: Row, setup: Setup) -> Row:
    arguments = [row.method.removeprefix("ef-"), *_study_arguments(row, setup, {})]
    return _run_peer(row, setup, python_module("h2decomp.bench.peer_solvers", *arguments))


def _run_scip(row: Row, setup: Setup) -> Row:
    """SCIP reads the published files. A sample, or a study, is first written out, off the clock."""
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"instance.{suffix}") for suffix in ("cor", "tim", "sto")]
        if row.instance and not (row.is_sample or setup.settings):
            for original, file in zip(files_of(Path(row.instance)), files, strict=True):
                shutil.copyfile(original, file)
        else:
            arguments = [*_study_arguments(row, setup, {}), "--out", files[0]]
            written = run_capped(python_module("h2decomp", "export", *arguments), math.inf)
            if written.exit_status:
                return _with_exit_status(row, written)
        (index := Path(folder, "instance.smps")).write_text("".join(f"{f.name}\n" for f in files))
        return _run_peer(row, setup, python_module("h2decomp.bench.scip_peer", index, setup.gap))


def _run_peer(row: Row, setup: Setup, command: list[str]) -> Row:
    finished = run_capped(command, setup.limit_s, setup.limit_mb)
    row = _with_exit_status(row, finished)
    if finished.cap or finished.exit_status:
        return row
    return replace(replace(row, message=""), **printed_json(finished))


def _run_h2decomp(row: Row, setup: Setup) -> Row:
    settings = {"solver.method": row.method, "solver.recourse": row.recourse}
    if row.is_peer:
        # The kernel only adds up the plan's costs afterward, so that the peer's time is its own.
        algorithm = row.method.removeprefix("ef-")
        takes_lp = row.instance or kernel_obstacle(setup.sample_plant())
        settings |= {
            "solver.method": "ef",
            "solver.ef_algorithm": algorithm,
            "solver.recourse": "lp" if takes_lp else "kernel",
        }
    arguments = _study_arguments(row, setup, settings)
    command = python_module("h2decomp", "solve", "--json", *arguments, ranks=row.ranks)
    finished = run_capped(command, setup.limit_s, setup.limit_mb)
    row = _with_exit_status(row, finished)
    if finished.cap or finished.exit_status not in (0, 3):
        return row
    result = printed_json(finished)
    effort = result["effort"]
    if result.get("sense") == "maximise":
        bound = result["upper_bound"]
        result |= {"objective": -result["objective"], "lower_bound": bound and -bound}
    return replace(
        row,
        **{key: result[key] for key in ("status", "iterations", "objective", "lower_bound", "gap")},
        **{key: effort[key] for key in ("read_s", "recourse_s", "master_s", "waiting_s")},
        solve_s=result["seconds"],
        peak_memory_mb=max(row.peak_memory_mb, sum(effort["peak_memory_mb"])),
        message="",
        gaps=[(s["seconds"], s["gap"]) for s in result["convergence"] if s["gap"] is not None],
    )


def _run_mpisppy_ph(row: Row, setup: Setup) -> Row:
    """Run mpi-sppy's own progressive hedging, with cost-based rho and two bound spokes."""
    arguments = [
        *("--module-name", "h2decomp.mpisppy_model", "--num-scens", row.count),
        *(["--study", Path(setup.study).resolve()] if setup.study else []),
        *_repeated("--scenarios", [str(Path(folder).resolve()) for folder in setup.folders]),
        *_repeated("--settings", setup.settings),
        *("--solver-name", "highs", "--max-iterations", 10**6, "--rel-gap", setup.gap),
        # HiGHS's QP solver stalls on these steps, so the proximal terms are linearised.
        *(
            "--default-rho",
            1,
            "--sep-rho",
            "--linearize-proximal-terms",
            "--intra-hub-conv-thresh",
            0,
        ),
        *("--lagrangian", "--xhatshuffle"),
    ]
    command = python_module(
        "mpi4py", "-m", "mpisppy.generic_cylinders", *arguments, ranks=row.ranks
    )
    with tempfile.TemporaryDirectory() as for_its_logs:
        finished = run_capped(command, setup.limit_s, setup.limit_mb, Path(for_its_logs))
    row, gaps = _with_exit_status(row, finished), []
    for seconds, iteration, *ends in _TRACE_ROW.findall(finished.stdout):
        bound, objective = (value if math.isfinite(value) else None for value in map(float, ends))
        gap = None
        if bound is not None and objective is not None:
            gap = max(objective - bound, 0.0) / max(abs(objective), 1.0)
            gaps.append((float(seconds), gap))
        row = replace(
            row, iterations=int(iteration), objective=objective, lower_bound=bound, gap=gap
        )
    if not finished.cap and finished.exit_status == 0:
        is_certified = row.gap is not None and row.gap <= setup.gap
        row = replace(row, status="optimal" if is_certified else "stalled", message="")
    return replace(row, gaps=gaps)


def printed_json(finished: Finished) -> dict[str, Any]:
    """The JSON object that a run ends with. A solver may print lines of its own before it."""
    text = "\n" + finished.stdout
    printed: dict[str, Any] = json.loads(text[text.rindex("\n{") :])
    return printed


def _repeated(flag: str, values: list[str]) -> list[str]:
    return [part for value in values for part in (flag, value)]


def _with_exit_status(row: Row, finished: Finished) -> Row:
    errors = [line.strip() for line in finished.stderr.splitlines() if "Error" in line]
    return replace(
        row,
        status=finished.cap or "failed",
        seconds=finished.seconds,
        peak_memory_mb=finished.peak_memory_mb,
        message="" if finished.cap else (errors or [f"exit status {finished.exit_status}"])[-1],
    )
