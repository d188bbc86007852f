"""The interior point on the extensive form, with each rank working on its own scenarios.

The extensive form is block-angular. A Newton step factors every scenario's block alone and sums
their Schur complements on the design, as PIPS-IPM and OOPS do. The design's bounds and constraints
are rows of every block, so the design itself needs only one small dense system.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve.problem import TwoStageProblem
from h2decomp.solve.recourse.interior_point import mehrotra
from h2decomp.solve.recourse.interior_point.lanes import LANES
from h2decomp.solve.recourse.interior_point.newton import Numbers
from h2decomp.solve.recourse.interior_point.pack import Measures, Pack, Reach, in_lanes
from h2decomp.solve.recourse.interior_point.standard_form import Block

# An iterate with a larger error would not save Benders a step.
_USEFUL_ERROR = 1e-3
_DESIGN_BARRIER_WEIGHT = 100.0
# A scenario may step this many times as far as the slowest, in the primal and in the dual. The
# residual that this leaves in the design's equations is made up by later steps.
_LEADS = np.array([1.5, 3.0])
# As a share of that residual. With several values at risk, complementarity that runs far ahead of
# it jams the steps.
_LEAST_TARGET = 0.02
# Each scenario's barrier follows its weight in the risk measure, by this share of the way a step.
_REWEIGHTING, _LEAST_RISK_WEIGHT = 0.3, 1.0


@dataclass(frozen=True)
class Iterate:
    design: Floats
    points: dict[int, tuple[Floats, Floats]]
    """Each held scenario's primal values, and the duals that it would have if it stood alone."""
    tail_shares: dict[int, float]


