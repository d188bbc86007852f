"""Solving one scenario's mixed-integer program, within the run's limits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve.lp import highs
from h2decomp.solve.lp.highs import LinearProgram, Outcome

_TOLERANCE = 1e-7


@dataclass(frozen=True)
class MipAnswer:
    outcome: Any
    values: Floats | None = None
    bound: float = -np.inf


class MipSolver:
    """Once the run is out of time, each solve ends at its first solution, with a valid bound."""

    def __init__(self, gap: float, should_stop: Callable[[], bool] = lambda: False) -> None:
        self.gap, self.should_stop = gap, should_stop
        self._highs = highs.new_highs(
            mip_abs_gap=1e-9,
            mip_feasibility_tolerance=_TOLERANCE,
            **highs.FOR_SMALL_MIPS,
        )

    def solve(self, program: LinearProgram, what: str) -> MipAnswer:
        solver = self._highs
        solver.setOptionValue("mip_rel_gap", self.gap)
        highs.load(solver, program)
        outcome = highs.run(solver, lambda _: self.should_stop())
        if outcome in (Outcome.kInfeasible, Outcome.kUnbounded, Outcome.kUnboundedOrInfeasible):
            return MipAnswer(outcome)
        if outcome not in (Outcome.kOptimal, Outcome.kInterrupt) or not highs.has_solution(solver):
            raise highs.failure(solver, what)
        values = np.clip(solver.getSolution().col_value, program.lower, program.upper)
        values = np.where(program.is_integer, values.round(), values)
        cost, info = float(program.cost @ values) + program.offset, solver.getInfo()
        bound = info.mip_dual_bound if program.is_integer.any() else info.objective_function_value
        return MipAnswer(outcome, values, min(bound, cost))
