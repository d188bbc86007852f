"""The recourse of any linear model: its matrices, re-solved from the scenario's last basis."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.solve.lp import highs
from h2decomp.solve.lp.duality import Affine, near_signs, priced_limits, rounding, signs_within
from h2decomp.solve.lp.highs import LinearProgram, Outcome
from h2decomp.solve.lp.scaling import natural_sizes, scales_of
from h2decomp.solve.problem import Cut, Recourse
from h2decomp.solve.runtime.threads import PerThread, on_threads, threads_for

_TOLERANCE = 1e-8
_DEVEX = 1
# In natural sizes. A design that is nearer than this to a feasible one may count as feasible.
_NEGLIGIBLE_DEPTH = 1e-7
# A ray is no proof if more than this share of a column's terms falls on a limit that is not there.
_UNPAID = 1e-9
# Second stages are kept up to this many entries, rows and columns in all: some 250 MB.
_MOST_KEPT_SIZE = 15_000_000
# Rows and columns. A smaller program spends more time in Python than in HiGHS.
_LEAST_SIZE_FOR_THREADS = 3_000


@dataclass(frozen=True)
class _Limits:
    """The bounds of every row and column at one design."""

    design: Floats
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
        self.design_signs = signs_within(whole.lower[:size], whole.upper[:size])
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
        return _Limits(design, row_lower, row_upper, implied_lower, implied_upper, lower, upper)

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
        return _if_violated(self._bound(limits, duals, crossed, crossed, 0.0), limits.design)

    def optimality_cut(self, limits: _Limits, kept_duals: Floats) -> Affine:
        """The lower bound on the cost that these row prices give."""
        duals, reduced, _ = self._prices(kept_duals, self.program.cost)
        return self._bound(limits, duals, np.maximum(reduced, 0), np.maximum(-reduced, 0), 1.0)

    def feasibility_cut(self, limits: _Limits, ray: Floats) -> Cut | None:
        """The cut of these row prices, if they prove that the design cannot be run."""
        # A size that the cut forces to zero may be as large as its error over a tiny slope.
        wide: Any = ray.astype(np.longdouble)
        duals, reduced, terms = self._prices(wide, np.zeros_like(self.program.cost))
        unpaid = reduced - priced_limits(reduced, limits.lower, limits.upper)[0]
        if (np.abs(unpaid) > _UNPAID * terms.max(initial=0.0)).any():
            return None
        bound = self._bound(limits, duals, np.maximum(reduced, 0), np.maximum(-reduced, 0), 0.0)
        return _if_violated(bound, limits.design)

    def _prices(self, kept_duals: Floats, cost: Floats) -> tuple[Floats, Floats, Floats]:
        """The price of every row, the reduced costs less their rounding, and their terms."""
        program, duals = self.program, np.zeros(len(self.row_lower), kept_duals.dtype)
        kept_duals, _ = priced_limits(kept_duals, program.row_lower, program.row_upper)
        duals[self.kept_rows] = kept_duals
        sums, terms = _column_sums(program.matrix, kept_duals)
        terms += np.abs(cost)
        errors = rounding(0, duals.dtype) * terms * near_signs(program.lower, program.upper)
        return duals, cost - sums - errors, terms

    def _bound(
        self, limits: _Limits, duals: Floats, on_lower: Floats, on_upper: Floats, weight: float
    ) -> Affine:
        """`weight` is that of the costs which do not depend on the second stage."""
        products = [np.array([weight * self.offset])]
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
            products.append(prices[is_own] * own_bound[is_own])
        duals, sides = priced_limits(duals, self.row_lower, self.row_upper)
        parts = np.concatenate([*products, duals * sides])
        share, own_slope = rounding(np.count_nonzero(duals), duals.dtype), weight * self.design_cost
        sums, terms = _column_sums(self.linking, duals)
        errors = Affine(share * np.abs(parts).sum(), share * (terms + np.abs(own_slope)))
        cut = Affine(parts.sum(), own_slope - sums)
        return cut.lowered(errors, self.design_signs, limits.design)


def _column_sums(matrix: Any, prices: Floats) -> tuple[Floats, Floats]:
    """`prices @ matrix` and its terms. SciPy would build two new matrices for that."""
    width, lengths = matrix.shape[1], np.diff(matrix.indptr)
    if matrix.format == "csr":
        columns, products = matrix.indices, matrix.data * np.repeat(prices, lengths)
    else:
        columns, products = (
            np.repeat(np.arange(width), lengths),
            matrix.data * prices[matrix.indices],
        )
    sums, terms = np.zeros((2, width), prices.dtype)
    np.add.at(sums, columns, products)
    np.add.at(terms, columns, np.abs(products))
    return sums, terms


def _if_violated(bound: Affine, design: Floats) -> Cut | None:
    cut = Cut(np.inf, float(bound.constant), bound.slope.astype(np.float64))
    return cut if cut.constant + cut.slope @ design > 0 else None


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
        small_matrix_value=1e-12,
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
        self._design_sizes: dict[int, Floats] = {}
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
        found = self._optimum(scenario, stage, limits, program)
        if isinstance(found, Cut):
            return found, None
        # A penalty just below zero, within the tolerance, would count as a gain.
        own = np.clip(found.col_value, program.lower, program.upper)
        cost = float(program.cost @ own + stage.design_cost @ design) + stage.offset
        constant, slope = stage.optimality_cut(limits, np.array(found.row_dual))
        # So would any other limit that is broken within it. The cut proves what that saves.
        cost = max(cost, float(constant + slope @ design))
        cut = Cut(stage.money * cost, stage.money * float(constant), stage.money * slope)
        return cut, np.concatenate([design, own * stage.units])

    def _optimum(
        self, scenario: int, stage: SecondStage, limits: _Limits, program: LinearProgram
    ) -> Any:
        """HiGHS's solution, or a feasibility cut."""
        solver, outcome = self._highs, self._run(scenario, program)
        if outcome == Outcome.kUnbounded:
            raise InputError(
                f"scenario {stage.name}: unbounded. Its second stage can gain without limit at "
                "a fixed design. Bound the variables that earn."
            )
        if outcome not in (Outcome.kOptimal, Outcome.kModelEmpty):
            cut = self._cut_of_ray(stage, limits) if outcome == Outcome.kInfeasible else None
            return cut or self._least_violation(scenario, stage, limits, program)
        solution = solver.getSolution()
        if outcome == Outcome.kOptimal and highs.leans_on_tolerance(solver):
            # A tiny violation, such as a slow leak, can hide a design that is far from feasible.
            outcome = highs.run_strictly(solver, "primal")
            if outcome == Outcome.kOptimal:
                return solver.getSolution()
            cut = self._cut_of_ray(stage, limits) if outcome == Outcome.kInfeasible else None
            if cut and self._is_deep(scenario, cut, limits.design):
                return cut
        return solution

    def _least_violation(
        self, scenario: int, stage: SecondStage, limits: _Limits, program: LinearProgram
    ) -> Any:
        """Settle what HiGHS could not, by an LP that is always feasible and has modest prices."""
        solver, height = self._highs, len(program.row_lower)
        highs.load(solver, replace(program, cost=np.zeros_like(program.cost)))
        every, ones = np.arange(height, dtype=np.int32), np.ones(height)
        for sign in (1.0, -1.0):
            solver.addCols(height, ones, 0 * ones, np.inf * ones, height, every, every, sign * ones)
        if highs.run_strictly(solver, "primal", "dual") == Outcome.kOptimal:
            solution, is_slight = solver.getSolution(), solver.getObjectiveValue() <= _TOLERANCE
            cut = stage.feasibility_cut(limits, np.array(solution.row_dual))
            if cut and (not is_slight or self._is_deep(scenario, cut, limits.design)):
                return cut
            if is_slight:
                # Prices that belong to wider rows still give a valid cut.
                lower, upper = program.row_lower - _TOLERANCE, program.row_upper + _TOLERANCE
                highs.load(solver, replace(program, row_lower=lower, row_upper=upper))
                if highs.run(solver) == Outcome.kOptimal:
                    return solver.getSolution()
        highs.load(solver, program)
        highs.run(solver)
        raise highs.failure(solver, f"scenario {stage.name}")

    def _is_deep(self, scenario: int, cut: Cut, design: Floats) -> bool:
        """Whether the design would have to change by more than rounding to meet the cut."""
        if scenario not in self._design_sizes:
            sizes = natural_sizes(self.program_of(scenario))[1]
            self._design_sizes[scenario] = sizes[: len(design)].copy()
        length = np.abs(cut.slope * (self._design_sizes[scenario] + np.abs(design))).max()
        return bool(cut.constant + cut.slope @ design > _NEGLIGIBLE_DEPTH * length > 0)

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

    def _cut_of_ray(self, stage: SecondStage, limits: _Limits) -> Cut | None:
        _, has_ray, ray = self._highs.getDualRay()
        return stage.feasibility_cut(limits, np.asarray(ray)) if has_ray else None
