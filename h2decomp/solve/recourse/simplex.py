"""The recourse of any linear model: its matrices, re-solved from the scenario's last basis."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.solve.lp import highs
from h2decomp.solve.lp.duality import priced_limits
from h2decomp.solve.lp.highs import LinearProgram, Outcome
from h2decomp.solve.lp.scaling import scales_of
from h2decomp.solve.problem import Cut, Recourse
from h2decomp.solve.runtime.threads import PerThread, on_threads, threads_for

_TOLERANCE = 1e-8
_DEVEX = 1
# Second stages are kept up to this many entries, rows and columns in all: some 250 MB.
_MOST_KEPT_SIZE = 15_000_000
# Rows and columns. A smaller program spends more time in Python than in HiGHS.
_LEAST_SIZE_FOR_THREADS = 3_000


@dataclass(frozen=True)
class _Limits:
    """The bounds of every row and column at one design."""

    row_lower: Floats
    row_upper: Floats
    implied_lower: Floats
    """The bounds that rows with a single variable imply for that variable."""
    implied_upper: Floats
    lower: Floats
    upper: Floats


class SecondStage:
    """A scenario's LP with the design moved to the right-hand side.

    A row with one second-stage variable becomes a bound on it. That leaves a plant with a third
    of its rows, which presolve cannot do for a warm start.
    """

    def __init__(self, name: str, whole: LinearProgram, design_cost: Floats) -> None:
        size = len(design_cost)
        self.name, self.offset = name, whole.offset
        self.design_cost = whole.cost[:size] - design_cost
        self.linking = whole.matrix[:, :size].tocsr()
        self.row_lower, self.row_upper = whole.row_lower, whole.row_upper
        own = whole.matrix[:, size:].tocsr()
        own.eliminate_zeros()
        lengths = np.diff(own.indptr)
        self.empty_rows = np.flatnonzero(lengths == 0)
        self.bound_rows = np.flatnonzero(lengths == 1)
        self.kept_rows = np.flatnonzero(lengths > 1)
        self.bound_columns = own.indices[own.indptr[self.bound_rows]]
        self.bound_factors = own.data[own.indptr[self.bound_rows]]
        self.program = whole.second_stage(size, own, self.kept_rows)

    def limits(self, design: Floats) -> _Limits:
        taken = self.linking @ design
        row_lower, row_upper = self.row_lower - taken, self.row_upper - taken
        ends = np.array([row_lower[self.bound_rows], row_upper[self.bound_rows]])
        ends /= self.bound_factors
        implied_lower, implied_upper = ends.min(axis=0), ends.max(axis=0)
        lower, upper = self.program.lower.copy(), self.program.upper.copy()
        np.maximum.at(lower, self.bound_columns, implied_lower)
        np.minimum.at(upper, self.bound_columns, implied_upper)
        return _Limits(row_lower, row_upper, implied_lower, implied_upper, lower, upper)

    def at(self, limits: _Limits) -> LinearProgram:
        return replace(
            self.program,
            lower=np.minimum(limits.lower, limits.upper),
            upper=limits.upper,
            row_lower=limits.row_lower[self.kept_rows],
            row_upper=limits.row_upper[self.kept_rows],
        )

    def plain_conflict(self, limits: _Limits) -> Cut | None:
        """A feasibility cut that needs no solver: from a row on the design, or crossed bounds."""
        duals = np.zeros(len(self.row_lower))
        rows = self.empty_rows
        duals[rows] = 1.0 * (limits.row_lower[rows] > _TOLERANCE)
        duals[rows] -= limits.row_upper[rows] < -_TOLERANCE
        crossed = (limits.lower > limits.upper + _TOLERANCE).astype(np.float64)
        if not (duals.any() or crossed.any()):
            return None
        return Cut(np.inf, *self._bound(limits, duals, crossed, crossed))

    def dual_bound(self, limits: _Limits, kept_duals: Floats, cost: Floats) -> tuple[float, Floats]:
        """The lower bound on `cost @ y` that these row prices give, as constant and slope."""
        duals = np.zeros(len(self.row_lower))
        duals[self.kept_rows] = kept_duals
        reduced = cost - self.program.matrix.T @ kept_duals
        return self._bound(limits, duals, np.maximum(reduced, 0), np.maximum(-reduced, 0))

    def _bound(
        self, limits: _Limits, duals: Floats, on_lower: Floats, on_upper: Floats
    ) -> tuple[float, Floats]:
        constant = 0.0
        for prices, implied, bound, own_bound in (
            (on_lower, limits.implied_lower, limits.lower, self.program.lower),
            (-on_upper, limits.implied_upper, limits.upper, self.program.upper),
        ):
            # A bound's price goes to one of the rows that set it, unless it is the column's own.
            setter = np.full(len(bound), -1)
            sets = np.flatnonzero(implied == bound[self.bound_columns])
            setter[self.bound_columns[sets]] = sets
            is_own = bound == own_bound
            rows = setter[~is_own]
            np.add.at(duals, self.bound_rows[rows], prices[~is_own] / self.bound_factors[rows])
            is_own &= np.isfinite(own_bound)
            constant += float(prices[is_own] @ own_bound[is_own])
        duals, sides = priced_limits(duals, self.row_lower, self.row_upper)
        return constant + float(duals @ sides), -(self.linking.T @ duals)


class ScaledStage(SecondStage):
    """A second stage in the solver's units. Only the design keeps its own."""

    def __init__(self, name: str, whole: LinearProgram, design_cost: Floats) -> None:
        scales = scales_of(whole, len(design_cost))
        self.money, self.units = scales.money, scales.columns[len(design_cost) :]
        super().__init__(name, scales.apply(whole), design_cost / scales.money)


