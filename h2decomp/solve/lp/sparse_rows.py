"""Sparse rows with limits. NumPy is enough for them, and SciPy is slow to import."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from h2decomp.common.arrays import Floats, Ints


@dataclass(frozen=True)
class SparseRows:
    """`lower <= rows @ x <= upper`, in compressed rows."""

    starts: Ints
    """Where each row's entries begin, and then their number."""
    columns: Ints
    values: Floats
    lower: Floats
    upper: Floats
    width: int

    def __len__(self) -> int:
        return len(self.lower)

    def __abs__(self) -> "SparseRows":
        return replace(self, values=np.abs(self.values))

    def times(self, point: Floats) -> Floats:
        return _sums(self._rows, self.values * point[self.columns], len(self))

    def weighted_by(self, prices: Floats) -> Floats:
        """The sum of the rows, each times its price."""
        return _sums(self.columns, self.values * prices[self._rows], self.width)

    def in_units(self, units: Floats) -> "SparseRows":
        """The same for `x / units`, with each row's largest entry near 1."""
        values, largest = self.values * units[self.columns], np.zeros(len(self))
        np.maximum.at(largest, self._rows, np.abs(values))
        factors = np.exp2(-np.log2(np.where(largest > 0, largest, 1.0)).round())
        lower, upper = factors * self.lower, factors * self.upper
        return replace(self, values=values * factors[self._rows], lower=lower, upper=upper)

    @cached_property
    def _rows(self) -> Ints:
        return np.repeat(np.arange(len(self)), np.diff(self.starts))


def _sums(places: Ints, values: Floats, count: int) -> Floats:
    return np.bincount(places, values, count).astype(np.float64, copy=False)
