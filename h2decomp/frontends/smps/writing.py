"""Writing scenario programs as the three texts of an SMPS instance, with a list of SCENARIOS.

It keeps to what SCIP reads: each period has a row, and only right-hand sides, costs and matrix
entries are random.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.methods.extensive_form.stacking import first_stage_rows

_INFINITE = 1e30
# In a stoch file, SCIP takes a column whose name starts like this for the right-hand side.
_LIKE_A_SIDE = ("RHS", "rhs", "RIGHT")


class SmpsWriter:
    """The core is the first scenario. Every scenario lists all the numbers that are random."""

    def __init__(
        self, name: str, parts: Sequence[LinearProgram], design_names: list[str], chances: Floats
    ) -> None:
        if not all(_has_same_shape(part, parts[0]) for part in parts):
            raise InputError(
                "the scenarios differ in their variables or constraints, which SMPS cannot hold. "
                "Export the extensive form as an .mps file."
            )
        parts = _with_random_bounds_as_rows(parts)
        self._name, self._parts, self._chances = name, parts, chances
        self._model = model = parts[0]
        self._size = size = len(design_names)
        is_first = first_stage_rows(parts, size)
        is_equation = np.all([part.row_lower == part.row_upper for part in parts], axis=0)
        has_lower = np.any([np.isfinite(part.row_lower) for part in parts], axis=0)
        has_upper = np.any([np.isfinite(part.row_upper) for part in parts], axis=0)
        # A row with two sides becomes two rows, so that a right-hand side can move each.
        kinds = {"E": is_equation, "G": has_lower & ~is_equation, "L": has_upper & ~is_equation}
        rows = [(sense, at) for sense, has in kinds.items() for at in np.flatnonzero(has).tolist()]
        rows.sort(key=lambda row: (not is_first[row[1]], row[1]))
        self._senses = np.array([sense for sense, _ in rows], dtype="U1")
        self._sources = np.array([at for _, at in rows], dtype=np.intp)
        self._first_rows = int(is_first[self._sources].sum())
        self._random_entries = abs(self._matrix(model) * 0)
        for part in (part for part in parts if part.matrix is not model.matrix):
            self._random_entries += abs(self._matrix(part) - self._matrix(model))
        self._columns = design_names + [f"_c{at}" for at in range(size, len(model.cost))]
        is_random = set(self._random_entries.nonzero()[1].tolist())
        for at, own in enumerate(design_names):
            if own == "RHS" or (at in is_random and own.startswith(_LIKE_A_SIDE)):
                self._columns[at] = f"_c{at}_{own}"

    def core(self) -> Iterator[str]:
        model, names, matrix = self._model, self._columns, self._matrix(self._model).tocsc()
        yield from (f"NAME          {self._name}", "ROWS", " N  _obj")
        # A period is named by its first row, so one that has none gets an empty row.
        yield from [" G  _r_first"] * (not self._first_rows)
        yield from (f" {sense}  _r{at}" for at, sense in enumerate(self._senses))
        yield from [" G  _r_last"] * (self._first_rows == len(self._senses))
        yield "COLUMNS"
        # Some readers change only those entries that the core has.
        matrix = _on_pattern(matrix, (abs(matrix) + self._random_entries).tocsc())
        for at, name in enumerate(names):
            if model.is_integer[at]:
                yield f"    _m{at}  'MARKER'  'INTORG'"
            yield _line(name, "_obj", model.cost[at])
            span = slice(*matrix.indptr[at : at + 2])
            for row, value in zip(matrix.indices[span], matrix.data[span], strict=True):
                yield _line(name, f"_r{row}", value)
            if model.is_integer[at]:
                yield f"    _n{at}  'MARKER'  'INTEND'"
        yield "RHS"
        yield from [_line("RHS", "_obj", -model.offset)] * bool(model.offset)
        # SCIP cannot tell which end of a row without limits to move. Every scenario restates it.
        sides = np.nan_to_num(self._sides(model), posinf=0.0, neginf=0.0)
        yield from (_line("RHS", f"_r{at}", side) for at, side in enumerate(sides) if side)
        yield "BOUNDS"
        for at, (name, low, high) in enumerate(zip(names, model.lower, model.upper, strict=True)):
            if low or high < 0:
                yield f" MI BND  {name}" if low == -np.inf else _line("BND", name, low, "LO")
            if high < np.inf or model.is_integer[at]:
                yield f" PL BND  {name}" if high == np.inf else _line("BND", name, high, "UP")
        yield "ENDATA"

    def time(self) -> Iterator[str]:
        second = "_r_last" if self._first_rows == len(self._senses) else f"_r{self._first_rows}"
        yield from (f"TIME          {self._name}", "PERIODS       IMPLICIT")
        yield f"    {self._columns[0]}  {'_r0' if self._first_rows else '_r_first'}  STAGE1"
        yield from (f"    {self._columns[self._size]}  {second}  STAGE2", "ENDATA")

    def stoch(self) -> Iterator[str]:
        names, parts = self._columns, self._parts
        sides, costs = (
            np.flatnonzero(np.any([read(part) != read(self._model) for part in parts], axis=0))
            for read in (self._sides, lambda part: part.cost)
        )
        rows, columns = self._random_entries.nonzero()
        yield from (f"STOCH         {self._name}", "SCENARIOS     DISCRETE")
        for number, (part, chance) in enumerate(zip(parts, self._chances.tolist(), strict=True)):
            yield f" SC SCEN{number + 1}  ROOT  {chance!r}  STAGE2"
            side = self._sides(part)
            yield from (_line("RHS", f"_r{at}", side[at]) for at in sides)
            yield from (_line(names[at], "_obj", part.cost[at]) for at in costs)
            values = self._matrix(part)[rows, columns] if len(rows) else ()
            for row, column, value in zip(rows, columns, values, strict=True):
                yield _line(names[column], f"_r{row}", value)
        yield "ENDATA"

    def _matrix(self, part: LinearProgram) -> Any:
        return part.matrix.tocsr()[self._sources]

    def _sides(self, part: LinearProgram) -> Floats:
        at = self._sources
        return np.where(self._senses == "L", part.row_upper[at], part.row_lower[at])


def _with_random_bounds_as_rows(parts: Sequence[LinearProgram]) -> Sequence[LinearProgram]:
    """Such a column keeps its loosest bound, and gets a row for the bound of each scenario."""
    model = parts[0]
    lower, upper = model.lower, model.upper
    moves_lower, moves_upper = np.zeros((2, len(lower)), dtype=bool)
    for part in parts:
        lower, upper = np.minimum(lower, part.lower), np.maximum(upper, part.upper)
        moves_lower |= part.lower != model.lower
        moves_upper |= part.upper != model.upper
    if not len(moved := np.flatnonzero(moves_lower | moves_upper)):
        return parts
    rows = sparse.eye_array(len(lower), format="csr")[moved]
    # Scenarios that share a matrix go on sharing it, which saves comparing them.
    matrices = {id(part.matrix): part.matrix for part in parts}
    taller = {key: sparse.vstack([one, rows], format="csc") for key, one in matrices.items()}
    return [
        replace(
            part,
            lower=lower,
            upper=upper,
            matrix=taller[id(part.matrix)],
            row_lower=np.append(part.row_lower, np.where(moves_lower, part.lower, -np.inf)[moved]),
            row_upper=np.append(part.row_upper, np.where(moves_upper, part.upper, np.inf)[moved]),
        )
        for part in parts
    ]


def _has_same_shape(part: LinearProgram, model: LinearProgram) -> bool:
    return part.matrix.shape == model.matrix.shape and np.array_equal(
        part.is_integer, model.is_integer
    )


def _on_pattern(matrix: Any, pattern: Any) -> Any:
    """The matrix, with an entry wherever the pattern has one."""
    pattern.sort_indices()
    entries = pattern.tocoo()
    if pattern.nnz:
        pattern.data = np.asarray(matrix[entries.row, entries.col]).ravel()
    return pattern


def _line(first: str, second: str, value: float, kind: str = "  ") -> str:
    return f" {kind} {first}  {second}  {min(max(float(value), -_INFINITE), _INFINITE) + 0.0!r}"
