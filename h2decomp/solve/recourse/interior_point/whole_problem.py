"""The interior point on the extensive form, with each rank working on its own scenarios.

The extensive form is block-angular. A Newton step factors every scenario's block alone and sums
their Schur complements on the design, as PIPS-IPM and OOPS do. The design's own bounds and
constraints are one more block, which has no variables.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.linalg

from h2decomp.common.arrays import Flags, Floats
from h2decomp.solve.problem import TwoStageProblem
from h2decomp.solve.recourse.interior_point import mehrotra
from h2decomp.solve.recourse.interior_point.standard_form import Block, Point
from h2decomp.solve.recourse.interior_point.system import Group, System
from h2decomp.solve.recourse.interior_point.tables import Measures, Reach
from h2decomp.solve.runtime.threads import on_threads

# A scenario may step this many times as far as the slowest, in the primal and in the dual. The
# residual that this leaves in the design's equations is made up by later steps.
_LEADS = np.array([3.0, 10.0])
# Each scenario's barrier follows its weight in the risk measure, by this share of the way a step.
_REWEIGHTING, _LEAST_RISK_WEIGHT = 0.3, 1.0
_MOST_FINISHING_STEPS = 20


class Standing(NamedTuple):
    """How far the whole problem is from its solution. It is the same on all ranks."""

    complementarity: float
    residuals: float
    """What the primal, the dual and the design's residuals are worth."""
    size: float
    """Of the objective."""
    gap: float
    """All of these together, as a share of the objective."""
    error: float


