"""Checks the solver, the storage kernel and MPI, and suggests a fix for each failure."""

import os
import re
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import metadata
from typing import Literal

from h2decomp.common.errors import H2DecompError
from h2decomp.common.launch import world
from h2decomp.common.processes import find_launcher, python_module, run_capped

_INSTALL_MPI = "To use several ranks, load the cluster's MPI module or install the [mpi] extra."
_MPI_FIXES = {
    "launcher": "Use the launcher of the library that mpi4py loads. With a cluster's own MPI, "
    "uninstall the mpich wheel; with srun, try --mpi=pmi2 or --mpi=pmix.",
    "collectives": "MPI itself is at fault: try another network layer, or ask the cluster's staff.",
    "one-sided": "Only mpi-sppy's bound spokes need this. "
    "Set MPICH_ASYNC_PROGRESS=1, or --set solver.spokes=false.",
}
_PRINT_LIBRARY = "from mpi4py import MPI; print(MPI.Get_library_version().splitlines()[0])"


@dataclass(frozen=True)
class Check:
    name: str
    status: Literal["ok", "warning", "failed"]
    finding: str
    fix: str = ""


def run_checks(timeout_s: float, on_hang: Callable[[list[Check]], None]) -> list[Check]:
    """Run all checks.

    Under an MPI launcher, the ranks of this job are tested. If they hang for `timeout_s`,
    `on_hang` gets the checks so far and the process exits.
    """
    if world().size == 1:
        return [_check_solver(), _check_kernel(), *_check_mpi_from_outside(timeout_s)]
    mpi = _check_mpi_from_inside(timeout_s, on_hang)
    return [*world().on_root(lambda: [_check_solver(), _check_kernel()]), *mpi]


def _check_solver() -> Check:
    try:
        from h2decomp.solve.lp import highs

        solver = highs.new_highs()
        solver.addVar(2.0, 5.0)
        solver.changeColCost(0, 3.0)
        if highs.run(solver) != highs.Outcome.kOptimal or solver.getObjectiveValue() != 6:
            raise H2DecompError("HiGHS gets a one-variable LP wrong")
        import h2decomp.solve.mpisppy.ph_hub  # noqa: F401
    except Exception as error:
        return Check("solver", "failed", str(error), "Reinstall h2decomp in a new environment.")
    found = (f"{name} {metadata.version(name)}" for name in ("highspy", "pyomo", "mpi-sppy"))
    return Check("solver", "ok", ", ".join(found))


def _check_kernel() -> Check:
    try:
        from h2decomp.common.compiled import unwritable_cache_folders
        from h2decomp.common.notes import Notes
        from h2decomp.common.ranks import Ranks
        from h2decomp.planning.setup import load_plant
        from h2decomp.plant.kernel.recourse import cache_folder
        from h2decomp.plant.recourse import make_recourse
        from h2decomp.study.files import load_study

        study = load_study(overrides={"scenarios.synthetic": {"count": 1, "hours": 48}})
        plant = load_plant(study, Ranks(), notes := Notes(is_logged=False))
        design = plant.first_stage().start
        kernel = make_recourse(plant, "kernel", notes.note).cut(0, design).cost
        lp = make_recourse(plant, "lp", notes.note).cut(0, design).cost
        if abs(kernel - lp) > 1e-7 * abs(lp):
            raise H2DecompError(f"the kernel gives {kernel:.9g} where the LP gives {lp:.9g}")
        cache = cache_folder()
        if str(cache) in unwritable_cache_folders:
            cache = None
    except Exception as error:
        fix = "Set NUMBA_CACHE_DIR to an empty folder. If that does not help, use --recourse lp."
        return Check("kernel", "failed", str(error), fix)
    if cache is None:
        finding = "agrees with the LP, but has no cache, so every run compiles it"
        return Check("kernel", "warning", finding, "Set NUMBA_CACHE_DIR to a folder you can write.")
    return Check("kernel", "ok", f"agrees with the LP; cached in {cache}")


def _check_mpi_from_outside(timeout_s: float) -> Iterator[Check]:
    loaded = run_capped([sys.executable, "-c", _PRINT_LIBRARY], timeout_s)
    if loaded.cap:
        finding = f"does not start in {timeout_s:g} s"
        yield Check("library", "failed", finding, _MPI_FIXES["collectives"])
    elif loaded.exit_status:
        finding = "no MPI library loads, so only one process can be used"
        yield Check("library", "warning", finding, _INSTALL_MPI)
    else:
        yield Check("library", "ok", " ".join(loaded.stdout.replace("\0", " ").split()))
    if loaded.exit_status:
        return
    if find_launcher() is None:
        fix = "Run `srun -n 2 h2decomp doctor` to check MPI through a scheduler."
        yield Check("launcher", "warning", "no mpiexec is on the PATH", fix)
        return
    try:
        probed = run_capped(python_module("h2decomp.doctor.probe", ranks=2), timeout_s)
    except (OSError, subprocess.SubprocessError) as error:
        yield from _mpi_checks({}, f"{find_launcher()} does not start ({error})")
        return
    passed = dict(line.split(": ", 1) for line in probed.stdout.splitlines() if ": " in line)
    cause = f"no answer in {timeout_s:g} s" if probed.cap else _cause_in(probed.stderr)
    if probed.exit_status and not (passed or probed.cap or "Traceback" in probed.stderr):
        fix = f"Run `{find_launcher()} -n 2 hostname` to read the launcher's whole message."
        yield Check("launcher", "failed", cause, fix)
        return
    yield from _mpi_checks(passed, passed.get("failed", cause))


def _cause_in(errors: str) -> str:
    """Python's last line, or else the launcher's first paragraph, without its rows of dashes."""
    text = re.sub(r"(?m)^[-=* ]+$", "", errors.replace("\0", "")).strip()
    if traceback := re.search(r"(?ms)^Traceback .*?^(\w[^\n]*)", text):
        return traceback[1]
    return " ".join(text.split("\n\n")[0].split()) or "the launcher exited without a message"


def _check_mpi_from_inside(timeout_s: float, on_hang: Callable[[list[Check]], None]) -> list[Check]:
    from h2decomp.doctor.probe import mpi_stages

    passed: dict[str, str] = {}

    def give_up() -> None:
        on_hang(_mpi_checks(passed, f"no answer in {timeout_s:g} s"))
        os._exit(1)

    # The others wait longer, so that the launcher does not end the root before it has spoken.
    watchdog = threading.Timer(timeout_s + (0 if world().is_root else 2), give_up)
    watchdog.start()
    try:
        for stage, finding in mpi_stages(world()):
            passed[stage] = finding
    except H2DecompError as error:
        return _mpi_checks(passed, str(error))
    finally:
        watchdog.cancel()
    return _mpi_checks(passed, "")


def _mpi_checks(passed: dict[str, str], cause: str) -> list[Check]:
    """One check for each MPI stage that passed, and one for the first that failed."""
    checks: list[Check] = []
    for stage, fix in _MPI_FIXES.items():
        if stage not in passed:
            return [*checks, Check(stage, "failed", cause, fix)]
        checks.append(Check(stage, "ok", passed[stage]))
    return checks
