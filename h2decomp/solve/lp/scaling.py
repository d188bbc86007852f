"""Scale factors that make a linear program independent of the units that it was written in."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats, Ints
from h2decomp.solve.lp.highs import LinearProgram

_MOST_SWEEPS, _SETTLED = 100, 0.05
# Low quantiles are brought near 1, because penalties and loose bounds are many but say little.
_SIDE_QUANTILE, _COST_QUANTILE = 0.25, 0.1
# HiGHS fails on costs of about 1e9.
_LARGEST_COST = 2.0**26
# Modellers write this, or more, for a bound that is not there.
_NO_BOUND = 1e20


@dataclass(frozen=True)
class Scales:
    """The units in which a solver sees a program. As powers of two, they round nothing."""

    rows: Floats
    """Each row is multiplied by its factor."""
    columns: Floats
    """A variable is the solver's value times its factor."""
    money: float
    """The objective is the solver's value times this."""

    def apply(self, program: LinearProgram) -> LinearProgram:
        matrix = program.matrix.tocsc(copy=True)
        by_entry = self.rows[matrix.indices] * np.repeat(self.columns, np.diff(matrix.indptr))
        matrix.data = matrix.data * by_entry
        return LinearProgram(
            cost=program.cost * self.columns / self.money,
            offset=program.offset / self.money,
            lower=program.lower / self.columns,
            upper=program.upper / self.columns,
            is_integer=program.is_integer,
            matrix=matrix,
            row_lower=program.row_lower * self.rows,
            row_upper=program.row_upper * self.rows,
        )


def scales_of(program: LinearProgram, given_columns: int = 0) -> Scales:
    """Scales that bring entries, right-hand sides and costs near 1, whatever their units.

    Integer columns keep their unit. So do the first `given_columns`, which the solver never sees.
    """
    rows, columns = natural_sizes(program)
    columns[program.is_integer] = 1.0
    columns[:given_columns] = 1.0
    costs = np.abs(program.cost * columns)[given_columns:]
    # A column that is in no row has no natural size, so its cost says nothing of the others.
    in_rows = np.diff(program.matrix.tocsc().indptr)[given_columns:] > 0
    costs = costs[(costs > 0) & (in_rows | ~costs[in_rows].any())]
    if not len(costs):
        return Scales(rows, columns, 1.0)
    money = max(np.quantile(costs, _COST_QUANTILE, method="lower"), costs.max() / _LARGEST_COST)
    return Scales(rows, columns, float(_power_of_two(money)))


def natural_sizes(program: LinearProgram) -> tuple[Floats, Floats]:
    """A factor for each row, and the size that the rows suggest for each variable.

    The entries fix these up to one factor in each connected part of the program. That factor comes
    from the part's right-hand sides or, if they are all zero, from its variables' bounds.
    """
    import scipy.sparse
    from scipy.sparse.csgraph import connected_components

    rows, columns = geometric_scales(program.matrix)
    entries, height, size = program.matrix.tocoo(), len(rows), len(rows) + len(columns)
    kept = entries.data != 0
    edges = entries.row[kept], height + entries.col[kept]
    graph = scipy.sparse.csr_array((np.ones(len(edges[0])), edges), (size, size))
    count, parts = connected_components(graph, directed=False)
    levels = np.ones(count)
    for ends, factors, owners in (
        ((program.lower, program.upper), 1 / columns, parts[height:]),
        ((program.row_lower, program.row_upper), rows, parts[:height]),
    ):
        sizes = np.abs(ends)
        tells = (sizes > 0) & (sizes < _NO_BOUND)
        told, lows = _low_by_group((sizes * factors)[tells], np.array([owners, owners])[tells])
        levels[told] = _power_of_two(lows)
    return rows / levels[parts[:height]], columns * levels[parts[height:]]


def geometric_scales(matrix: Any) -> tuple[Floats, Floats]:
    """Powers of two for rows and columns that bring the entries near 1 (Curtis and Reid, 1972)."""
    entries = matrix.tocoo()
    kept, (height, width) = entries.data != 0, matrix.shape
    rows, columns = (at[kept].astype(np.intp) for at in (entries.row, entries.col))
    logs = np.log2(np.abs(entries.data[kept]))
    in_row = np.bincount(rows, minlength=height).clip(1)
    in_column = np.bincount(columns, minlength=width).clip(1)
    row_logs, column_logs = np.bincount(rows, logs, height), np.bincount(columns, logs, width)
    pattern = type(entries)((np.ones(len(logs)), (rows, columns)), matrix.shape)
    of_row, of_column, transposed = np.zeros(height), np.zeros(width), pattern.T
    for _ in range(_MOST_SWEEPS):
        of_row = -(row_logs + pattern @ of_column) / in_row
        before = of_column
        of_column = -(column_logs + transposed @ of_row) / in_column
        if np.abs(of_column - before).max(initial=0.0) < _SETTLED:
            break
    return np.exp2(of_row.round()), np.exp2(of_column.round())


def typical_magnitude(values: Floats) -> float:
    """The median size of the values that are neither zero nor infinite, as a power of two."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(_power_of_two(np.median(sizes))) if len(sizes) else 1.0


def _low_by_group(values: Floats, groups: Ints) -> tuple[Ints, Floats]:
    order = np.lexsort((values, groups))
    found, starts, counts = np.unique(groups[order], return_index=True, return_counts=True)
    return found, values[order[starts + (_SIDE_QUANTILE * counts).astype(np.intp)]]


def _power_of_two(sizes: Any) -> Any:
    return np.exp2(np.log2(sizes).round())
