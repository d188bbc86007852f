"""Linear expressions as plain tuples, so that a template needs no Pyomo.

Pyomo takes about a second to import, most of it for the parts of SciPy that it loads.
"""

from collections.abc import Iterable, Sequence
from itertools import chain
from operator import attrgetter, neg
from typing import Any, NoReturn

import numpy as np
import scipy.sparse

from h2decomp.common.arrays import Ints
from h2decomp.plant.algebra import Bounds
from h2decomp.plant.component import Decision
from h2decomp.plant.template.algebra import Constraints, ReadableAlgebra, Reader, Variables

_CONSTANT = (0,)
_ONE = (1.0,)
_numbers_of, _factors_of = attrgetter("numbers"), attrgetter("factors")


class Linear:
    """A sum of factors times variables, which are numbered from 1. Number 0 is the constant."""

    __slots__ = ("factors", "numbers")
    __array_ufunc__ = None  # NumPy's numbers then leave the operation to this class

    def __init__(self, numbers: tuple[int, ...], factors: tuple[float, ...]) -> None:
        self.numbers, self.factors = numbers, factors

    def __add__(self, other: "Linear | float") -> "Linear":
        if isinstance(other, Linear):
            return Linear(self.numbers + other.numbers, self.factors + other.factors)
        return Linear(self.numbers + _CONSTANT, (*self.factors, other)) if other else self

    def __sub__(self, other: "Linear | float") -> "Linear":
        return Linear(*self._less(other))

    def __rsub__(self, other: float) -> "Linear":
        return -self + other

    def __neg__(self) -> "Linear":
        return Linear(self.numbers, tuple(map(neg, self.factors)))

    def __mul__(self, factor: float) -> "Linear":
        if isinstance(factor, Linear):
            raise ValueError("The product of two variables is not linear.")
        if self.factors is _ONE:
            return Linear(self.numbers, (factor,))
        return Linear(self.numbers, tuple([factor * one for one in self.factors]))

    def __truediv__(self, divisor: float) -> "Linear":
        return Linear(self.numbers, tuple([one / divisor for one in self.factors]))

    def __le__(self, other: "Linear | float") -> "Relation":
        return Relation(*self._less(other), -np.inf)

    def __ge__(self, other: "Linear | float") -> "Relation":
        smaller: Linear = _as_linear(other)
        return smaller <= self

    def __eq__(self, other: "Linear | float") -> "Relation":  # type: ignore[override]
        return Relation(*self._less(other), 0.0)

    __radd__, __rmul__ = __add__, __mul__

    def _less(self, other: "Linear | float") -> tuple[tuple[int, ...], tuple[float, ...]]:
        if not isinstance(other, Linear):
            return self.numbers + _CONSTANT, (*self.factors, -other)
        negated = (-1.0,) if other.factors is _ONE else tuple(map(neg, other.factors))
        return self.numbers + other.numbers, self.factors + negated


class Relation:
    """A sum that must lie between `lower` and zero."""

    __slots__ = ("factors", "lower", "numbers")

    def __init__(self, numbers: tuple[int, ...], factors: tuple[float, ...], lower: float) -> None:
        self.numbers, self.factors, self.lower = numbers, factors, lower

    def __bool__(self) -> NoReturn:
        raise ValueError("A constraint is neither true nor false. State each side on its own.")


def _as_linear(term: Any) -> Any:
    return term if isinstance(term, Linear | Relation) else Linear(_CONSTANT, (float(term),))


class PlainAlgebra(ReadableAlgebra):
    def __init__(self) -> None:
        self._count = 0
        self._kinds: list[tuple[float | None, float | None, bool]] = []
        self._family_sizes: list[int] = []
        self._relations: list[Relation] = []
        self._spans_hours: list[bool] = []

    def design(self, decisions: Sequence[Decision]) -> dict[str, Any]:
        return {
            one.key: self._new(1, one.size.min, one.upper, one.is_integer)[0] for one in decisions
        }

    def block(self, name: str) -> None:
        return None

    def variables(
        self, block: Any, name: str, count: int, bounds: Bounds, is_binary: bool = False
    ) -> list[Any]:
        return self._new(count, *((0.0, 1.0) if is_binary else bounds), is_binary)

    def total(self, terms: list[Any]) -> Any:
        numbers: list[int] = []
        factors: list[float] = []
        for term in terms:
            numbers += term.numbers if type(term) is Linear else _CONSTANT
            factors += term.factors if type(term) is Linear else (term,)
        return Linear(tuple(numbers), tuple(factors))

    def constrain(self, block: Any, name: str, relations: list[Any], spans_hours: bool) -> None:
        if not {Relation}.issuperset(map(type, relations)):
            raise ValueError(f"Each constraint of {name} must compare a variable with something.")
        self._relations += relations
        self._spans_hours += [spans_hours] * len(relations)

    def read_variables(self, placeholders: Sequence[list[Any]]) -> tuple[Variables, Reader]:
        last = np.array([*(one.numbers[0] for one in chain(*placeholders)), 0])
        own = np.delete(np.arange(self._count + 1), last)
        kinds = np.repeat(np.array(self._kinds, dtype=float), self._family_sizes, axis=0)
        lower, upper, is_integer = kinds[own - 1].T
        variables = Variables(
            np.where(np.isnan(lower), -np.inf, lower),
            np.where(np.isnan(upper), np.inf, upper),
            is_integer > 0,
        )
        return variables, _PlainReader(np.argsort(np.append(own, last)))

    def read_constraints(self) -> Constraints:
        lower = np.array([one.lower for one in self._relations], dtype=float)
        spans_hours = np.array(self._spans_hours, dtype=bool)
        return Constraints(self._relations, lower, np.zeros_like(lower), spans_hours)

    def _new(
        self, count: int, lower: float | None, upper: float | None, is_integer: bool
    ) -> list[Linear]:
        first, self._count = self._count + 1, self._count + count
        self._kinds.append((lower, upper, is_integer))
        self._family_sizes.append(count)
        return [Linear((number,), _ONE) for number in range(first, first + count)]


class _PlainReader(Reader):
    def __init__(self, column_of_number: Ints) -> None:
        self._columns = column_of_number

    def columns(self, variables: Iterable[Any]) -> Any:
        return self._columns[np.fromiter(chain.from_iterable(map(_numbers_of, variables)), int)]

    def rows(self, expressions: Iterable[Any]) -> Any:
        listed = list(expressions)
        if not {Linear, Relation}.issuperset(map(type, listed)):
            listed = list(map(_as_linear, listed))
        factors = list(map(_factors_of, listed))
        starts = np.append(0, np.fromiter(map(len, factors), int).cumsum())
        matrix = scipy.sparse.csr_array(
            (np.fromiter(chain.from_iterable(factors), float), self.columns(listed), starts),
            shape=(len(listed), len(self._columns)),
        )
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix
