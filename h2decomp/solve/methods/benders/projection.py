"""The level method's step for thousands of decisions: the nearest design in the Euclidean norm.

In the maximum norm, simplex needs a pivot for every decision that moves, and the steps gain less
and less as the decisions grow in number. Scales are those of the master problem.
"""

from dataclasses import astuple
from typing import Any

import numpy as np
from scipy import sparse

from h2decomp.common.arrays import Floats, Ints
from h2decomp.solve.lp.quadratic import minimiser
from h2decomp.solve.lp.sparse_rows import SparseRows
from h2decomp.solve.methods.benders.proof import FEASIBILITY, MEAN, TAIL, Costs

# The work grows with the square of the cuts, so one that was slack in so many steps is left out.
_MOST_IDLE_STEPS = 3
_SLACK = 1e-7


class Projection:
    """Its columns are the design, the values at risk, and the groups' means and excesses."""

    def __init__(
        self, costs: Costs, rules: SparseRows, phase_of_group: Ints, lower: Floats, upper: Floats
    ) -> None:
        self._cost, self._size, groups = (
            np.concatenate(astuple(costs)),
            len(lower),
            len(costs.means),
        )
        width, means = len(self._cost), len(self._cost) - 2 * groups + np.arange(groups)
        self._places = self._size + phase_of_group, means, means + groups
        self._idle_steps = np.zeros(0)
        unit = sparse.eye_array(width, format="csr")
        at_risk, mean, excess = (unit[columns] for columns in self._places)
        own = sparse.csr_array((rules.values, rules.columns, rules.starts), (len(rules), width))
        rows = sparse.vstack([own, unit[: self._size], excess, excess - mean + at_risk], "csr")
        lower = np.concatenate([rules.lower, lower, np.zeros(2 * groups)])
        upper = np.concatenate([rules.upper, upper, np.full(2 * groups, np.inf)])
        is_equation = lower == upper
        has_upper, has_lower = np.isfinite([upper, lower]) & ~is_equation
        self._fixed = sparse.vstack([rows[is_equation], rows[has_upper], -rows[has_lower]], "csr")
        self._limits = np.concatenate([upper[is_equation], upper[has_upper], -lower[has_lower]])
        self._equations = int(is_equation.sum())

    def nearest(self, cuts: Floats, centre: Floats, level: float) -> Floats | None:
        """`cuts` are those of the `Proof`. The answer meets them only to Clarabel's tolerance."""
        idle = np.append(self._idle_steps, np.zeros(len(cuts) - len(self._idle_steps)))
        kept = (idle < _MOST_IDLE_STEPS) | (cuts[:, 0] == FEASIBILITY)
        others, zeros = self._beyond_design(cuts), np.zeros(len(self._cost) - self._size)
        rows = np.vstack([np.hstack([cuts[kept, 4:], others[kept]]), self._cost])
        point = minimiser(
            np.append(np.ones(self._size), zeros),
            np.append(-centre, zeros),
            sparse.vstack([self._fixed, sparse.csr_array(rows)]),
            np.concatenate([self._limits, -cuts[kept, 3], [level]]),
            self._equations,
        )
        if point is None:
            return None
        design, rest = np.split(point, [self._size])
        is_slack = cuts[:, 3] + cuts[:, 4:] @ design + others @ rest < -_SLACK
        self._idle_steps = (idle + 1) * is_slack
        return design

    def _beyond_design(self, cuts: Floats) -> Any:
        """Each cut's entries in the other columns, as a row that must be at most zero."""
        kinds, groups, every = cuts[:, 0], cuts[:, 1].astype(np.intp), np.arange(len(cuts))
        entries = np.zeros((len(cuts), len(self._cost) - self._size))
        values = cuts[:, 2], kinds == MEAN, kinds == TAIL
        for columns, value in zip(self._places, values, strict=True):
            entries[every, columns[groups] - self._size] -= value
        return entries
