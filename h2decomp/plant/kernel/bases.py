"""Lists every basis of a small matrix in advance.

A simplex pivot is then a table look-up, so rounding errors do not accumulate.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from h2decomp.common.arrays import Floats, Ints

_SINGULAR = 1e-11


class Bases(NamedTuple):
    columns: Ints
    """For each basis and row, the column that is basic in that row."""
    inverses: Floats
    tableaux: Floats
    """The simplex tableaux (basis inverse times matrix), indexed by basis, row and column."""
    neighbours: Ints
    """The basis reached by pivoting on a row and a column, or -1 if that pivot is impossible."""


def bases_of(matrix: Floats) -> Bases:
    rows, count = matrix.shape
    columns = np.array(list(combinations(range(count), rows)))
    squares = matrix[:, columns].transpose(1, 0, 2)
    is_regular = np.abs(np.linalg.det(squares)) > _SINGULAR
    columns, inverses = columns[is_regular], np.linalg.inv(squares[is_regular])
    # A basis is known by its set of columns, as bits.
    sets, numbers = (1 << columns).sum(axis=1), np.full(1 << count, -1)
    numbers[sets] = np.arange(len(sets))
    neighbours = numbers[(sets[:, None] - (1 << columns))[:, :, None] | (1 << np.arange(count))]
    tableaux = np.where(neighbours < 0, 0.0, inverses @ matrix)
    inverses[np.abs(inverses) < 1e-14] = 0.0
    return Bases(columns, inverses, np.ascontiguousarray(tableaux), neighbours)
