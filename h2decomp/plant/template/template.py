"""A template: the compiled model of one structure, and the map from a scenario to its numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from h2decomp.common.arrays import Flags, Ints
from h2decomp.plant.model import add_plant
from h2decomp.plant.plant import Plant
from h2decomp.plant.template.algebra import ReadableAlgebra, ReadablePyomo, Reader
from h2decomp.plant.template.parametric_matrix import ParametricMatrix, read_only
from h2decomp.plant.template.placeholders import TemplateBuilder
from h2decomp.plant.template.plain_algebra import PlainAlgebra
from h2decomp.plant.template.structure import Structure
from h2decomp.scenarios.scenario import Scenario
from h2decomp.solve.lp.highs import LinearProgram


class Template:
    """The linear programs of all scenarios that share a structure. It keeps only arrays.

    They have one sparsity pattern, which is the union of their non-zeros, and the same equality
    rows and infinite bounds. The design's columns come first.
    """

    members: list[int]
    """The numbers of the scenarios that it serves."""
    columns: dict[str, Ints]
    """The columns of each named variable."""
    spans_hours: Flags
    """For each row, whether it is a constraint on a sum over hours."""

    def __init__(self, plant: Plant, candidates: Sequence[int]) -> None:
        """Build the first candidate's model, and serve the candidates that share its structure."""
        self._plant, held = plant, plant.scenarios.held
        structure = Structure(held[candidates[0]])
        needs_pyomo = any(part.uses_pyomo for part in plant.components)
        algebra: ReadableAlgebra = ReadablePyomo() if needs_pyomo else PlainAlgebra()
        builder = TemplateBuilder(structure, plant.is_operated, algebra)
        add_plant(builder, plant, structure.watched_scenario())
        self._weights_of = [one.weights_of for one in builder.placeholders]
        # If one of these functions reads the watched scenario, that is part of the structure too.
        for numbers_of in (*self._weights_of, *(of for _, of in builder.upper_bounds)):
            numbers_of(held[candidates[0]])
        structure.is_final = True
        self.members = [number for number in candidates if structure.is_shared_by(held[number])]

        reader = self._compile_variables(builder, algebra)
        self._compile_placeholders(builder, reader)
        self._compile_constraints(algebra, reader)
        self._compile_charges(builder, reader)

    def program(self, scenario: Scenario) -> LinearProgram:
        """The linear program of one of its members."""
        used = zip(self._weights_of, self._used_weights, strict=True)
        weights = np.concatenate([[], *(np.ravel(of(scenario))[at] for of, at in used)])
        prices = np.zeros(self._charged_count)
        for charge in self._plant.charges(scenario):
            prices[self._charged_rows[charge.quantity]] += charge.price * scenario.repeats_a_year
        cost = prices @ self._charged.at(weights)
        cost[: len(self._design_cost)] += self._design_cost
        upper = self._upper.copy()
        for columns, upper_of in self._upper_bounds:
            upper[columns] = upper_of(scenario)
        constants = self._constants.at(weights).toarray().ravel()
        return LinearProgram(
            cost=cost[:-1],
            offset=float(cost[-1]),
            lower=self._lower,
            upper=upper,
            is_integer=self._is_integer,
            matrix=self._matrix.at(weights),
            row_lower=self._row_lower - constants,
            row_upper=self._row_upper - constants,
        )

    def _compile_variables(self, builder: TemplateBuilder, algebra: ReadableAlgebra) -> Reader:
        variables, reader = algebra.read_variables([one.variables for one in builder.placeholders])
        self._lower, self._upper, self._is_integer = map(read_only, variables)
        self.columns = {name: reader.columns(one) for name, one in builder.variables.items()}
        self._upper_bounds = [(reader.columns(one), of) for one, of in builder.upper_bounds]
        if any(np.isfinite(self._upper[columns]).any() for columns, _ in self._upper_bounds):
            raise ValueError(
                "A variable whose upper bound comes from the scenario was then fixed or given "
                "another bound. State the second limit as a constraint."
            )
        return reader

    def _compile_placeholders(self, builder: TemplateBuilder, reader: Reader) -> None:
        """Find the weights that are not zero in some member, and each one's hour and operand."""
        hours, width = len(builder.hours), len(self._lower)
        self._used_weights: list[Ints] = []
        operands, owners = [reader.rows([])], [np.zeros(0, dtype=np.int64)]
        for at, one in enumerate(builder.placeholders):
            is_used = np.zeros(len(one.operands) * (1 if one.has_hourly_operands else hours), bool)
            for number in self.members:
                weights = one.weights_of(self._plant.scenarios.held[number])
                is_used |= np.reshape(weights, len(is_used)) != 0
            self._used_weights.append(used := np.flatnonzero(is_used))
            rows = used if one.has_hourly_operands else used // hours
            operands.append(reader.rows(one.operands)[rows])
            owners.append(at * hours + used % hours)
        stacked = scipy.sparse.vstack(operands, format="csr")
        if stacked[:, width:-1].nnz:
            raise ValueError(
                "builder.scaled was given an expression that already holds numbers of the "
                "scenario. Give it variables, and multiply the numbers in its function."
            )
        self._operands, self._placeholder_of_weight = stacked, np.concatenate(owners)

    def _compile_constraints(self, algebra: ReadableAlgebra, reader: Reader) -> None:
        bodies, lower, upper, spans_hours = algebra.read_constraints()
        rows, width = reader.rows(bodies), len(self._lower)
        uses, constants = self._uses(rows), rows[:, [-1]].toarray().ravel()
        # Rows that always hold, having no variable or no finite limit, are left out.
        has_terms = (np.diff(rows[:, :width].indptr) > 0) | (np.diff(uses.indptr) > 0)
        can_fail = has_terms | (constants < lower) | (constants > upper)
        is_free = (constants == -np.inf) & (lower == -np.inf)
        kept = np.flatnonzero(can_fail & ~is_free)
        rows, uses = rows[kept], uses[kept]
        self._row_lower, self._row_upper = lower[kept], upper[kept]
        self.spans_hours = spans_hours[kept]
        self._matrix = ParametricMatrix(rows[:, :width], uses, self._operands[:, :width])
        self._constants = ParametricMatrix(rows[:, [-1]], uses, self._operands[:, [-1]])

    def _compile_charges(self, builder: TemplateBuilder, reader: Reader) -> None:
        plant, amounts = self._plant, list[Any]()
        self._design_cost = np.array([one.yearly_cost for one in plant.decisions])
        self._charged_rows: dict[str, slice] = {}
        for number in self.members:
            for charge in plant.charges(plant.scenarios.held[number]):
                if charge.quantity not in self._charged_rows:
                    first = len(amounts)
                    amounts += builder.quantity(charge.quantity)
                    self._charged_rows[charge.quantity] = slice(first, len(amounts))
        rows, columns = reader.rows(amounts), np.append(np.arange(len(self._lower)), -1)
        self._charged_count = len(amounts)
        self._charged = ParametricMatrix(
            rows[:, columns], self._uses(rows), self._operands[:, columns]
        )

    def _uses(self, rows: Any) -> Any:
        """Rows by weights: each row's coefficient of the placeholder that the weight is part of."""
        return rows[:, len(self._lower) + self._placeholder_of_weight]
