"""The master problem's bound, worked out again from its duals without the solver's tolerances.

Any weights on the cuts give a bound, if they are ones that the risk measure allows. The duals are
only a proposal. They are repaired until the columns of the groups and of the values at risk, which
have no limits, drop out. What is left is an affine function of the design.
"""

from dataclasses import dataclass

import numpy as np

from h2decomp.common.arrays import Floats, Ints
from h2decomp.solve.lp.duality import Affine, priced_limits, proven_least, rounding
from h2decomp.solve.lp.sparse_rows import SparseRows

MEAN, TAIL, FEASIBILITY = range(3)


@dataclass(frozen=True)
class Costs:
    """The master problem's objective, by kind of column."""

    design: Floats
    values_at_risk: Floats
    means: Floats
    excesses: Floats


class Proof:
    """Its own copy of the scaled master problem, because HiGHS drops small entries from its one.

    The duals that it takes are those of the design's rules, the groups' links and the cuts.
    """

    def __init__(self, costs: Costs, rules: SparseRows, phase_of_group: Ints) -> None:
        self._costs, self._phases = costs, phase_of_group
        self._rules, self._rule_sizes = rules, abs(rules)
        self._latest_means = np.full(len(phase_of_group), -1)
        self._table, self._count = np.empty((0, 4 + len(costs.design))), 0

    @property
    def cuts(self) -> Floats:
        """A row for each cut: its kind, group, share of the value at risk, constant and slope."""
        return self._table[: self._count]

    def add(self, kinds: Ints, groups: Ints, tail_shares: Floats, cuts: Affine) -> None:
        start, self._count = self._count, self._count + len(kinds)
        if self._count > len(self._table):
            room = np.empty((self._count + start // 2, self._table.shape[1]))
            room[:start] = self._table[:start]
            self._table = room
        self._table[start : self._count] = np.column_stack([kinds, groups, tail_shares, *cuts])
        self._latest_means[groups[kinds == MEAN]] = start + np.flatnonzero(kinds == MEAN)

    def bound(self, duals: Floats, lower: Floats, upper: Floats, point: Floats) -> float:
        """No design within the limits has a lower objective. It may be minus infinity."""
        on_rules, on_links, on_cuts = self._split(duals)
        if not self._repair(on_links, on_cuts):
            return -np.inf
        return self._least(self._costs.design, on_rules, on_cuts, lower, upper, point)

    def is_empty(self, ray: Floats, lower: Floats, upper: Floats) -> bool:
        """Whether a dual ray proves that no design within the limits is allowed."""
        on_rules, _, on_cuts = self._split(ray / (np.abs(ray).max(initial=0.0) or 1.0))
        on_cuts *= self.cuts[:, 0] == FEASIBILITY
        zero = np.zeros_like(lower)
        return self._least(zero, on_rules, on_cuts, lower, upper, zero) > 0

    def violation(self, point: Floats) -> float:
        """The most by which a design breaks a feasibility cut."""
        rows = self.cuts[self.cuts[:, 0] == FEASIBILITY]
        return float((rows[:, 3] + rows[:, 4:] @ point).max(initial=0.0))

    def _split(self, duals: Floats) -> tuple[Floats, Floats, Floats]:
        rules, groups = len(self._rules), len(self._phases)
        on_others = np.maximum(duals[rules:], 0.0)
        return duals[:rules], on_others[:groups], on_others[groups:]

    def _repair(self, on_links: Floats, on_cuts: Floats) -> bool:
        """Make `on_cuts` pay exactly for the columns without limits. Return whether it can."""
        costs, count, active = self._costs, len(self._phases), np.flatnonzero(on_cuts)
        kinds, groups = self._table[active, :2].astype(np.intp).T
        needed = costs.means
        tails, of_tails = active[kinds == TAIL], groups[kinds == TAIL]
        if costs.excesses.any():
            on_links, on_cuts[tails] = self._in_tail(on_links, on_cuts[tails], tails, of_tails)
            needed = needed + on_links
        else:
            on_cuts[tails] = 0.0
        means, of_means = active[kinds == MEAN], groups[kinds == MEAN]
        totals = np.bincount(of_means, on_cuts[means], count)
        on_cuts[means] = on_cuts[means] / totals[of_means] * needed[of_means]
        lacks = (totals == 0) & (needed > 0)
        if (self._latest_means[lacks] < 0).any():
            return False
        on_cuts[self._latest_means[lacks]] = needed[lacks]
        return True

    def _in_tail(
        self, on_links: Floats, on_tails: Floats, tails: Ints, groups: Ints
    ) -> tuple[Floats, Floats]:
        """Weights that fill each phase's tail exactly, and give no group more than it may have."""
        most, wanted, phases = self._costs.excesses, self._costs.values_at_risk, self._phases
        taken = on_links + np.bincount(groups, on_tails, len(most))
        fitting = np.divide(most, taken, out=np.ones_like(most), where=taken > most)
        on_links, on_tails = on_links * fitting, on_tails * fitting[groups]
        shares = np.bincount(groups, on_tails * self._table[tails, 2], len(most))
        filled, full = np.bincount(phases, on_links + shares), np.bincount(phases, most)
        # Blend with no weight at all, or with every group's most, whichever lies beyond the aim.
        is_short = filled < wanted
        other = full * is_short
        kept = np.divide(
            wanted - other, filled - other, out=np.ones_like(full), where=filled != other
        ).clip(0, 1)[phases]
        return kept * on_links + (1 - kept) * most * is_short[phases], kept[groups] * on_tails

    def _least(
        self,
        cost: Floats,
        on_rules: Floats,
        on_cuts: Floats,
        lower: Floats,
        upper: Floats,
        point: Floats,
    ) -> float:
        active, rules = np.flatnonzero(on_cuts), self._rules
        on_rules, sides = priced_limits(on_rules, rules.lower, rules.upper)
        rows, weights = self._table[active, 3:], on_cuts[active]
        total, sizes = weights @ rows, weights @ np.abs(rows)
        function = Affine(
            total[0] + on_rules @ sides, cost + total[1:] - rules.weighted_by(on_rules)
        )
        terms = Affine(
            sizes[0] + np.abs(on_rules) @ np.abs(sides),
            np.abs(cost) + sizes[1:] + self._rule_sizes.weighted_by(np.abs(on_rules)),
        )
        count = len(active) + np.count_nonzero(on_rules) + len(cost)
        return proven_least(function, terms, rounding(count), lower, upper, point)
