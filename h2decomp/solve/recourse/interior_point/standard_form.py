"""A scenario's LP as the interior point takes it: presolved and scaled.

Inequalities on one second-stage variable come first and are called bounds, even where the design
sets them. The other constraints, the general rows, form the matrix A.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from h2decomp.common.arrays import Flags, Floats, Ints
from h2decomp.solve.lp.duality import signs_within
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.lp.presolve import common_signs, digest_of, owners, with_data
from h2decomp.solve.lp.scaling import geometric_scales, typical_magnitude
from h2decomp.solve.recourse.interior_point.constraints import (
    Constraints,
    coefficients,
    right_sides,
)
from h2decomp.solve.recourse.interior_point.symbolic import DENSE_ROW_LENGTH

_DESIGN_BARRIER_WEIGHT = 100.0


class Point(NamedTuple):
    """The variables, and each constraint's slack and dual."""

    primal: Floats
    slack: Floats
    dual: Floats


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

    @property
    def units(self) -> Floats:
        """What turns a `Point`, joined into one array, into the program's own units."""
        form = self.form
        primal = form.column_scale * np.where(
            form.columns == form.program_width, self.cost_scale, 1
        )
        slack = np.append(
            primal[form.bound_columns], 1 / np.abs(form.row_scale[form.bound_count :])
        )
        slack[form.cvar_constraints] = self.cost_scale
        return np.concatenate([primal, slack, self.cost_scale / slack])

    def right_at(self, design: Floats) -> Floats:
        """The right-hand sides at a fixed design, with a value at risk of zero."""
        padding = np.zeros(self.linking.shape[1] - len(design))
        right: Floats = self.right - self.linking @ np.append(design, padding)
        return right


def form_key(programs: Sequence[LinearProgram], design_size: int, columns: Ints) -> bytes:
    """Of programs of one shape, those with the same key have the same form without CVaR."""
    matrix = programs[0].matrix
    first = matrix.indptr[design_size]
    rows = matrix.indices[first:]
    signs = common_signs(programs, first + np.flatnonzero((np.bincount(rows) == 1)[rows]))
    return digest_of(matrix.indptr, matrix.indices, signs.astype(np.int8), columns)


