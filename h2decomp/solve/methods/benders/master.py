"""The master problem: a model of the objective, built from cuts, that never overstates it.

Scenarios are pooled into groups. Each group has a column for its mean cost and one for its mean
excess over the value at risk, which is a column too. Decisions are scaled by their typical size
and costs by `cost_scale`, so that the solver's tolerances are relative ones.
"""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from h2decomp.common.arrays import Floats, Ints
from h2decomp.solve.lp import highs
from h2decomp.solve.lp.duality import priced_limits
from h2decomp.solve.lp.highs import Outcome
from h2decomp.solve.lp.scaling import row_factor
from h2decomp.solve.methods.benders.branching import Tree, takes_tree
from h2decomp.solve.problem import Cuts, TwoStageProblem

# Held to the same tolerance as the others, a longer row is kept more exactly.
_FEASIBILITY_ROW_LENGTH = 1e3
# Among equally near points, prefer the one that moves fewest decisions.
_WEIGHT_OF_TOTAL_MOVE = 0.1

MEAN, TAIL, FEASIBILITY = range(3)


@dataclass(frozen=True)
class Rows:
    """Pooled cuts, in the problem's own units. Each bounds `constant + slope @ x` from above:

    by its group's mean cost (`MEAN`), by its group's excess plus `tail_share` of the value at
    risk (`TAIL`), or by zero (`FEASIBILITY`).
    """

    kinds: Ints
    groups: Ints
    constants: Floats
    slopes: Floats
    tail_shares: Floats


@dataclass(frozen=True)
class Minimum:
    design: Floats
    value: float
    """No design in the region searched has a lower objective."""


