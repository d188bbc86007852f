"""A scenario's LP as the interior point takes it: scaled, and in the order of elimination.

Inequalities on one second-stage variable come first and are called bounds, even where the design
sets them. The other constraints, the general rows, form the matrix A.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from h2decomp.common.arrays import Flags, Floats, Ints
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.lp.scaling import geometric_scales, typical_magnitude
from h2decomp.solve.recourse.interior_point import symbolic
from h2decomp.solve.recourse.interior_point.constraints import (
    Constraints,
    Substitution,
    coefficients,
    right_sides,
)
from h2decomp.solve.recourse.interior_point.symbolic import Border, Index, index


class Sparsity(NamedTuple):
    """The indices that the compiled loops walk."""

    bound_start: Index
    """Each column's first bound."""
    bound_sign: Floats
    """1 for a lower bound and -1 for an upper one."""
    entry_start: Index
    entry_row: Index
    link_start: Index
    """Each constraint's first entry on the design."""
    link_design: Index


@dataclass(frozen=True)
class Block:
    """One scenario's numbers. All but the design is scaled, and costs are in `cost_scale`s."""

    form: "StandardForm"
    cost_scale: float
    cost: Floats
    design_cost: Floats
    constant: float
    matrix: Any
    linking: Any
    right: Floats

    def right_at(self, design: Floats) -> Floats:
        """The right-hand sides at a fixed design, with a value at risk of zero."""
        padding = np.zeros(self.linking.shape[1] - len(design))
        right: Floats = self.right - self.linking @ np.append(design, padding)
        return right


class StandardForm:
    """What the scenarios of one pattern share: indices, scales and the symbolic factor."""

    def __init__(
        self,
        program: LinearProgram,
        typical_design: Floats,
        design_moves: bool = False,
        cvar_costs: Flags | None = None,
        own_phase: Sequence[bool] = (True,),
    ) -> None:
        """With `cvar_costs` it has the rows of CVaR, over the columns that are flagged there."""
        self.design_size = size = len(typical_design)
        self.typical_design: Floats = np.abs(typical_design)
        self.program_width = program.matrix.shape[1]
        self.removed = Substitution(program, size)
        given = Constraints.of(program, size, self.removed, design_moves)
        row_scale, column_scale = _scales(program, given, typical_design)
        if cvar_costs is not None:
            has_cost = self.removed.priced_columns(program, cvar_costs)
            given = given.with_cvar(program, has_cost, np.array(own_phase))
            row_scale, column_scale = np.append(row_scale, [1, 1]), np.append(column_scale, 1)

        is_bound = _is_bound(given, coefficients(program, np.ones_like(program.cost)))
        rows, bounds = np.flatnonzero(~is_bound), np.flatnonzero(is_bound)
        rows = rows[symbolic.elimination_order(given.own[rows])]
        matrix = given.own[rows].tocsc()
        # Columns follow their first row, so that a pass over them stays near in memory.
        first_row = np.append(matrix.indices, 0)[matrix.indptr[:-1]] * (np.diff(matrix.indptr) > 0)
        columns = np.argsort(first_row, kind="stable")
        self._matrix, self._bounds = matrix[:, columns], given.own[bounds][:, columns].tocsc()
        self._matrix.sort_indices()
        order = np.append(bounds[self._bounds.indices], rows)

        self.bound_count, self.bound_columns = len(bounds), _owners(self._bounds)
        self.columns: Ints = given.columns[columns]
        self.column_scale: Floats = column_scale[columns]
        self.is_inequality: Flags = given.is_inequality[order]
        self.is_design_bound: Flags = given.is_design_bound[order]
        self.row_lengths: Ints = np.diff(given.own.indptr)[order]
        self.cvar_constraints = np.argsort(order)[-2:] if cvar_costs is not None else order[:0]
        """The row that defines the excess, and the bound on it."""
        self._sides, self._linking = given.sides[order], given.linking[order]
        self._row_scale = (row_scale * given.signs)[order]
        self._entry_scale = self._row_scale[len(bounds) + self._matrix.indices]
        self._entry_scale *= self.column_scale[_owners(self._matrix)]
        self._link_rows = _owners(self._linking)
        self.cholesky = symbolic.cholesky_pattern(self._matrix)
        factors = coefficients(program, program.cost)[self._bounds.data]
        self.sparsity = Sparsity(
            bound_start=index(self._bounds.indptr),
            bound_sign=np.sign(factors * self._row_scale[: len(bounds)]),
            entry_start=index(self._matrix.indptr),
            entry_row=index(self._matrix.indices),
            link_start=index(self._linking.indptr),
            link_design=index(self._linking.indices),
        )

    @cached_property
    def border(self) -> Border:
        return symbolic.border_pattern(
            self._matrix, self.bound_columns, self._linking, self.cholesky
        )

    def block(self, program: LinearProgram, cost_scale: float | None = None) -> Block:
        """Without a `cost_scale`, the scenario's typical cost is taken."""
        cost, constant = self.removed.objective(program)
        own_cost = np.append(cost, 0.0)[self.columns] * self.column_scale
        cost_scale = cost_scale or typical_magnitude(own_cost)
        values, row_scale = coefficients(program, cost / cost_scale), self._row_scale.copy()
        factors = values[self._bounds.data] * self.column_scale[self.bound_columns]
        row_scale[: self.bound_count] = self.sparsity.bound_sign / factors
        return Block(
            form=self,
            cost_scale=cost_scale,
            cost=own_cost / cost_scale,
            design_cost=cost[: self.design_size] / cost_scale,
            constant=constant / cost_scale,
            matrix=_filled(self._matrix, values[self._matrix.data] * self._entry_scale),
            linking=_filled(self._linking, values[self._linking.data] * row_scale[self._link_rows]),
            right=right_sides(program, constant / cost_scale)[self._sides] * row_scale,
        )


def _is_bound(given: Constraints, values: Floats) -> Flags:
    is_bound: Flags = (np.diff(given.own.indptr) == 1) & given.is_inequality
    is_bound[is_bound] = values[given.own.data[given.own.indptr[:-1][is_bound]]] != 0
    return is_bound


def _scales(program: LinearProgram, given: Constraints, design: Floats) -> tuple[Floats, Floats]:
    """Row and column scales that bring the entries and a typical right-hand side near 1."""
    values = coefficients(program, program.cost)
    own, linking = (_filled(one, values[one.data]) for one in (given.own, given.linking))
    row_scale, column_scale = geometric_scales(own)
    right = right_sides(program, 0.0)[given.sides]
    has_variables = np.diff(own.indptr) > 0
    level = typical_magnitude(((right - linking @ design) * row_scale)[has_variables])
    on_design_alone = np.abs(linking) @ np.abs(design) + np.abs(right)
    on_design_alone[on_design_alone == 0] = 1.0
    return np.where(has_variables, row_scale / level, 1 / on_design_alone), column_scale * level


def _owners(compressed: Any) -> Ints:
    """The compressed row or column that each entry belongs to."""
    return np.repeat(np.arange(len(compressed.indptr) - 1), np.diff(compressed.indptr))


def _filled(pattern: Any, values: Floats) -> Any:
    kind = scipy.sparse.csc_array if pattern.format == "csc" else scipy.sparse.csr_array
    return kind((values, pattern.indices, pattern.indptr), pattern.shape)