class StandardForm:
    """What the scenarios of one pattern share: their indices and scales."""

    def __init__(
        self,
        programs: Sequence[LinearProgram],
        columns: Ints,
        typical_design: Floats,
        own_phase: Sequence[bool] | None = None,
    ) -> None:
        """It has the rows of CVaR if `own_phase` flags one of the phases' values at risk."""
        program = programs[0]
        self.design_size = size = len(typical_design)
        self.typical_design: Floats = np.abs(typical_design)
        self.design_signs = signs_within(program.lower[:size], program.upper[:size])
        self.program_width = program.matrix.shape[1]
        given = Constraints.of(program, size, columns)
        row_scale, column_scale = _scales(program, given, typical_design)
        if own_phase is not None:
            has_cost = np.any([one.cost != 0 for one in programs], axis=0)
            given = given.with_cvar(program, has_cost, np.array(own_phase))
            row_scale, column_scale = np.append(row_scale, [1, 1]), np.append(column_scale, 1)

        signs = _bound_signs(programs, given)
        if own_phase is not None:
            signs[-2] = 0.0
        rows, bounds = np.flatnonzero(signs == 0), np.flatnonzero(signs)
        self.matrix, self._bounds = given.own[rows].tocsc(), given.own[bounds].tocsc()
        """The pattern of A."""
        order = np.append(bounds[self._bounds.indices], rows)

        self.bound_count, self.bound_columns = len(bounds), owners(self._bounds)
        self.bound_start: Ints = self._bounds.indptr
        """Each column's first bound."""
        self.bound_sign: Floats = signs[order[: len(bounds)]]
        """1 for a lower bound and -1 for an upper one."""
        self.columns: Ints = given.columns
        self.column_scale: Floats = column_scale
        self.is_inequality: Flags = given.is_inequality[order]
        self.row_lengths: Ints = np.diff(given.own.indptr)[order]
        has_cvar = own_phase is not None
        self.cvar_constraints = np.array([len(order) - 1, len(bounds) - 1])[: 2 * has_cvar]
        """The row that defines the excess, and the bound on it."""
        self._sides, self.linking = given.sides[order], given.linking[order]
        self.row_scale: Floats = (row_scale * given.signs)[order]
        self._entry_scale = self.row_scale[len(bounds) + self.matrix.indices]
        self._entry_scale *= self.column_scale[owners(self.matrix)]
        self._link_rows = owners(self.linking)

    @cached_property
    def barrier_weights(self) -> Floats:
        """A constraint that stands for many hours has a large dual, and gets a heavier barrier."""
        lengths = self.row_lengths
        weights = np.where(lengths > DENSE_ROW_LENGTH, np.sqrt(lengths), 1.0)
        weights[lengths == 0] = weights[self.cvar_constraints[:1]] = _DESIGN_BARRIER_WEIGHT
        return weights * self.is_inequality

    @cached_property
    def signature(self) -> str:
        """Forms with the same signature have the same variables and constraints, in one order."""
        return digest_of(self.columns.astype(np.int64), self._sides.astype(np.int64)).hex()[:16]

    def cost_scale_of(self, program: LinearProgram) -> float | None:
        """The scenario's typical cost, if it has any."""
        cost = np.append(program.cost, 0.0)[self.columns] * self.column_scale
        return typical_magnitude(cost) if cost.any() else None

    def block(self, program: LinearProgram, cost_scale: float | None = None) -> Block:
        """Without a `cost_scale`, the scenario's typical cost is taken."""
        cost_scale = cost_scale or self.cost_scale_of(program) or 1.0
        cost, constant = program.cost / cost_scale, program.offset / cost_scale
        values, row_scale = coefficients(program, cost), self.row_scale.copy()
        factors = values[self._bounds.data] * self.column_scale[self.bound_columns]
        row_scale[: self.bound_count] = self.bound_sign / factors
        links = values[self.linking.data] * row_scale[self._link_rows]
        return Block(
            form=self,
            cost_scale=cost_scale,
            cost=np.append(cost, 0.0)[self.columns] * self.column_scale,
            design_cost=cost[: self.design_size],
            constant=constant,
            matrix=with_data(self.matrix, values[self.matrix.data] * self._entry_scale),
            linking=with_data(self.linking, links),
            right=right_sides(program, constant)[self._sides] * row_scale,
        )


def _bound_signs(programs: Sequence[LinearProgram], given: Constraints) -> Floats:
    """For each constraint 1 if it is a lower bound in all scenarios, -1 for upper, and else 0."""
    signs = np.zeros(len(given.signs))
    alone = np.flatnonzero((np.diff(given.own.indptr) == 1) & given.is_inequality)
    places = given.own.data[given.own.indptr[alone]] - 2
    in_matrix = (places >= 0) & (places < programs[0].matrix.nnz)
    signs[alone[places < 0]] = 1.0
    signs[alone[in_matrix]] = common_signs(programs, places[in_matrix])
    return signs * given.signs


def _scales(program: LinearProgram, given: Constraints, design: Floats) -> tuple[Floats, Floats]:
    """Row and column scales that bring the entries and a typical right-hand side near 1."""
    values = coefficients(program, program.cost)
    own, linking = (with_data(one, values[one.data]) for one in (given.own, given.linking))
    row_scale, column_scale = geometric_scales(own)
    right = right_sides(program, 0.0)[given.sides]
    has_variables = np.diff(own.indptr) > 0
    level = typical_magnitude(((right - linking @ design) * row_scale)[has_variables])
    on_design_alone = np.abs(linking) @ np.abs(design) + np.abs(right)
    on_design_alone[on_design_alone == 0] = 1.0
    return np.where(has_variables, row_scale / level, 1 / on_design_alone), column_scale * level
