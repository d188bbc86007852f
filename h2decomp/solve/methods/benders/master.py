"""The master problem: a model of the objective, built from cuts, that never overstates it.

Scenarios are pooled into groups. Each group has a column for its mean cost and one for its mean
excess over the value at risk, which is a column too. Decisions are scaled by their typical size
and costs by `cost_scale`, so that the solver's tolerances are relative ones.
"""

from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import highspy
import numpy as np

from h2decomp.common import stopping
from h2decomp.common.arrays import Floats, Ints
from h2decomp.solve.lp import highs
from h2decomp.solve.lp.duality import Affine
from h2decomp.solve.lp.highs import Outcome
from h2decomp.solve.lp.sparse_rows import SparseRows
from h2decomp.solve.methods.benders.branching import Minimum, Tree, takes_tree
from h2decomp.solve.methods.benders.proof import FEASIBILITY, MEAN, TAIL, Costs, Proof
from h2decomp.solve.methods.cleaning import cleaned, lengths_of
from h2decomp.solve.problem import Cuts, TwoStageProblem

if TYPE_CHECKING:
    from h2decomp.solve.methods.benders.projection import Projection

_TOLERANCE = 1e-9
# Held to the same tolerance as the others, a longer row is kept more exactly.
_FEASIBILITY_ROW_LENGTH = 1e3
# In typical steps. A design that lies further beyond a feasibility cut cannot be run.
_EXCLUDED = 1e-6
# Among equally near points, prefer the one that moves fewest decisions.
_WEIGHT_OF_TOTAL_MOVE = 0.1
# The nearest whole design only steers, so it is not worth a long proof that none is nearer.
_NODES_FOR_NEAREST = 200
# From so many decisions on, the nearest design is sought in the Euclidean norm.
_LEAST_FOR_EUCLIDEAN = 1000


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
        costs = Costs(
            design=self._first.cost * self._scale / cost_scale,
            values_at_risk=beta * risk.phase_weights(problem.probabilities),
            means=(1 - beta) * self._group_weights,
            excesses=beta / (1 - risk.alpha) * self._group_weights,
        )
        self._cost = np.concatenate(astuple(costs))
        first = self._first
        self._rules = first.rows.in_units(self._scale)
        self._proof = Proof(costs, self._rules, risk.phase_of(self._group_starts))
        self._tree = Tree(first.is_integer, first.lower, first.upper) if takes_tree(first) else None
        self._is_mip = bool(first.is_integer.any()) and not self._tree
        # Two solvers, so that each keeps its own basis.
        self._bounding, self._projecting = self._new_solver(self._is_mip), self._new_solver(True)
        every = np.arange(len(self._cost), dtype=np.int32)
        self._bounding.changeColsCost(len(every), every, self._cost)
        self._level_row = self._projecting.getNumRow()
        self._projecting.addRow(-np.inf, np.inf, len(every), every, self._cost)
        self._centre_rows = self._add_distance(self._projecting)
        self._costs = costs

    def add(self, design: Floats, cuts: Cuts, tail_shares: Floats | None = None) -> None:
        """Aggregate the cuts of one design by group, and add them to the master problem."""
        self.add_rows(self._pool(design, cuts, tail_shares))

    def add_rows(self, rows: Rows) -> None:
        self.rows.append(rows)
        is_feasibility, is_tail = rows.kinds == FEASIBILITY, rows.kinds == TAIL
        slopes = rows.slopes * self._scale
        length = np.maximum(np.abs(slopes).max(axis=1), 1e-6 * np.abs(rows.constants))
        length[length == 0] = 1.0
        divisor = np.where(is_feasibility, length / _FEASIBILITY_ROW_LENGTH, self.cost_scale)
        scaled = Affine(rows.constants / divisor, slopes / divisor[:, None])
        self._proof.add(rows.kinds, rows.groups, rows.tail_shares, scaled)
        own = np.where(is_tail, self._excesses[rows.groups], self._means[rows.groups])
        shared = np.broadcast_to(self._design, slopes.shape)
        columns = np.column_stack([shared, self._values_at_risk[rows.groups], own])
        values = np.column_stack([-scaled.slope, rows.tail_shares, ~is_feasibility])
        new = _rows_of(columns, values, scaled.constant, np.inf)
        for solver in (self._bounding, self._projecting):
            _add_rows(solver, new)

    def excludes(self, design: Floats) -> bool:
        """Whether a feasibility cut shows that the design cannot be run."""
        return self._proof.violation(design / self._scale) > _EXCLUDED * _FEASIBILITY_ROW_LENGTH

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
        if found.value == np.inf:
            raise highs.failure(self._bounding, "the master problem")
        return replace(found, design=self._first.rounded_into_bounds(found.design))

    def bound_so_far(self) -> float:
        """What a search for the minimum over all designs had proved when it was abandoned."""
        if self._is_mip:
            return float(self._bounding.getInfo().mip_dual_bound * self.cost_scale)
        return self._tree.bound if self._tree else -np.inf

    def _least(self, lower: Floats, upper: Floats) -> Minimum | None:
        solver, box = self._bounding, (lower / self._scale, upper / self._scale)
        self._confine(solver, lower, upper)
        outcome = highs.run(solver)
        if outcome in (Outcome.kUnbounded, Outcome.kUnboundedOrInfeasible):
            return None
        if outcome == Outcome.kInfeasible:
            _, has_ray, ray = (None, False, ()) if self._is_mip else solver.getDualRay()
            is_proven = has_ray and self._proof.is_empty(np.asarray(ray), *box)
            return Minimum(lower, np.inf, np.inf if is_proven else -np.inf)
        if outcome != Outcome.kOptimal:
            raise highs.failure(solver, "the master problem")
        solution = solver.getSolution()
        point = np.array(solution.col_value[: len(lower)])
        design = np.clip(point * self._scale, lower, upper)
        if self._is_mip:
            return Minimum(design, self.bound_so_far(), self.bound_so_far())
        bound = self._proof.bound(np.array(solution.row_dual), *box, point)
        return Minimum(
            design, solver.getObjectiveValue() * self.cost_scale, bound * self.cost_scale
        )

    def nearest(self, centre: Floats, level: float, pins: Floats | float = np.nan) -> Floats | None:
        """The design nearest `centre` whose model value is at most `level`, if one is found.

        Decisions are held at `pins` wherever that is not NaN.
        """
        if level < np.inf and np.isnan(pins).all() and self._euclidean:
            point = self._euclidean.nearest(
                self._proof.cuts, centre / self._scale, level / self.cost_scale
            )
            if point is not None:
                design = self._first.rounded_into_bounds(point * self._scale)
                is_allowed = self._proof.violation(design / self._scale) <= _TOLERANCE
                if is_allowed and self._first.meets_constraints(design):
                    return design
            stopping.check()
        solver, at, rows = self._projecting, centre / self._first.typical, self._centre_rows
        self._confine(solver, np.fmax(self._first.lower, pins), np.fmin(self._first.upper, pins))
        solver.changeRowBounds(self._level_row, -np.inf, level / self.cost_scale)
        solver.changeRowsBounds(len(rows), rows, at, at)
        if not self._first.is_integer.any():
            return self._design_of(solver) if highs.run(solver) == Outcome.kOptimal else None
        try:
            highs.run(solver, lambda search: search.mip_node_count >= _NODES_FOR_NEAREST)
        except stopping.AbandonedError:
            if not highs.has_solution(solver):
                raise
        return self._design_of(solver) if highs.has_solution(solver) else None

    def nearest_allowed(self, centre: Floats) -> Floats:
        """The design nearest `centre` that meets all constraints and feasibility cuts."""
        if (design := self.nearest(centre, np.inf)) is not None:
            return design
        if self._projecting.getModelStatus() == Outcome.kInfeasible:
            raise self._problem.infeasible()
        raise highs.failure(self._projecting, "the master problem")

    @cached_property
    def _euclidean(self) -> "Projection | None":
        first = self._first
        if len(first.names) < _LEAST_FOR_EUCLIDEAN or first.is_integer.any():
            return None
        from h2decomp.solve.methods.benders.projection import Projection

        phases = self._problem.risk.phase_of(self._group_starts)
        box = first.lower / self._scale, first.upper / self._scale
        return Projection(self._costs, self._rules, phases, *box)

    def _confine(self, solver: Any, lower: Floats, upper: Floats) -> None:
        solver.changeColsBounds(len(lower), self._design, lower / self._scale, upper / self._scale)

    def _design_of(self, solver: Any) -> Floats:
        scaled = np.array(solver.getSolution().col_value[: len(self._scale)])
        return self._first.rounded_into_bounds(scaled * self._scale)

    def _pool(self, design: Floats, cuts: Cuts, shares: Floats | None) -> Rows:
        probabilities, starts = self._problem.probabilities, self._group_starts
        blocked = np.isinf(cuts.costs)
        affine = np.column_stack([cuts.constants, cuts.slopes])
        affine[np.isneginf(cuts.constants), 0] = -1.0  # abandoned
        is_whole = ~np.logical_or.reduceat(blocked, starts)
        parts: list[tuple[Ints, Ints, Floats, Floats, Floats]] = []

        def pool(kind: int, shares: Floats, wanted: Any) -> None:
            totals = np.where(self._group_weights > 0, self._group_weights, 1.0)
            weights = shares * probabilities / np.repeat(totals, self._group_sizes)
            weighted, groups = weights[:, None] * affine, np.flatnonzero(wanted)
            pooled, terms = (np.add.reduceat(x, starts)[groups] for x in (weighted, abs(weighted)))
            share = np.add.reduceat(weights, starts)[groups] * (kind == TAIL)
            parts.append((np.full(len(groups), kind), groups, pooled, terms, share))

        pool(MEAN, 1.0 * ~blocked, is_whole)
        if self._problem.risk.tail_weight and not blocked.any():
            if shares is None:  # any shares from 0 to 1 give a valid cut
                shares = self._problem.risk.tail_shares(cuts.costs, probabilities)
            in_tail = np.add.reduceat(shares, starts)
            # A group that is wholly in or out of the tail is covered by its mean.
            is_split = (in_tail > 0) & (in_tail < self._group_sizes) & (self._group_sizes > 1)
            pool(TAIL, shares, is_split)
        if blocked.any():
            length = lengths_of(self._first, cuts.slopes) + 1e-100
            depth = np.where(blocked, (cuts.constants + cuts.slopes @ design) / length, -np.inf)
            groups = np.flatnonzero(np.maximum.reduceat(depth, starts) > -np.inf)
            ends = starts + self._group_sizes
            deepest = affine[[starts[g] + depth[starts[g] : ends[g]].argmax() for g in groups]]
            kinds = np.full(len(groups), FEASIBILITY)
            parts.append((kinds, groups, deepest, abs(deepest), np.zeros(len(groups))))
        kinds, groups, sums, terms, tail_shares = map(np.concatenate, zip(*parts, strict=True))
        pooled = cleaned(
            self._first,
            design,
            Affine(sums[:, 0], sums[:, 1:]),
            kinds == FEASIBILITY,
            Affine(terms[:, 0], terms[:, 1:]),
            int(self._group_sizes.max()),
        )
        return Rows(kinds, groups, *pooled, tail_shares)

    def _new_solver(self, keeps_integers: bool) -> Any:
        solver = highs.new_highs(
            presolve="off",
            primal_feasibility_tolerance=_TOLERANCE,
            dual_feasibility_tolerance=_TOLERANCE,
            mip_feasibility_tolerance=_TOLERANCE,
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
        if len(whole := self._design[first.is_integer & keeps_integers]):
            kinds = np.full(len(whole), highspy.HighsVarType.kInteger, dtype=np.uint8)
            solver.changeColsIntegrality(len(whole), whole, kinds)
        _add_rows(solver, self._rules)
        links = np.column_stack([self._excesses, self._means, self._values_at_risk])
        _add_rows(solver, _rows_of(links, np.tile([1.0, -1.0, 1.0], (groups, 1)), 0.0, np.inf))
        return solver

    def _add_distance(self, solver: Any) -> Any:
        """Minimise the longest move from the centre, in typical steps. Gives the centre's rows."""
        size, first_new = len(self._design), solver.getNumCol()
        new = np.arange(first_new, first_new + 2 * size + 1, dtype=np.int32)
        solver.addVars(len(new), np.zeros(len(new)), np.full(len(new), np.inf))
        solver.changeColsCost(len(new), new, np.append([_WEIGHT_OF_TOTAL_MOVE] * 2 * size, 1.0))
        up, down, longest = new[:size], new[size:-1], np.full(size, new[-1])
        ones = np.ones(size)
        moves = np.column_stack([up, down, longest])
        _add_rows(solver, _rows_of(moves, np.column_stack([-ones, -ones, ones]), 0.0, np.inf))
        first_row = solver.getNumRow()
        steps = np.column_stack([self._scale / self._first.typical, -ones, ones])
        _add_rows(solver, _rows_of(np.column_stack([self._design, up, down]), steps, 0.0, 0.0))
        return np.arange(first_row, first_row + size, dtype=np.int32)


def _rows_of(columns: Any, values: Floats, lower: Floats | float, upper: float) -> SparseRows:
    kept, zeros = values != 0, np.zeros(len(values))
    starts = np.append(0, np.cumsum(kept.sum(axis=1)))
    width = int(columns.max(initial=-1)) + 1
    return SparseRows(starts, columns[kept], values[kept], zeros + lower, zeros + upper, width)


def _add_rows(solver: Any, rows: SparseRows) -> None:
    starts, columns = rows.starts[:-1].astype(np.int32), rows.columns.astype(np.int32)
    status = solver.addRows(
        len(rows), rows.lower, rows.upper, len(columns), starts, columns, rows.values
    )
    if status == highspy.HighsStatus.kError:
        raise highs.failure(solver, "a cut with numbers that are too large")
