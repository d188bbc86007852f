"""Pyomo models as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from h2decomp.common.arrays import Ints
from h2decomp.solve.lp.highs import LinearProgram


@dataclass(frozen=True)
class Compiled:
    program: LinearProgram
    """Always a minimisation. The design's columns come first."""
    variables: list[Any]

    def columns_of(self, groups: dict[str, Sequence[Any]]) -> dict[str, Ints]:
        position = {id(variable): at for at, variable in enumerate(self.variables)}
        return {
            name: np.array([position[id(variable)] for variable in variables])
            for name, variables in groups.items()
        }


def compile_model(model: Any, design: Sequence[Any]) -> Compiled:
    """Every design variable gets a column, also one that is fixed or appears nowhere."""
    import scipy.sparse
    from pyomo.repn.plugins.standard_form import (
        BoundType,
        LinearStandardFormCompiler,
        StandardFormFormat,
    )

    fixed = [variable for variable in design if variable.fixed]
    for variable in fixed:
        variable.unfix()
    try:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM
        )
    finally:
        for variable in fixed:
            variable.fix()

    in_design = {id(variable) for variable in design}
    variables = [*design, *(column for column in form.columns if id(column) not in in_design)]
    position = {id(column): at for at, column in enumerate(form.columns)}
    unused = len(form.columns)
    order = np.array([position.get(id(variable), unused) for variable in variables])
    matrix = scipy.sparse.csc_array(form.A, dtype=np.float64)
    matrix.resize((matrix.shape[0], unused + 1))
    matrix.eliminate_zeros()

    bounds = np.array([(v.value, v.value) if v.fixed else v.bounds for v in variables], dtype=float)
    sides = np.array([row.bound_type for row in form.rows], dtype=np.int64)
    right = np.asarray(form.rhs, dtype=np.float64)
    program = LinearProgram(
        cost=np.append(form.c.toarray()[0], 0.0)[order],
        offset=float(form.c_offset[0]),
        lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
        upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
        is_integer=np.array([not variable.is_continuous() for variable in variables]),
        matrix=matrix[:, order],
        row_lower=np.where(sides == BoundType.UPPER, -np.inf, right),
        row_upper=np.where(sides == BoundType.LOWER, np.inf, right),
    )
    return Compiled(program, variables)