class Master:
    def __init__(self, problem: TwoStageProblem, group_count: int, cost_scale: float) -> None:
        self.cost_scale = cost_scale
        self.rows: list[Rows] = []
        self._problem, self._first = problem, problem.first_stage
        count, size = len(problem.probabilities), len(self._first.names)
        risk, phases = problem.risk, problem.phases
        self.group_count = min(group_count, max(map(len, phases)))
        """The number of groups in each phase, unless that has fewer scenarios."""
        self._group_starts = np.unique(
            [
                one.start + np.arange(self.group_count) * len(one) // self.group_count
                for one in phases
            ]
        )
        group_count = len(self._group_starts)
        self._group_sizes = np.diff(self._group_starts, append=count)
        self._group_weights = np.add.reduceat(problem.probabilities, self._group_starts)
        self._scale = np.where(self._first.is_integer, 1.0, self._first.typical)
        self._design = np.arange(size, dtype=np.int32)
        self._values_at_risk = size + risk.phase_of(self._group_starts)
        self._means = size + risk.phase_count + np.arange(group_count)
        self._excesses = self._means + group_count

        beta = risk.tail_weight
        self._cost = np.concatenate(
            [
                self._first.cost * self._scale / cost_scale,
                beta * risk.phase_weights(problem.probabilities),
                (1 - beta) * self._group_weights,
                beta / (1 - risk.alpha) * self._group_weights,
            ]
        )
        first = self._first
        self._tree = Tree(first.is_integer, first.lower, first.upper) if takes_tree(first) else None
        # Two solvers, so that each keeps its own basis.
        self._bounding, self._projecting = self._new_solver(not self._tree), self._new_solver(True)
        every = np.arange(len(self._cost), dtype=np.int32)
        self._bounding.changeColsCost(len(every), every, self._cost)
        self._level_row = self._projecting.getNumRow()
        self._projecting.addRow(-np.inf, np.inf, len(every), every, self._cost)
        self._centre_rows = self._add_distance(self._projecting)

    def add(self, design: Floats, cuts: Cuts, tail_shares: Floats | None = None) -> None:
        """Aggregate the cuts of one design by group, and add them to the master problem."""
        self.add_rows(self._pool(design, cuts, tail_shares))

    def add_rows(self, rows: Rows) -> None:
        self.rows.append(rows)
        slopes = rows.slopes * self._scale
        is_feasibility, is_tail = rows.kinds == FEASIBILITY, rows.kinds == TAIL
        length = np.maximum(np.abs(slopes).max(axis=1), 1e-6 * np.abs(rows.constants))
        divisor = np.where(is_feasibility, length / _FEASIBILITY_ROW_LENGTH, self.cost_scale)
        own = np.where(is_tail, self._excesses[rows.groups], self._means[rows.groups])
        shared = np.tile(self._design, (len(own), 1))
        columns = np.column_stack([shared, self._values_at_risk[rows.groups], own])
        values = np.column_stack([-slopes / divisor[:, None], rows.tail_shares, ~is_feasibility])
        for solver in (self._bounding, self._projecting):
            _add_rows(solver, columns, values, rows.constants / divisor, np.inf)

    def minimum(self, around: Floats | None = None, radius: float = np.inf) -> Minimum | None:
        """The model's least value, within `radius` typical steps if given. `None` if unbounded."""
        lower, upper = self._first.lower, self._first.upper
        if around is not None:
            lower = np.maximum(lower, around - radius * self._first.typical)
            upper = np.minimum(upper, around + radius * self._first.typical)
        tree = self._tree
        if tree and around is not None:
            tree = Tree(self._first.is_integer, lower, upper)
        if (found := tree.minimum(self._least) if tree else self._least(lower, upper)) is None:
            return None
        if found[1] == np.inf:
            raise highs.failure(self._bounding, "the master problem")
        return Minimum(self._first.rounded_into_bounds(found[0]), found[1])

    def _least(self, lower: Floats, upper: Floats) -> tuple[Floats, float] | None:
        solver = self._bounding
        self._confine(solver, lower, upper)
        outcome = highs.run(solver)
        if outcome in (Outcome.kUnbounded, Outcome.kUnboundedOrInfeasible):
            return None
        if outcome == Outcome.kInfeasible:
            return lower, np.inf
        if outcome != Outcome.kOptimal:
            raise highs.failure(solver, "the master problem")
        solution, size = solver.getSolution(), len(lower)
        design = np.clip(np.array(solution.col_value[:size]) * self._scale, lower, upper)
        if self._first.is_integer.any() and not self._tree:
            return design, solver.getInfo().mip_dual_bound * self.cost_scale
        # A reduced cost within the solver's tolerance can still add up over a wide range.
        reduced = np.array(solution.col_dual[:size]) / self._scale
        reduced, room = priced_limits(reduced, lower - design, upper - design)
        return design, (solver.getObjectiveValue() + float(reduced @ room)) * self.cost_scale

    def nearest(self, centre: Floats, level: float, pins: Floats | float = np.nan) -> Floats | None:
        """The design nearest `centre` whose model value is at most `level`, if one is found.

        Decisions are held at `pins` wherever that is not NaN.
        """
        solver, at = self._projecting, centre / self._first.typical
        self._confine(solver, np.fmax(self._first.lower, pins), np.fmin(self._first.upper, pins))
        solver.changeRowBounds(self._level_row, -np.inf, level / self.cost_scale)
        for row, value in zip(self._centre_rows, at, strict=True):
            solver.changeRowBounds(row, value, value)
        return self._design_of(solver) if highs.run(solver) == Outcome.kOptimal else None

    def nearest_allowed(self, centre: Floats) -> Floats:
        """The design nearest `centre` that meets all constraints and feasibility cuts."""
        if (design := self.nearest(centre, np.inf)) is not None:
            return design
        if self._projecting.getModelStatus() == Outcome.kInfeasible:
            raise self._problem.infeasible()
        raise highs.failure(self._projecting, "the master problem")

    def _confine(self, solver: Any, lower: Floats, upper: Floats) -> None:
        solver.changeColsBounds(len(lower), self._design, lower / self._scale, upper / self._scale)

    def _design_of(self, solver: Any) -> Floats:
        scaled = np.array(solver.getSolution().col_value[: len(self._scale)])
        return self._first.rounded_into_bounds(scaled * self._scale)

    def _pool(self, design: Floats, cuts: Cuts, shares: Floats | None) -> Rows:
        probabilities, starts = self._problem.probabilities, self._group_starts
        affine = np.column_stack([cuts.constants, cuts.slopes])
        blocked = np.isinf(cuts.costs)
        is_whole = ~np.logical_or.reduceat(blocked, starts)
        parts: list[tuple[int, Ints, Floats, Floats]] = []

        def pool(kind: int, shares: Floats, wanted: Any) -> None:
            totals = np.where(self._group_weights > 0, self._group_weights, 1.0)
            weights = shares * probabilities / np.repeat(totals, self._group_sizes)
            pooled = np.add.reduceat(weights[:, None] * affine, starts)
            share = np.add.reduceat(weights, starts) * (kind == TAIL)
            parts.append((kind, np.flatnonzero(wanted), pooled[wanted], share[wanted]))

        pool(MEAN, 1.0 * ~blocked, is_whole)
        if self._problem.risk.tail_weight and not blocked.any():
            if shares is None:  # any shares from 0 to 1 give a valid cut
                shares = self._problem.risk.tail_shares(cuts.costs, probabilities)
            in_tail = np.add.reduceat(shares, starts)
            # A group that is wholly in or out of the tail is covered by its mean.
            is_split = (in_tail > 0) & (in_tail < self._group_sizes) & (self._group_sizes > 1)
            pool(TAIL, shares, is_split)
        if blocked.any():
            length = np.abs(cuts.slopes * self._first.typical).max(axis=1) + 1e-300
            depth = np.where(blocked, (cuts.constants + cuts.slopes @ design) / length, -np.inf)
            groups = np.flatnonzero(~is_whole)
            ends = starts + self._group_sizes
            deepest = [starts[g] + depth[starts[g] : ends[g]].argmax() for g in groups]
            parts.append((FEASIBILITY, groups, affine[deepest], np.zeros(len(groups))))
        pooled = np.concatenate([part[2] for part in parts])
        return Rows(
            kinds=np.concatenate([np.full(len(part[1]), part[0]) for part in parts]),
            groups=np.concatenate([part[1] for part in parts]),
            constants=pooled[:, 0],
            slopes=pooled[:, 1:],
            tail_shares=np.concatenate([part[3] for part in parts]),
        )

    def _new_solver(self, keeps_integers: bool) -> Any:
        solver = highs.new_highs(
            presolve="off",
            primal_feasibility_tolerance=1e-9,
            dual_feasibility_tolerance=1e-9,
            mip_feasibility_tolerance=1e-9,
            mip_rel_gap=1e-9,
            mip_abs_gap=1e-10,
            small_matrix_value=1e-12,
            **highs.FOR_SMALL_MIPS,
        )
        first, groups = self._first, len(self._means)
        free = np.full(self._problem.risk.phase_count + groups, np.inf)
        lower = np.concatenate([first.lower / self._scale, -free, np.zeros(groups)])
        upper = np.concatenate([first.upper / self._scale, free, np.full(groups, np.inf)])
        solver.addVars(len(lower), lower, upper)
        for column in np.flatnonzero(first.is_integer & keeps_integers):
            solver.changeColIntegrality(int(column), highspy.HighsVarType.kInteger)
        for rule in first.constraints:
            row = rule.coefficients * self._scale
            factor = row_factor(row)
            lowest, highest = factor * rule.lower, factor * rule.upper
            _add_rows(solver, self._design[None], factor * row[None], lowest, highest)
        links = np.column_stack([self._excesses, self._means, self._values_at_risk])
        _add_rows(solver, links, np.tile([1.0, -1.0, 1.0], (groups, 1)), 0.0, np.inf)
        return solver

    def _add_distance(self, solver: Any) -> range:
        """Minimise the longest move from the centre, in typical steps. Gives the centre's rows."""
        size, first_new = len(self._design), solver.getNumCol()
        new = np.arange(first_new, first_new + 2 * size + 1, dtype=np.int32)
        solver.addVars(len(new), np.zeros(len(new)), np.full(len(new), np.inf))
        solver.changeColsCost(len(new), new, np.append([_WEIGHT_OF_TOTAL_MOVE] * 2 * size, 1.0))
        up, down, longest = new[:size], new[size:-1], np.full(size, new[-1])
        ones = np.ones(size)
        moves = np.column_stack([up, down, longest])
        _add_rows(solver, moves, np.column_stack([-ones, -ones, ones]), 0.0, np.inf)
        first_row = solver.getNumRow()
        steps = np.column_stack([self._scale / self._first.typical, -ones, ones])
        _add_rows(solver, np.column_stack([self._design, up, down]), steps, 0.0, 0.0)
        return range(first_row, first_row + size)


def _add_rows(
    solver: Any, columns: Any, values: Floats, lower: Floats | float, upper: Floats | float
) -> None:
    count, kept = len(values), values != 0
    starts = np.concatenate([[0], np.cumsum(kept.sum(axis=1))[:-1]]).astype(np.int32)
    status = solver.addRows(
        count,
        np.zeros(count) + lower,
        np.zeros(count) + upper,
        int(kept.sum()),
        starts,
        columns[kept].astype(np.int32),
        values[kept],
    )
    if status == highspy.HighsStatus.kError:
        raise highs.failure(solver, "a cut with numbers that are too large")
