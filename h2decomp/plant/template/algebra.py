"""An algebra that a template can read as arrays, and Pyomo's as one."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple, Protocol

import numpy as np

from h2decomp.common.arrays import Flags, Floats
from h2decomp.plant.algebra import Algebra, PyomoAlgebra
from h2decomp.solve.lp.linear_expressions import ExpressionReader, bounds_of


class Reader(Protocol):
    """Its columns are the variables, then the placeholders, then the constant."""

    def columns(self, variables: Iterable[Any]) -> Any: ...

    def rows(self, expressions: Iterable[Any]) -> Any:
        """One row for each expression, in compressed rows. A relation gives left minus right."""


class Variables(NamedTuple):
    """All but the placeholders. The design comes first."""

    lower: Floats
    upper: Floats
    is_integer: Flags


class Constraints(NamedTuple):
    bodies: list[Any]
    lower: Floats
    upper: Floats
    spans_hours: Flags


class ReadableAlgebra(Algebra, Protocol):
    def read_variables(self, placeholders: Sequence[list[Any]]) -> tuple[Variables, Reader]: ...

    def read_constraints(self) -> Constraints: ...


class ReadablePyomo(PyomoAlgebra, ReadableAlgebra):
    """For a plant with a component that uses Pyomo itself."""

    def __init__(self) -> None:
        super().__init__()
        # Equations and inequalities. To wrap each as a Pyomo constraint would only take time.
        self._relations: list[Any] = []
        self._spans_hours: list[bool] = []

    def constrain(self, block: Any, name: str, relations: list[Any], spans_hours: bool) -> None:
        plain = {self.pyomo.expr.EqualityExpression, self.pyomo.expr.InequalityExpression}
        if plain.issuperset(map(type, relations)):
            self._relations += relations
            self._spans_hours += [spans_hours] * len(relations)
        else:
            super().constrain(block, name, relations, spans_hours)

    def read_variables(self, placeholders: Sequence[list[Any]]) -> tuple[Variables, Reader]:
        not_own = {id(one[0].parent_component()) for one in placeholders}
        declared = self.model.component_objects(self.pyomo.Var)
        families = [list(one.values()) for one in declared if id(one) not in not_own]
        bounds = map(np.concatenate, zip(*map(bounds_of, families), strict=True))
        return Variables(*bounds), ExpressionReader([*chain(*families, *placeholders)])

    def read_constraints(self) -> Constraints:
        bodies, spans_hours = list(self._relations), list(self._spans_hours)
        equation = self.pyomo.expr.EqualityExpression
        lower = [0.0 if type(relation) is equation else -np.inf for relation in bodies]
        upper = [0.0] * len(bodies)
        for one in self.model.component_data_objects(self.pyomo.Constraint, active=True):
            bodies.append(one.body)
            lower.append(-np.inf if one.lb is None else one.lb)
            upper.append(np.inf if one.ub is None else one.ub)
            spans_hours.append(getattr(one.parent_component(), "spans_hours", False))
        return Constraints(
            bodies, np.array(lower, float), np.array(upper, float), np.array(spans_hours, bool)
        )
