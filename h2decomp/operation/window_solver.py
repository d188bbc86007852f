"""Solves one window's MILP to a proven gap.

The relaxation is tight, so rounding it or a few branches nearly always prove the gap. Each is a
warm start of one LP, which costs far less than setting up the MILP solver of HiGHS. That solver
gets only the windows that remain.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve.lp import highs
from h2decomp.solve.lp.highs import LinearProgram, Outcome

_WHOLE = 1e-9
# Nodes, not seconds, so that every machine stops at the same point.
_MOST_OWN_NODES, _MOST_NODES = 60, 500
_MOST_SMALL_ROWS = 10_000
# A small LP is quicker without presolve, and with Devex weights.
_OPTIONS_BY_SIZE = {"presolve": ("off", "choose"), "simplex_dual_edge_weight_strategy": (1, -1)}


class WindowSolver:
    def __init__(self) -> None:
        self.unproven = 0
        """Windows that ran out of nodes before their gap was met."""
        self._loaded: Any = None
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
        is_small = len(program.row_lower) <= _MOST_SMALL_ROWS
        for option, (if_small, if_large) in _OPTIONS_BY_SIZE.items():
            self._relaxed.setOptionValue(option, if_small if is_small else if_large)
        values, whole = self._relax(program, what), program.is_integer
        if _is_whole(values[whole]):
            return values
        if (found := self._branch(program, values, allowed_gap)) is not None:
            return found
        self._exact.setOptionValue("mip_abs_gap", allowed_gap)
        self._exact.setOptionValue("mip_max_nodes", _MOST_NODES)
        highs.load(self._exact, program)
        states = self._run(self._exact, program, what).round()
        # Once more with the states fixed, so that the flows are exactly the best for them.
        lower, upper = (np.where(whole, states, side) for side in (program.lower, program.upper))
        return self._relax(replace(program, lower=lower, upper=upper), what)

    def _relax(self, program: LinearProgram, what: str) -> Floats:
        """Solve the relaxation, from the last window's basis if the matrix is the same."""
        solver, matrix, loaded = self._relaxed, program.matrix, self._loaded
        parts = ("shape", "indptr", "indices", "data")
        if all(np.array_equal(getattr(matrix, one), getattr(loaded, one, ())) for one in parts):
            rows, columns = (np.arange(count, dtype=np.int32) for count in matrix.shape)
            solver.changeColsCost(len(columns), columns, program.cost)
            solver.changeColsBounds(len(columns), columns, program.lower, program.upper)
            solver.changeRowsBounds(len(rows), rows, program.row_lower, program.row_upper)
        else:
            highs.load(solver, program)
        self._loaded = matrix
        return self._run(solver, program, what)

    def _branch(self, program: LinearProgram, root: Floats, allowed_gap: float) -> Floats | None:
        """Depth-first branch and bound from the loaded relaxation. `None` if it proves nothing."""
        solver, whole = self._relaxed, np.flatnonzero(program.is_integer).astype(np.int32)
        bound, best_cost, best = solver.getObjectiveValue(), np.inf, None
        nodes = _branches(bound, root[whole], program.lower[whole], program.upper[whole])
        nearest, above = root[whole].round(), np.ceil(root[whole] - _WHOLE)
        roundings = [nearest] if np.array_equal(nearest, above) else [nearest, above]
        nodes += [(bound, states, states) for states in roundings]
        solved = 0
        while nodes:
            bound, lower, upper = nodes.pop()
            if bound >= best_cost - allowed_gap:
                continue
            solver.changeColsBounds(len(whole), whole, lower, upper)
            outcome, solved = highs.run(solver), solved + 1
            if solved > _MOST_OWN_NODES or outcome not in (Outcome.kOptimal, Outcome.kInfeasible):
                return None
            if outcome == Outcome.kInfeasible or (cost := solver.getObjectiveValue()) >= best_cost:
                continue
            values = _values(solver, program)
            if _is_whole(values[whole]):
                best_cost, best = cost, values
            else:
                nodes += _branches(cost, values[whole], lower, upper)
        return best

    def _run(self, solver: highs.Highs, program: LinearProgram, what: str) -> Floats:
        outcome, nodes = highs.run(solver), _MOST_NODES
        while outcome == Outcome.kSolutionLimit and not highs.has_solution(solver):
            solver.setOptionValue("mip_max_nodes", nodes := 10 * nodes)
            outcome = highs.run(solver)
        if outcome == Outcome.kSolutionLimit:
            self.unproven += 1
        elif outcome != Outcome.kOptimal:
            raise highs.failure(solver, what)
        return _values(solver, program)


def _branches(
    bound: float, values: Floats, lower: Floats, upper: Floats
) -> list[tuple[float, Floats, Floats]]:
    """Split on the most fractional value. The nearer side comes last, and so is searched first."""
    at = np.abs(values - values.round()).argmax()
    raised, lowered = lower.copy(), upper.copy()
    raised[at], lowered[at] = np.ceil(values[at]), np.floor(values[at])
    sides = [(bound, lower, lowered), (bound, raised, upper)]
    return sides if values[at] % 1 >= 0.5 else sides[::-1]


def _is_whole(values: Floats) -> bool:
    return bool((np.abs(values - values.round()) <= _WHOLE).all())


def _values(solver: highs.Highs, program: LinearProgram) -> Floats:
    values: Floats = np.clip(np.array(solver.getSolution().col_value), program.lower, program.upper)
    return values
