"""The recourse of scenarios that differ only in their right-hand sides.

One model stays loaded in HiGHS. A scenario changes a few rows' bounds and starts from its own last
basis, which stays dual feasible, so dual simplex needs few pivots.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from h2decomp.common.arrays import Flags, Floats
from h2decomp.solve.lp import highs
from h2decomp.solve.lp.duality import Affine, near_signs, priced_limits, rounding, signs_within
from h2decomp.solve.lp.highs import LinearProgram, Outcome
from h2decomp.solve.lp.scaling import scales_of
from h2decomp.solve.problem import Cut
from h2decomp.solve.recourse.simplex import LpRecourse, new_simplex
from h2decomp.solve.runtime.threads import watched


class SharedMatrixRecourse(LpRecourse):
    """Any answer but a clear optimum is left to the general recourse, which finds the reason."""

    def __init__(
        self,
        program_of: Callable[[int], LinearProgram],
        names: Sequence[str],
        design_cost: Floats,
        held: range,
        is_random: Flags,
    ) -> None:
        """`is_random` marks the rows whose bounds differ between any scenarios, held or not."""
        super().__init__(program_of, names, design_cost)
        self._held, self._own_bases = held, dict[int, Any]()
        self._design: Floats | None = None
        if held:
            self._load(program_of(held[0]), is_random)

    def cut(self, scenario: int, design: Floats) -> Cut:
        return self.cuts([scenario], design)[0]

    def cuts(self, scenarios: Sequence[int], design: Floats) -> list[Cut]:
        solver, program, random = self._solver, self._program, self._random_rows
        self._move_to(design)
        sides = self._sides[np.array(scenarios) - self._held.start]
        moved = sides - self._taken[random]
        duals, costs = np.zeros((len(scenarios), len(program.row_lower))), {}
        for at, scenario in enumerate(watched(scenarios)):
            solver.changeRowsBounds(len(random), random, *moved[at])
            if scenario in self._own_bases:
                solver.setBasis(self._own_bases[scenario])
            if highs.run(solver) == Outcome.kOptimal and not highs.leans_on_tolerance(solver):
                self._own_bases[scenario] = solver.getBasis()
                duals[at], costs[at] = solver.getSolution().row_dual, solver.getObjectiveValue()
            else:
                solver.clearSolver()
        constants, slopes = self._dual_bounds(duals, sides, design)
        fixed = float(self._own_design_cost @ design) + self._offset
        return [
            Cut(self._money * (costs[at] + fixed), constants[at], slopes[at])
            if at in costs
            else self.solve(scenario, design)[0]
            for at, scenario in enumerate(scenarios)
        ]

    def _load(self, whole: LinearProgram, is_random: Flags) -> None:
        size = len(self.design_cost)
        scales = scales_of(whole, size)
        scaled, self._money = scales.apply(whole), scales.money
        self._offset = scaled.offset
        self._own_design_cost = scaled.cost[:size] - self.design_cost / scales.money
        rows = scaled.matrix.tocsr()
        # Rows on the design alone are constraints of the first stage, which every design meets.
        is_kept = is_random | scaled.second_stage_rows(size)
        self._linking = rows[is_kept][:, :size]
        self._program = scaled.second_stage(size, rows[:, size:], np.flatnonzero(is_kept))
        self._sizes = abs(self._program.matrix).T, abs(self._linking).T
        self._signs = near_signs(self._program.lower, self._program.upper)
        self._design_signs = signs_within(scaled.lower[:size], scaled.upper[:size])
        self._random_rows = np.flatnonzero(is_random[is_kept]).astype(np.int32)
        programs = map(self.program_of, self._held)
        self._sides = scales.rows[is_random] * np.array(
            [[one.row_lower[is_random], one.row_upper[is_random]] for one in programs]
        )
        self._solver = new_simplex()
        highs.load(self._solver, self._program)

    def _move_to(self, design: Floats) -> None:
        if self._design is not None and np.array_equal(design, self._design):
            return
        program, self._design = self._program, design.copy()
        self._taken = taken = self._linking @ design
        every = np.arange(len(taken), dtype=np.int32)
        self._solver.changeRowsBounds(
            len(every), every, program.row_lower - taken, program.row_upper - taken
        )

    def _dual_bounds(self, duals: Floats, random_sides: Floats, design: Floats) -> Affine:
        """The constants and slopes of the cuts that a row of prices for each scenario gives."""
        program, count = self._program, len(duals)
        sides = np.tile([program.row_lower, program.row_upper], (count, 1, 1))
        sides[:, :, self._random_rows] = random_sides
        duals, sides = priced_limits(duals, sides[:, 0], sides[:, 1])
        column_terms, slope_terms = ((sizes @ np.abs(duals).T).T for sizes in self._sizes)
        reduced = program.cost - (program.matrix.T @ duals.T).T
        reduced -= rounding(0) * self._signs * (np.abs(program.cost) + column_terms)
        reduced, bounds = priced_limits(reduced, program.lower, program.upper)
        parts = np.column_stack([np.full(count, self._offset), duals * sides, reduced * bounds])
        slopes = self._own_design_cost - (self._linking.T @ duals.T).T
        share = rounding(duals.shape[1])
        errors = Affine(
            share * np.abs(parts).sum(axis=1), share * (np.abs(self._own_design_cost) + slope_terms)
        )
        bound = Affine(parts.sum(axis=1), slopes).lowered(errors, self._design_signs, design)
        return Affine(self._money * bound.constant, self._money * bound.slope)