class WholeProblem:
    """`groups` hold the rank's `scenarios` in that order, and then the design's own block."""

    def __init__(
        self, problem: TwoStageProblem, groups: Sequence[Group], scenarios: Sequence[int]
    ) -> None:
        first, risk, self._ranks = problem.first_stage, problem.risk, problem.ranks
        self._groups, self._size = groups, len(first.names)
        self._beta = beta = risk.tail_weight
        self._in_tail = beta / (1 - risk.alpha)
        self._chances = np.append(problem.probabilities[list(scenarios)], 0.0)
        self._weights = np.append(self._chances[:-1], 1 / problem.ranks.size)
        self.blocks = [block for group in groups for block in group.blocks]
        self._cost_scale = self.blocks[-1].cost_scale
        means = self._ranks.sum_all(self._chances @ np.array(on_threads(_summary, self.blocks)))
        # Costs are sums over the second stage, so that is the scale of the value at risk.
        self._cost_sum, constant = means[:2]
        running_cost, limit_counts = np.split(means[2:], 2)

        def with_risk(vector: Floats, at_risk: Floats | float) -> Floats:
            return np.append(vector, np.full(risk.phase_count, at_risk)) if beta else vector

        own_cost = first.cost / self._cost_scale
        self._start = mehrotra.start_design(first, own_cost + running_cost, limit_counts)
        self._is_free: Flags = with_risk(first.upper - first.lower, 1.0) > 0
        self._fixed = np.where(self._is_free[: self._size], 0.0, self._start)
        self._scale = with_risk(first.typical, self._cost_sum) * self._is_free
        self._units = self._scale * with_risk(np.ones(self._size), self._cost_scale)
        design_cost = own_cost + (1 - beta) * running_cost
        self._constant = (1 - beta) * constant + design_cost @ self._fixed
        at_risk_cost = beta * risk.phase_weights(problem.probabilities)
        self._cost = with_risk(design_cost, at_risk_cost) * self._scale
        self._design = self._scaled(with_risk(self._start, 0.0))
        self._system: System
        self.course = mehrotra.Course()

    @property
    def decisions(self) -> Floats:
        """The design and then the values at risk, in the problem's own units."""
        values: Floats = self._design * self._units
        values[: self._size] += self._fixed
        return values

    def build(self, stored: tuple[Floats, list[Point]] | None) -> None:
        """Local work, which may run out of memory. `stored` gives the decisions and points."""
        groups = [Group(parts, list(map(self._weighted, own))) for parts, own in self._groups]
        self._system = system = System(groups, self._fixed, self._scale)
        if stored:
            self._design = self._scaled(stored[0])

        def load(at: int) -> None:
            system.load(at, stored[1][at] if stored else self._start_of(system.blocks[at]))

        on_threads(load, range(len(self.blocks)))

    def point(self, at: int) -> Point:
        return self._system.point(at)

    def risk_weights(self) -> tuple[Floats, Floats]:
        """Each scenario's weight for a unit of probability, and its share that is in the tail."""
        duals = self._system.excess_duals().clip(0, self._in_tail)
        return 1 - self._beta + duals, duals / (self._in_tail or 1.0)

    @np.errstate(all="ignore")
    def solve(self, report: Callable[[int, Standing], bool]) -> Standing | None:
        """End at the best iterate, or at the last if `report` says to stop. All ranks call this."""
        system, course, best = self._system, self.course, None
        barrier = self._sum(np.array([one.form.barrier_weights.sum() for one in self.blocks]))
        steps, shares = np.zeros((2, len(self.blocks))), np.ones(len(self.blocks))
        for iteration in range(mehrotra.MOST_ITERATIONS):
            measures = system.advance(steps, self._design)
            residual = self._cost - self._ranks.sum_all(system.prices(self._weights))
            now = self._standing(measures, residual)
            if is_best := course.improves(now.gap, now.error):
                best = now, self._design
            if now.error < np.inf and report(iteration, now):
                return now
            if course.is_over:
                break
            if is_best:
                system.remember()
            if best and not now.error < np.inf:
                system.recall()
                self._design, steps = best[1], np.zeros_like(steps)
                continue
            solve_design = self._design_solver()
            _, reach = self._direction(solve_design, residual)
            change = self._sum(mehrotra.predicted_change(reach))
            target = mehrotra.centring(now.complementarity, change, now.residuals, now.size) / max(
                barrier, 1
            )
            if self._beta:
                shares *= (self.risk_weights()[0].clip(_LEAST_RISK_WEIGHT) / shares) ** _REWEIGHTING
                shares /= self._mean(shares)
            system.aim(target * shares)
            d_design, reach = self._direction(solve_design, residual)
            steps = mehrotra.step_lengths(reach, course.boldness)
            steps[0, -1] = self._mean(steps[0])
            self._design = self._design + steps[0, -1] * d_design
        else:
            is_best = False
        if best and not is_best:
            system.recall()
            self._design = best[1]
        return best and best[0]

    @np.errstate(all="ignore")
    def finish(
        self, design: Floats, scenarios: list[int], is_accepted: Callable[[int, Point], bool]
    ) -> None:
        """Step these scenarios on until they are feasible at a very near design. This is local."""
        system, still = self._system, np.zeros(len(self._design))
        scaled = self._scaled(np.append(design, self.decisions[self._size :]))
        system.is_active = np.isin(np.arange(len(self.blocks)), scenarios)
        barriers = np.array([one.form.barrier_weights.sum() for one in self.blocks]).clip(1)
        system.forget_direction()
        now = system.advance(np.zeros((2, len(self.blocks))), scaled)
        for _ in range(_MOST_FINISHING_STEPS):
            change = mehrotra.predicted_change(system.direction(still))
            target = mehrotra.centring(now.complementarity, change, now.infeasibility_cost, 0.0)
            # The products must first make room for the violations.
            system.aim(np.maximum(target, now.infeasibility_cost) / barriers)
            steps = mehrotra.step_lengths(system.direction(still), mehrotra.BOLDNESS)
            now = system.advance(steps * system.is_active, scaled)
            left = np.flatnonzero(system.is_active).tolist()
            system.is_active[left] = on_threads(
                lambda at: not is_accepted(at, system.point(at)), left
            )
            if not system.is_active.any():
                return

    def _scaled(self, decisions: Floats) -> Floats:
        return np.where(self._is_free, decisions / np.where(self._is_free, self._units, 1.0), 0.0)

    def _weighted(self, block: Block) -> Block:
        is_excess = block.form.columns == block.form.program_width
        return replace(
            block, cost=np.where(is_excess, self._in_tail, (1 - self._beta) * block.cost)
        )

    def _start_of(self, block: Block) -> Point:
        point, cvar = mehrotra.start(block, self._start), block.form.cvar_constraints
        if len(cvar):  # as if every scenario were equally likely to lie in the tail
            point.slack[cvar] = point.slack[cvar[0]] + self._cost_sum
            point.dual[cvar] = self._beta, self._in_tail - self._beta
        return point

    def _standing(self, measures: Measures, residual: Floats) -> Standing:
        sums = self._ranks.sum_all(np.array(measures[:5]) @ self._weights)
        primal, dual, complementarity = sums[:3]
        residuals = sums[3:].sum() + np.abs(residual).sum()
        design_cost = self._cost @ self._design
        size = abs(primal + design_cost + self._constant) + 1e-2 * abs(design_cost) + 1
        gap = (max(abs(primal + design_cost - dual), complementarity) + residuals) / size
        local = [gap, gap + measures.errors.max()]
        worst = self._ranks.max_all(np.nan_to_num(local, nan=np.inf, posinf=np.inf))
        return Standing(complementarity, residuals, size, *worst)

    def _design_solver(self) -> Callable[[Floats], Floats]:
        free = self._is_free
        schur = np.nan_to_num(
            self._ranks.sum_all(self._system.schur(self._weights))[np.ix_(free, free)]
        )
        scale = 1 / np.sqrt(np.abs(np.diag(schur)) + 1e-9)
        schur *= scale[:, None] * scale
        # The matrix may be singular to working precision.
        diagonal = np.diag(schur).copy()
        for shift in 10.0 ** np.arange(-15, 4, 2):
            np.fill_diagonal(schur, diagonal + shift)
            factor, failure = scipy.linalg.lapack.dpotrf(schur, lower=True)
            if not failure:
                break

        def solve_design(side: Floats) -> Floats:
            step = np.zeros(len(free))
            step[free] = (
                scale * scipy.linalg.lapack.dpotrs(factor, scale * side[free], lower=True)[0]
            )
            return step

        return solve_design

    def _direction(
        self, solve_design: Callable[[Floats], Floats], residual: Floats
    ) -> tuple[Floats, Reach]:
        change = self._ranks.sum_all(self._system.price_change(self._weights))
        d_design = solve_design(change - residual)
        reach = np.array(self._system.direction(d_design))
        slowest = self._ranks.max_all(reach[-2:].max(axis=1))
        reach[-2:] = np.maximum(reach[-2:], (slowest / _LEADS)[:, None])
        return d_design, Reach(*reach)

    def _sum(self, values: Floats) -> float:
        """The weighted sum over all ranks' blocks, of one number for each."""
        return float(self._ranks.sum_all(np.array([self._weights @ values]))[0])

    def _mean(self, values: Floats) -> float:
        """The same over the scenarios alone."""
        return float(self._ranks.sum_all(np.array([self._chances @ values]))[0])


def _summary(block: Block) -> Floats:
    """Its number of costs, its constant, the design's costs, and the bounds that each loosens."""
    form, linking = block.form, block.linking
    of_bounds = slice(linking.indptr[form.bound_count])
    counts = np.bincount(linking.indices[of_bounds], linking.data[of_bounds] > 0, linking.shape[1])
    own = [np.count_nonzero(block.cost) + 1, block.constant]
    return np.concatenate([own, block.design_cost, counts[: form.design_size]])
