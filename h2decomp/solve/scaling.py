"""Scale factors that make a linear program independent of the units that it was written in."""

from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats

_MOST_SWEEPS, _SETTLED = 100, 0.05


def geometric_scales(matrix: Any) -> tuple[Floats, Floats]:
    """Powers of two for rows and columns that bring the entries near 1 (Curtis and Reid, 1972)."""
    entries = matrix.tocoo()
    kept, (height, width) = entries.data != 0, matrix.shape
    rows, columns = (at[kept].astype(np.intp) for at in (entries.row, entries.col))
    logs = np.log2(np.abs(entries.data[kept]))
    in_row = np.bincount(rows, minlength=height).clip(1)
    in_column = np.bincount(columns, minlength=width).clip(1)
    of_row, of_column = np.zeros(height), np.zeros(width)
    for _ in range(_MOST_SWEEPS):
        of_row = -np.bincount(rows, logs + of_column[columns], height) / in_row
        before = of_column
        of_column = -np.bincount(columns, logs + of_row[rows], width) / in_column
        if np.abs(of_column - before).max(initial=0.0) < _SETTLED:
            break
    return np.exp2(of_row.round()), np.exp2(of_column.round())


def typical_magnitude(values: Floats) -> float:
    """The median size of the values that are neither zero nor infinite, as a power of two."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.exp2(np.log2(np.median(sizes)).round())) if len(sizes) else 1.0
