"""From scenarios' programs to the groups of blocks that the interior point solves."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from h2decomp.common.arrays import Floats
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.lp.presolve import Presolve, on_pattern, owners, union_pattern
from h2decomp.solve.problem import FirstStage
from h2decomp.solve.recourse.interior_point.parts import Parts, parts_of
from h2decomp.solve.recourse.interior_point.standard_form import Block, StandardForm
from h2decomp.solve.runtime.threads import on_threads


@dataclass(frozen=True)
class Family:
    """Programs of one shape, on the union of their patterns."""

    programs: list[LinearProgram]
    presolve: Presolve
    reduced: list[LinearProgram]

    @classmethod
    def of(cls, programs: Sequence[LinearProgram], size: int, *patterns: Any) -> "Family":
        """The union also covers any further `patterns`."""
        union = union_pattern([*patterns, *(one.matrix for one in programs)])
        aligned = on_threads(lambda one: on_pattern(one, union), programs)
        presolve = Presolve(aligned, size)
        return cls(aligned, presolve, on_threads(presolve.reduced, aligned))

    def analysed(
        self, typical_design: Floats, most_products: float, own_phase: Sequence[bool] | None = None
    ) -> tuple[StandardForm, Parts]:
        form = StandardForm(self.reduced, self.presolve.columns, typical_design, own_phase)
        return form, parts_of(form, len(self.programs), most_products)

    def blocks(self, form: StandardForm, cost_scale: float | None = None) -> list[Block]:
        return on_threads(lambda one: form.block(one, cost_scale), self.reduced)


def grouped(keys: Iterable[Hashable]) -> list[list[int]]:
    """The places of equal keys."""
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for at, key in enumerate(keys):
        groups[key].append(at)
    return list(groups.values())


def first_stage_program(first: FirstStage, families: Sequence[Family]) -> LinearProgram:
    """The design's bounds and constraints, with the scenarios' own rows on it, each row once."""
    size, rules = len(first.names), first.rows
    given = scipy.sparse.csr_array(
        (rules.values, rules.columns, rules.starts), (len(rules.lower), size)
    )
    parts = [
        (scipy.sparse.eye_array(size), first.lower, first.upper),
        (given, rules.lower, rules.upper),
    ]
    for family in families:
        rows = family.presolve.design_rows
        parts += [
            (one.matrix[:, :size][rows], one.row_lower[rows], one.row_upper[rows])
            for one in (family.programs if len(rows) else ())
        ]
    matrices, lowers, uppers = zip(*parts, strict=True)
    matrix = scipy.sparse.vstack(matrices, format="csr")
    lower, upper = np.concatenate(lowers), np.concatenate(uppers)
    moves = np.bincount(
        owners(matrix), (matrix.data != 0) & (first.lower < first.upper)[matrix.indices], len(lower)
    )
    # Equal rows have equal sums under any weights.
    marks = matrix @ np.random.default_rng(0).uniform(1, 2, size)
    _, distinct = np.unique(np.column_stack([marks, lower, upper]), axis=0, return_index=True)
    kept = np.sort(distinct[moves[distinct] > 0])
    free = np.full(size, np.inf)
    return LinearProgram(
        np.zeros(size),
        0.0,
        -free,
        free,
        first.is_integer,
        matrix[kept].tocsc(),
        lower[kept],
        upper[kept],
    )
