"""Puts the whole life's decisions in the place of a plant's design, in a scenario's program."""

from dataclasses import dataclass, replace

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.problem import DesignConstraint, FirstStage


@dataclass(frozen=True)
class Layout:
    first_stage: FirstStage
    maps: list[Floats]
    """For each phase, the matrix that turns the decisions into its plant's design.

    A decision adds to one size at most.
    """
    limits: list[DesignConstraint]
    """The first stage's constraints that no phase's own program holds."""

    def in_basis(self, basis: Floats) -> "Layout":
        """The same with the decisions `basis @ x`, each of which is a sum of the old ones."""
        first, inverse = self.first_stage, np.linalg.inv(basis).round()

        def changed(rules: list[DesignConstraint]) -> list[DesignConstraint]:
            return [replace(one, coefficients=one.coefficients @ inverse) for one in rules]

        def summed(values: Floats) -> Floats:
            return np.array([values[row > 0].sum() for row in basis])

        bounds = [
            DesignConstraint(inverse[at], first.lower[at], first.upper[at])
            for at in np.flatnonzero(basis.sum(axis=1) > 1)
        ]
        in_sums = replace(
            first,
            cost=first.cost @ inverse,
            lower=summed(first.lower),
            upper=summed(first.upper),
            start=summed(first.start),
            constraints=changed(first.constraints) + bounds,
        )
        return Layout(in_sums, [one @ inverse for one in self.maps], changed(self.limits) + bounds)

    def widened(self, own: LinearProgram, phase: int, design_cost: Floats) -> LinearProgram:
        """`own` is a program of that phase's plant, whose first stage costs `design_cost`."""
        from scipy import sparse

        first, matrix, size = self.first_stage, self.maps[phase], len(design_cost)
        # Joined by hand, because a sparse product would drop the zeros that keep one pattern.
        sources = np.append(np.abs(matrix).argmax(axis=0), np.arange(size, len(own.cost)))
        factors = np.append(matrix.sum(axis=0), np.ones(len(own.cost) - size))
        columns = own.matrix[:, sources]
        lengths = np.diff(columns.indptr)
        each, starts = (
            np.repeat(factors, lengths),
            np.append(0, (lengths * (factors != 0)).cumsum()),
        )
        entries = ((columns.data * each)[each != 0], columns.indices[each != 0], starts)
        wide = sparse.csc_array(entries, columns.shape)
        if self.limits:
            rows = sparse.csc_array(np.array([one.coefficients for one in self.limits]))
            rows.resize((len(self.limits), wide.shape[1]))
            wide = sparse.vstack([wide, rows], format="csc")
        return LinearProgram(
            cost=np.append(first.cost + (own.cost[:size] - design_cost) @ matrix, own.cost[size:]),
            offset=own.offset,
            lower=np.append(first.lower, own.lower[size:]),
            upper=np.append(first.upper, own.upper[size:]),
            is_integer=np.append(first.is_integer, own.is_integer[size:]),
            matrix=wide,
            row_lower=np.append(own.row_lower, [one.lower for one in self.limits]),
            row_upper=np.append(own.row_upper, [one.upper for one in self.limits]),
        )
