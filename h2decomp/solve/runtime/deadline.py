"""Solving one large program in HiGHS, by a deadline if there is one.

HiGHS heeds its time limit between steps, but a step of presolve can take a minute. So a large
program, or one with a deadline, runs in a process of its own, which is killed if it is late.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import H2DecompError
from h2decomp.solve.lp import highs
from h2decomp.solve.lp.duality import proven_minimum
from h2decomp.solve.lp.highs import LinearProgram, Outcome
from h2decomp.solve.runtime.signals import stop_signals_blocked

# Time for HiGHS to end once it is told to. Only a MIP has a solution to hand over.
_GRACE_S, _MIP_GRACE_S = 0.2, 2.0
_POLL_S = 0.02
# As a share of the objective. A proven bound that is further off comes from a tolerance.
_ROUNDING = 1e-10

Ending = Literal["optimal", "infeasible", "unbounded", "stopped"]
_ENDINGS: dict[Any, Ending] = {
    Outcome.kOptimal: "optimal",
    Outcome.kInfeasible: "infeasible",
    Outcome.kUnbounded: "unbounded",
    Outcome.kUnboundedOrInfeasible: "unbounded",
    Outcome.kTimeLimit: "stopped",
    Outcome.kInterrupt: "stopped",
}


@dataclass(frozen=True)
class Answer:
    ending: Ending
    values: Floats | None = None
    """An optimum, or the best solution of a MIP that was stopped."""
    objective: float = np.inf
    bound: float = -np.inf


def solve(
    program: LinearProgram, options: dict[str, Any], should_stop: Callable[[], bool]
) -> Answer:
    def heed(event: Any) -> None:
        if should_stop():
            event.interrupt()

    solver = highs.new_highs(**options)
    for callback in (solver.cbSimplexInterrupt, solver.cbIpmInterrupt, solver.cbMipInterrupt):
        callback.subscribe(heed)
    highs.load(solver, program)
    if (ending := _ENDINGS.get(highs.run(solver))) is None:
        raise H2DecompError(f"{highs.failure(solver, 'the extensive form')} Try --method benders.")
    is_mip = bool(program.is_integer.any())
    if ending == "optimal" or (ending == "stopped" and is_mip and highs.has_solution(solver)):
        answer = _answer_of(solver, program, ending)
        is_loose = answer.objective - answer.bound > _ROUNDING * abs(answer.objective)
        if not is_mip and (is_loose or highs.leans_on_tolerance(solver)):
            solver.setOptionValue("solver", "simplex")
            if highs.run_strictly(solver, "primal", "dual") == Outcome.kOptimal:
                strict = _answer_of(solver, program, ending)
                return replace(strict, bound=max(strict.bound, answer.bound))
        return answer
    return Answer(ending)


def _answer_of(solver: Any, program: LinearProgram, ending: Ending) -> Answer:
    """An LP's bound is worked out from its duals. That of a MIP is taken on trust."""
    solution, info = solver.getSolution(), solver.getInfo()
    values, bound = np.array(solution.col_value), info.mip_dual_bound
    if not program.is_integer.any():
        bound = proven_minimum(program, np.array(solution.row_dual), values)
    return Answer(ending, values, info.objective_function_value, bound)


def solve_apart(
    program: LinearProgram, options: dict[str, Any], should_stop: Callable[[], bool], seconds: float
) -> Answer:
    """As `solve`, but it returns within a moment once `should_stop` says so.

    That should be after `seconds` at the latest. HiGHS checks its clock more often than it asks.
    """
    if should_stop():
        return Answer("stopped")
    with tempfile.TemporaryDirectory(prefix="h2decomp-") as folder:
        file = Path(folder) / "exchange"
        file.write_bytes(pickle.dumps((program, options, time.time() + seconds)))
        code = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve; serve()"
        with contextlib.ExitStack() as stack:
            # A scheduler signals every process of the job, but a stop must come through us. The
            # child inherits the block, so it is safe before it could set any handler.
            with stop_signals_blocked():
                command = [sys.executable, "-c", code, str(file)]
                child = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)
                stack.enter_context(child)
                stack.callback(child.kill)
            try:
                while child.poll() is None and not should_stop():
                    time.sleep(_POLL_S)
                child.communicate(timeout=_MIP_GRACE_S if program.is_integer.any() else _GRACE_S)
            except subprocess.TimeoutExpired:
                return Answer("stopped")
        if child.returncode:
            raise H2DecompError(
                f"HiGHS ended with status {child.returncode} on the extensive form. It may have "
                "run out of memory. Try --method benders."
            )
        answer: Answer | str = pickle.loads(file.read_bytes())
    if isinstance(answer, str):
        raise H2DecompError(answer)
    return answer


def serve() -> None:
    """The other process. It stops when its input is closed, as it is if the parent dies."""
    file, listener = Path(sys.argv[1]), threading.Thread(target=os.read, args=(0, 1), daemon=True)
    listener.start()
    program, options, ends_at = pickle.loads(file.read_bytes())
    # Presolve takes a limit of 0 for none.
    options["time_limit"] = max(ends_at - time.time(), 1e-3)
    try:
        answer: Answer | str = solve(program, options, lambda: not listener.is_alive())
    except H2DecompError as error:
        answer = str(error)
    file.write_bytes(pickle.dumps(answer))