class WholeProblem:
    """`groups` holds the rank's scenarios, at most four of one standard form in each."""

    def __init__(
        self, problem: TwoStageProblem, groups: Sequence[dict[int, Block]], cost_scale: float
    ) -> None:
        first, risk = problem.first_stage, problem.risk
        self._groups, self._ranks, self._size = groups, problem.ranks, len(first.names)
        self._beta = beta = risk.tail_weight
        self._least_target = _LEAST_TARGET * (risk.phase_count > 1)
        self._in_tail = beta / (1 - risk.alpha)
        self._probabilities = np.zeros((len(groups), LANES))
        for row, group in zip(self._probabilities, groups, strict=True):
            row[: len(group)] = problem.probabilities[list(group)]
        blocks = [(problem.probabilities[at], one[at]) for one in groups for at in one]
        # Costs are sums over the second stage, so that is the scale of the value at risk.
        sums = [
            chance * np.array([np.count_nonzero(one.cost) + 1, one.constant, *one.design_cost])
            for chance, one in blocks
        ]
        means = self._ranks.sum_all(sum(sums, np.zeros(self._size + 2)))
        self._cost_sum, self._constant = means[0], (1 - beta) * means[1]

        def with_risk(vector: Floats, at_risk: Floats | float) -> Floats:
            return np.append(vector, np.full(risk.phase_count, at_risk)) if beta else vector

        start = np.clip(first.start, first.lower, first.upper)
        self._scale = with_risk(first.typical, self._cost_sum)
        design_cost = first.cost / cost_scale + (1 - beta) * means[2:]
        at_risk_cost = beta * risk.phase_weights(problem.probabilities)
        self._cost = with_risk(design_cost, at_risk_cost) * self._scale
        self._design = with_risk(start, 0.0) / self._scale
        self._is_free = with_risk(first.upper - first.lower, 1.0) > 0
        self._start = start
        self._packs: list[Pack] = []

    def build(self) -> None:
        """Local work, which may run out of memory."""
        self._packs = [self._pack(list(group.values())) for group in self._groups]

    @np.errstate(all="ignore")
    def solve(self, should_stop: Callable[[], bool]) -> Iterate | None:
        """The best iterate, or the last if it is stopped. `None` if the method stalls early."""
        packs, convergence, best = self._packs, mehrotra.Convergence(), None
        weight_sums = [pack.form.bound_count + pack.numbers.row_weight.sum() for pack in packs]
        weight_sum = self._mean(np.array(weight_sums)[:, None]).clip(1)
        steps = np.zeros((2, *self._probabilities.shape))
        shares = np.ones_like(self._probabilities)
        for _ in range(mehrotra.MOST_ITERATIONS):
            measures = [
                p.advance(steps[0, at], steps[1, at], self._design) for at, p in enumerate(packs)
            ]
            complementarity, residual, (error, dual_error, is_stopped) = self._assess(
                measures, should_stop()
            )
            if (convergence.improves(error, dual_error) and error < _USEFUL_ERROR) or is_stopped:
                best = self._iterate() if error < np.inf else best
            if convergence.is_over or is_stopped:
                break
            solve_design = self._factorise()
            _, reach = self._direction(Pack.predict, solve_design, residual)
            change = mehrotra.predicted_change(reach)
            target = mehrotra.centring(complementarity, self._mean(change))
            floor = self._least_target * np.abs(residual[self._is_free]).sum()
            target = max(target, min(complementarity, floor)) / weight_sum
            shares *= (self._risk_weights().clip(_LEAST_RISK_WEIGHT) / shares) ** _REWEIGHTING
            shares /= self._mean(shares)
            for at, pack in enumerate(packs):
                pack.aim(target * shares[at])
            d_design, reach = self._direction(Pack.correct, solve_design, residual)
            steps = mehrotra.step_length(np.array(reach[:2]))
            self._design = self._design + self._mean(steps[0]) * d_design
        return best

    def _pack(self, blocks: list[Block]) -> Pack:
        form, beta = blocks[0].form, self._beta
        weights = mehrotra.barrier_weights(form, _DESIGN_BARRIER_WEIGHT)
        link_scale = self._scale[form.sparsity.link_design]
        numbers = Numbers(
            cost=in_lanes([(1 - beta) * block.cost for block in blocks]),
            entries=in_lanes([block.matrix.data for block in blocks]),
            right=in_lanes([block.right for block in blocks]),
            links=in_lanes([block.linking.data * link_scale for block in blocks]),
            row_weight=weights[form.bound_count :],
        )
        pack = Pack(form, numbers, len(self._scale))
        numbers.cost[form.columns == form.program_width] = self._in_tail
        mehrotra.start(pack, blocks, self._start, weights)
        if beta:  # as if every scenario were equally likely to lie in the tail
            pack.point.slack[form.cvar_constraints] = self._cost_sum
            pack.point.dual[form.cvar_constraints] = [[beta], [self._in_tail - beta]]
        return pack

    def _assess(self, measures: list[Measures], is_stopped: bool) -> tuple[Floats, Floats, Floats]:
        """The complementarity, the design's dual residual, and the errors with whether to stop."""
        pairs = zip(measures, self._packs, strict=True)
        parts = (np.vstack([*one[:4], pack.prices]) for one, pack in pairs)
        sums = self._sum(parts, 4 + len(self._cost))
        (primal, dual, complementarity, at_stake), residual = sums[:4], self._cost - sums[4:]
        dual += residual[~self._is_free] @ self._design[~self._is_free]
        design_cost = self._cost @ self._design
        size = abs(primal + design_cost + self._constant) + 1e-2 * abs(design_cost) + 1
        gap = max(abs(primal + design_cost - dual), complementarity) + at_stake
        error = (gap + np.abs(residual[self._is_free]).sum()) / size
        worst = max((one.errors(slice(None)) for one in measures), default=0.0)
        dual_error = max((one.dual_error.max() for one in measures), default=0.0)
        local = np.nan_to_num([error + worst, dual_error, is_stopped], nan=np.inf, posinf=np.inf)
        return complementarity, residual, self._ranks.max_all(local)

    def _factorise(self) -> Callable[[Floats], Floats]:
        """Gives the solver of the design's Newton equations."""
        for pack in self._packs:
            pack.factorise()
        size, free = len(self._cost), self._is_free
        schur, lower = np.zeros((size, size)), np.tril_indices(size)
        schur[lower] = self._sum((pack.schur for pack in self._packs), len(lower[0]))
        schur = np.nan_to_num(schur + np.tril(schur, -1).T)[np.ix_(free, free)]
        scale = 1 / np.sqrt(np.diag(schur) + 1e-9)
        # Eigenvalues, because the matrix may be singular to working precision.
        values, vectors = np.linalg.eigh(scale[:, None] * schur * scale)
        vectors, values = scale[:, None] * vectors, values.clip(1e-15)

        def solve_design(side: Floats) -> Floats:
            step = np.zeros(size)
            step[free] = vectors @ (side[free] @ vectors / values)
            return step

        return solve_design

    def _direction(
        self,
        complete: Callable[[Pack, Floats], Reach],
        solve_design: Callable[[Floats], Floats],
        residual: Floats,
    ) -> tuple[Floats, Reach]:
        side = self._sum((pack.design_side() for pack in self._packs), len(residual))
        d_design = solve_design(side - residual)
        reach = np.zeros((len(Reach._fields), *self._probabilities.shape))
        for at, pack in enumerate(self._packs):
            reach[:, at] = complete(pack, d_design)
        slowest = self._ranks.max_all(reach[:2].max(axis=(1, 2), initial=0.0))
        reach[:2] = np.maximum(reach[:2], (slowest / _LEADS)[:, None, None])
        return d_design, Reach(*reach)

    def _tail_duals(self) -> Floats:
        duals = [pack.point.dual[pack.form.cvar_constraints[:1]].sum(0) for pack in self._packs]
        return np.reshape(duals, self._probabilities.shape).clip(0, self._in_tail)

    def _risk_weights(self) -> Floats:
        return 1 - self._beta + self._tail_duals()

    def _iterate(self) -> Iterate:
        weights, shares = self._risk_weights(), self._tail_duals() / (self._in_tail or 1.0)
        iterate = Iterate((self._design * self._scale)[: self._size], {}, {})
        for at, (group, pack) in enumerate(zip(self._groups, self._packs, strict=True)):
            for lane, scenario in enumerate(group):
                primal, _, dual = (part[:, lane] for part in pack.point)
                iterate.points[scenario] = primal.copy(), dual / weights[at, lane]
                iterate.tail_shares[scenario] = float(shares[at, lane])
        return iterate

    def _sum(self, tables: Iterable[Floats], rows: int) -> Floats:
        """The expectation over all ranks' scenarios, of one table for each pack."""
        parts = (one @ chances for one, chances in zip(tables, self._probabilities, strict=True))
        return self._ranks.sum_all(sum(parts, np.zeros(rows)))

    def _mean(self, values: Floats) -> Floats:
        """The same, of one number for each scenario."""
        mean: Floats = self._ranks.sum_all(np.array([(self._probabilities * values).sum()]))[0]
        return mean
