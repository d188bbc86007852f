"""Linear programs as arrays, and HiGHS to solve them."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from h2decomp.common import stopping
from h2decomp.common.arrays import Flags, Floats, Ints
from h2decomp.common.errors import H2DecompError

Highs = Any
Outcome = highspy.HighsModelStatus
DECIDED = (Outcome.kOptimal, Outcome.kInfeasible, Outcome.kUnbounded)
FOR_SMALL_MIPS = {
    f"mip_heuristic_run_{name}": False
    for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
}
"""These heuristics take longer than the whole search of a small program."""
_BREAKDOWNS = (Outcome.kNotset, Outcome.kSolveError, Outcome.kUnknown)
_OTHER_WAYS = (
    ("simplex_scale_strategy", 0),  # entries near zero can mislead HiGHS's own scaling
    ("simplex_strategy", 4),  # the primal simplex method
    ("presolve", "on"),
    ("user_objective_scale", -10),  # prices of 1e9 cannot meet an absolute tolerance
)
# A smaller LP ends in a moment, and a call to Python in each iteration would slow it down.
_LEAST_ENTRIES_TO_INTERRUPT = 10_000
STRICTEST = 1e-10
"""The least tolerance that HiGHS takes."""


@dataclass(frozen=True)
class LinearProgram:
    """Minimise `cost @ x + offset`."""

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    is_integer: Flags
    matrix: Any
    """A SciPy array in compressed columns."""
    row_lower: Floats
    row_upper: Floats

    def with_design_bounds(self, lower: Floats, upper: Floats) -> "LinearProgram":
        """With other bounds on the first columns, which are the design's."""
        size = len(lower)
        return replace(
            self,
            lower=np.append(lower, self.lower[size:]),
            upper=np.append(upper, self.upper[size:]),
        )

    def second_stage_rows(self, design_size: int) -> Flags:
        """The rows that hold a second-stage variable."""
        holds_one: Flags = abs(self.matrix[:, design_size:]).sum(axis=1) > 0
        return holds_one

    def second_stage(self, design_size: int, own: Any, rows: Ints) -> "LinearProgram":
        """These rows, with no design and no offset. `own` is the matrix's second stage, by rows."""
        return LinearProgram(
            cost=self.cost[design_size:],
            offset=0.0,
            lower=self.lower[design_size:],
            upper=self.upper[design_size:],
            is_integer=self.is_integer[design_size:],
            matrix=own[rows].tocsc(),
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
        )


def new_highs(**options: bool | int | float | str) -> Any:
    """A silent solver. `threads` is left alone: changing it after a first run makes runs fail."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise H2DecompError(f"HiGHS refuses the option {name} = {value}. Upgrade highspy.")
    return highs


def keep_to_this_thread() -> None:
    """Call it first in a new thread. HiGHS would start threads for each one that it runs in."""
    new_highs(threads=1).run()


def load(highs: Any, program: LinearProgram) -> None:
    matrix = program.matrix
    status = highs.passModel(
        matrix.shape[1],
        matrix.shape[0],
        matrix.nnz,
        highspy.MatrixFormat.kColwise,
        highspy.ObjSense.kMinimize,
        program.offset,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        program.is_integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise H2DecompError("HiGHS refuses the model: some number in it is too large. Rescale it.")


def run(highs: Any, is_enough: Callable[[Any], bool] | None = None) -> Any:
    """Solve, and try again from scratch if a warm start or presolve leaves it undecided.

    It heeds `stopping`. A MIP that has a solution also ends once `is_enough` says so of its search.
    """

    def heed(event: Any) -> None:
        # HiGHS keeps the flag from one solve to the next, so it is always set.
        search = event.data_out
        is_done = is_enough and search.mip_primal_bound < np.inf and is_enough(search)
        event.interrupt(bool(is_done or stopping.is_due()))

    callbacks = [(highs.cbMipInterrupt, heed)] if is_enough or stopping.is_possible() else []
    if stopping.is_possible() and highs.getNumNz() >= _LEAST_ENTRIES_TO_INTERRUPT:
        callbacks += [(highs.cbSimplexInterrupt, _heed_stop), (highs.cbIpmInterrupt, _heed_stop)]
    for callback, listener in callbacks:
        callback.subscribe(listener)
    try:
        highs.run()
        if highs.getModelStatus() not in (*DECIDED, Outcome.kTimeLimit, Outcome.kInterrupt):
            _run_afresh(highs, "presolve", "off")
        for option, value in _OTHER_WAYS:
            if highs.getModelStatus() in _BREAKDOWNS:
                _run_afresh(highs, option, value)
    finally:
        for callback, listener in callbacks:
            callback.unsubscribe(listener)
    if (outcome := highs.getModelStatus()) == Outcome.kInterrupt:
        stopping.check()
    return outcome


def run_strictly(highs: Any, *tolerances: str) -> Any:
    """Go on from the last solution, with the `primal` or `dual` tolerance at its least."""
    options = [f"{kind}_feasibility_tolerance" for kind in tolerances]
    usual = [highs.getOptionValue(option)[1] for option in options]
    for option in options:
        highs.setOptionValue(option, STRICTEST)
    try:
        return run(highs)
    finally:
        for option, value in zip(options, usual, strict=True):
            highs.setOptionValue(option, value)


def leans_on_tolerance(highs: Any) -> bool:
    """Whether an LP's solution breaks a limit by an amount that HiGHS could have noticed."""
    return bool(highs.getInfoValue("max_primal_infeasibility")[1] > STRICTEST)


def _heed_stop(event: Any) -> None:
    event.interrupt(stopping.is_due())


def _run_afresh(highs: Any, option: str, value: int | str) -> None:
    _, usual = highs.getOptionValue(option)
    highs.clearSolver()
    highs.setOptionValue(option, value)
    highs.run()
    highs.setOptionValue(option, usual)


def has_solution(highs: Any) -> bool:
    return bool(highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible)


def failure(highs: Any, what: str) -> H2DecompError:
    """The error for a solve that went wrong, with the model saved for a closer look."""
    outcome = highs.modelStatusToString(highs.getModelStatus())
    try:
        file = Path(tempfile.mkdtemp(prefix="h2decomp-")) / "failed.mps"
        highs.writeModel(str(file))
        saved = f"The model is saved in {file}."
    except OSError as error:
        saved = f"The model could not be saved ({error.strerror})."
    return H2DecompError(f"HiGHS gave no usable answer for {what} ({outcome}). {saved}")