def new_simplex() -> Any:
    return highs.new_highs(
        presolve="off",
        # Steepest-edge weights would be worked out afresh at every warm start.
        simplex_dual_edge_weight_strategy=_DEVEX,
        primal_feasibility_tolerance=_TOLERANCE,
    )


class LpRecourse(Recourse):
    """One solver for each thread, and one basis for each scenario."""

    is_expensive = True

    def __init__(
        self, program_of: Callable[[int], LinearProgram], names: Sequence[str], design_cost: Floats
    ) -> None:
        """`program_of` gives a held scenario's whole program, with the design's columns first."""
        self.program_of, self._names, self.design_cost = program_of, names, design_cost
        self._stages: dict[int, ScaledStage] = {}
        self._kept_size = 0
        self._bases: dict[int, Any] = {}
        self._last: tuple[tuple[int, int], Any] | None = None
        self._solvers, self._is_in_batch = PerThread(new_simplex), False

    @property
    def _highs(self) -> Any:
        return self._solvers.value

    def stage_of(self, scenario: int) -> ScaledStage:
        # Scenarios are visited in turn, so keeping the first ones beats keeping the latest.
        if scenario in self._stages:
            return self._stages[scenario]
        whole = self.program_of(scenario)
        stage = ScaledStage(self._names[scenario], whole, self.design_cost)
        if self._kept_size < _MOST_KEPT_SIZE:
            self._stages[scenario] = stage
            self._kept_size += whole.matrix.nnz + sum(whole.matrix.shape)
        return stage

    def cut(self, scenario: int, design: Floats) -> Cut:
        return self.solve(scenario, design)[0]

    def cuts(self, scenarios: Sequence[int], design: Floats) -> list[Cut]:
        """A scenario without a basis starts from the first one's, whichever thread takes it."""
        is_warm = self._last and self._bases.keys() >= set(scenarios)
        first = [] if is_warm else [self.cut(at, design) for at in scenarios[:1]]
        self._is_in_batch = True
        try:
            with threads_for(sum(self._last[0]) if self._last else 0, _LEAST_SIZE_FOR_THREADS):
                return first + on_threads(lambda at: self.cut(at, design), scenarios[len(first) :])
        finally:
            self._is_in_batch = False

    def solve(
        self, scenario: int, design: Floats, at_vertex: bool = True
    ) -> tuple[Cut, Floats | None]:
        """The cut and, if the design is feasible, all variables' values, the design's first.

        Simplex always ends at a vertex. Other methods are quicker if `at_vertex` is false.
        """
        stage = self.stage_of(scenario)
        limits = stage.limits(design)
        if conflict := stage.plain_conflict(limits):
            return conflict, None
        program = stage.at(limits)
        outcome = self._run(scenario, program)
        if outcome == Outcome.kInfeasible:
            return self._feasibility_cut(stage, limits, design), None
        if outcome == Outcome.kUnbounded:
            raise InputError(
                f"scenario {stage.name}: unbounded. Its second stage can gain without limit at "
                "a fixed design. Bound the variables that earn."
            )
        if outcome not in (Outcome.kOptimal, Outcome.kModelEmpty):
            raise highs.failure(self._highs, f"scenario {stage.name}")
        solution = self._highs.getSolution()
        # A penalty just below zero, within the tolerance, would count as a gain.
        own = np.clip(solution.col_value, program.lower, program.upper)
        cost = stage.money * (float(program.cost @ own + stage.design_cost @ design) + stage.offset)
        values = np.concatenate([design, own * stage.units])
        constant, slope = stage.dual_bound(limits, np.array(solution.row_dual), program.cost)
        constant, slope = constant + stage.offset, slope + stage.design_cost
        return Cut(cost, stage.money * constant, stage.money * slope), values

    def _run(self, scenario: int, program: LinearProgram) -> Any:
        highs.load(self._highs, program)
        if scenario in self._bases:
            self._highs.setBasis(self._bases[scenario])
        elif self._last and self._last[0] == program.matrix.shape:
            self._highs.setBasis(self._last[1])
        outcome = highs.run(self._highs)
        if outcome == Outcome.kOptimal:
            self._bases[scenario] = self._highs.getBasis()
            if not self._is_in_batch:
                self._last = program.matrix.shape, self._bases[scenario]
        return outcome

    def _feasibility_cut(self, stage: SecondStage, limits: _Limits, design: Floats) -> Cut:
        _, has_ray, ray = self._highs.getDualRay()
        no_cost = np.zeros_like(stage.program.cost)
        if has_ray:
            constant, slope = stage.dual_bound(limits, np.asarray(ray), no_cost)
            if constant + slope @ design > 0:
                return Cut(np.inf, constant, slope)
        raise highs.failure(self._highs, f"why scenario {stage.name} cannot be run")
