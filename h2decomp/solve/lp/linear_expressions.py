"""Pyomo's linear expressions as the rows of a sparse matrix, read in one lean pass.

`compile_model` does the same for a whole model with Pyomo's own compiler. That is the reference,
and takes several times as long.
"""

from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from h2decomp.common.arrays import Flags, Floats

# No object has the id 0, so it can stand for the constant term.
_CONSTANT = 0


class ExpressionReader:
    """Reads expressions of the given variables. Each has a column, and the constant the last."""

    def __init__(self, variables: Sequence[Any]) -> None:
        ids = np.append(np.fromiter(map(id, variables), np.int64, len(variables)), _CONSTANT)
        self._columns = np.argsort(ids)
        self._sorted_ids = ids[self._columns]

    def columns(self, variables: Iterable[Any]) -> Any:
        return self._columns_of_ids(np.fromiter(map(id, variables), np.int64))

    def rows(self, expressions: Iterable[Any]) -> Any:
        """One row for each expression, in compressed rows. A relation gives left minus right."""
        import scipy.sparse

        ids, factors, starts = _terms(expressions)
        matrix = scipy.sparse.csr_array(
            (
                np.array(factors, dtype=np.float64),
                self._columns_of_ids(np.array(ids, dtype=np.int64)),
                np.array(starts),
            ),
            shape=(len(starts) - 1, len(self._columns)),
        )
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix

    def _columns_of_ids(self, ids: Any) -> Any:
        places = self._sorted_ids.searchsorted(ids).clip(max=len(self._columns) - 1)
        if (self._sorted_ids[places] != ids).any():
            raise ValueError("An expression has a variable that is not part of the model.")
        return self._columns[places]


def bounds_of(variables: Sequence[Any]) -> tuple[Floats, Floats, Flags]:
    """The lower and upper bounds of the variables, and whether each is an integer."""
    # Pyomo's public properties are slow, so variables that were declared alike are asked once.
    are_alike = not any(map(attrgetter("_fixed"), variables)) and all(
        len(set(map(id, map(attrgetter(slot), variables)))) == 1
        for slot in ("_lb", "_ub", "_domain")
    )
    asked = variables[:1] if are_alike else variables
    found = [(*((v.value,) * 2 if v.fixed else v.bounds), not v.is_continuous()) for v in asked]
    table = np.array(found, dtype=float).reshape(-1, 3)
    lower, upper, is_integer = np.broadcast_to(table, (len(variables), 3)).T
    return (
        np.where(np.isnan(lower), -np.inf, lower),
        np.where(np.isnan(upper), np.inf, upper),
        is_integer > 0,
    )


def _terms(expressions: Iterable[Any]) -> tuple[list[int], list[float], list[int]]:
    """The variable's id and the factor of every term, and where each expression's terms start."""
    from pyomo.core import expr
    from pyomo.core.base.var import VarData

    monomial, negation = expr.MonomialTermExpression, expr.NegationExpression
    product, division = expr.ProductExpression, expr.DivisionExpression
    sums = {expr.LinearExpression, expr.SumExpression}
    relations = {expr.EqualityExpression, expr.InequalityExpression}
    numbers = {float, int}
    ids: list[int] = []
    factors: list[float] = []

    def add(terms: Iterable[Any], factor: float) -> None:
        for term in terms:
            kind = type(term)
            if kind is VarData:
                ids.append(id(term))
                factors.append(factor)
            elif kind is monomial and type((pair := term.args)[0]) in numbers:
                ids.append(id(pair[1]))
                factors.append(factor * pair[0])
            elif kind in sums:
                add(term.args, factor)
            elif kind in numbers:
                ids.append(_CONSTANT)
                factors.append(factor * term)
            elif kind is negation:
                add(term.args, -factor)
            elif kind is product and type((pair := term.args)[0]) in numbers:
                add(pair[1:], factor * pair[0])
            elif kind is division and type((pair := term.args)[1]) in numbers:
                add(pair[:1], factor / pair[1])
            else:
                for identity, coefficient in _terms_by_pyomo(term):
                    ids.append(identity)
                    factors.append(factor * coefficient)

    starts = [0]
    for expression in expressions:
        if type(expression) in relations:
            left, right = expression.args
            add((left,), 1.0)
            add((right,), -1.0)
        else:
            add((expression,), 1.0)
        starts.append(len(ids))
    return ids, factors, starts


def _terms_by_pyomo(expression: Any) -> list[tuple[int, float]]:
    from pyomo.repn.standard_repn import generate_standard_repn

    form = generate_standard_repn(expression, quadratic=False)
    if not form.is_linear():
        raise ValueError(f"The expression {expression} is not linear.")
    terms = zip(map(id, form.linear_vars), form.linear_coefs, strict=True)
    return [*terms, (_CONSTANT, form.constant)]
