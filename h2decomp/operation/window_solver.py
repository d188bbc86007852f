"""Solves one window's MILP. Branching is skipped if the LP relaxation is already integral."""

from dataclasses import replace

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve import highs
from h2decomp.solve.highs import LinearProgram, Outcome

_WHOLE = 1e-9
# Nodes, not seconds, so that every machine stops at the same point.
_MOST_NODES = 500


class WindowSolver:
    def __init__(self) -> None:
        self.unproven = 0
        """Windows that ran out of nodes before their gap was met."""
        self._relaxed = highs.new_highs(solve_relaxation=True)
        # On windows this small, these heuristics cost more than they save.
        self._exact = highs.new_highs(
            mip_rel_gap=0.0,
            mip_feasibility_tolerance=1e-8,
            mip_heuristic_run_feasibility_jump=False,
            mip_heuristic_run_rins=False,
            mip_heuristic_run_root_reduced_cost=False,
            mip_allow_cut_separation_at_nodes=False,
            mip_detect_symmetry=False,
        )

    def solve(self, program: LinearProgram, allowed_gap: float, what: str) -> Floats:
        values, whole = self._run(self._relaxed, program, what), program.is_integer
        if (np.abs(values - values.round())[whole] <= _WHOLE).all():
            return values
        self._exact.setOptionValue("mip_abs_gap", allowed_gap)
        self._exact.setOptionValue("mip_max_nodes", _MOST_NODES)
        states = self._run(self._exact, program, what).round()
        # Once more with the states fixed, so that the flows are exactly the best for them.
        lower, upper = (np.where(whole, states, side) for side in (program.lower, program.upper))
        return self._run(self._relaxed, replace(program, lower=lower, upper=upper), what)

    def _run(self, solver: highs.Highs, program: LinearProgram, what: str) -> Floats:
        highs.load(solver, program)
        outcome, nodes = highs.run(solver), _MOST_NODES
        while outcome == Outcome.kSolutionLimit and not highs.has_solution(solver):
            solver.setOptionValue("mip_max_nodes", nodes := 10 * nodes)
            outcome = highs.run(solver)
        if outcome == Outcome.kSolutionLimit:
            self.unproven += 1
        elif outcome != Outcome.kOptimal:
            raise highs.failure(solver, what)
        values: Floats = np.clip(solver.getSolution().col_value, program.lower, program.upper)
        return values
