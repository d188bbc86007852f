"""Choosing what solves an LP recourse: simplex in HiGHS, or the structured interior point."""

import math
from collections.abc import Callable, Sequence

from h2decomp.common.arrays import Flags
from h2decomp.common.notes import logger
from h2decomp.common.ranks import Ranks
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.problem import FirstStage
from h2decomp.solve.recourse.shared_matrix import SharedMatrixRecourse
from h2decomp.solve.recourse.simplex import LpRecourse

# Rough times for pricing one scenario. A wrong choice near the line costs little.
_SIMPLEX_S_AN_ENTRY, _SIMPLEX_S_AN_ENTRY_AND_ROW = 1e-7, 1e-10
_INTERIOR_PASS_S, _INTERIOR_S_AN_ENTRY, _INTERIOR_S_A_PRODUCT = 3e-3, 1e-6, 1e-8
# For loading the compiled code.
_INTERIOR_START_S = 0.6
# Of many scenarios, a sample is solved first, and then all are priced a few times.
_LARGEST_SAMPLE, _PASSES_OF_ALL = 60, 10
# Without a seed, Benders takes about one more for each decision.
_PASSES_OF_A_SEED, _PASSES_OF_BENDERS = 3, 25


def affordable_products(program: LinearProgram, scenario_count: int, design_size: int) -> float:
    """The products in a scenario's factor up to which the interior point would beat simplex."""
    entries, rows = int(program.matrix.nnz), len(program.row_lower)
    sample = min(scenario_count, _LARGEST_SAMPLE)
    later_passes = _PASSES_OF_ALL * (scenario_count - sample)
    simplex_s = entries * (_SIMPLEX_S_AN_ENTRY + rows * _SIMPLEX_S_AN_ENTRY_AND_ROW)
    simplex_s *= sample * (_PASSES_OF_BENDERS + design_size) + later_passes
    pass_s = (simplex_s - _INTERIOR_START_S) / (sample * _PASSES_OF_A_SEED + later_passes)
    return (pass_s - _INTERIOR_PASS_S - entries * _INTERIOR_S_AN_ENTRY) / _INTERIOR_S_A_PRODUCT


def lp_recourse(
    program_of: Callable[[int], LinearProgram],
    names: Sequence[str],
    first: FirstStage,
    algorithm: str,
    ranks: Ranks,
    note: Callable[[str], None],
    random_rows: Flags | None = None,
) -> LpRecourse:
    """All ranks call this together, and all make the same choice.

    `random_rows` marks the rows whose bounds differ, if the scenarios differ in nothing else.
    """
    held, size = ranks.share(len(names)), len(first.names)

    def simplex() -> LpRecourse:
        if random_rows is None:
            return LpRecourse(program_of, names, first.cost)
        return ranks.together(
            lambda: SharedMatrixRecourse(program_of, names, first.cost, held, random_rows)
        )

    if algorithm == "simplex":
        return simplex()
    most_products = math.inf
    if algorithm == "auto":
        most_products = ranks.on_root(lambda: affordable_products(program_of(0), len(names), size))
    if most_products <= 0:
        note("Simplex solves the scenarios' LPs, because they are small.")
        return simplex()
    from h2decomp.solve.recourse.interior_point.recourse import InteriorPointRecourse, is_compiled

    if ranks.is_root and not is_compiled():
        logger.info("Compiling the interior point, for this and later runs.")
    note("The interior point solves the scenarios' LPs.")
    return InteriorPointRecourse(program_of, names, first, most_products)
