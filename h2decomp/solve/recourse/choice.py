"""Choosing what solves an LP recourse: simplex in HiGHS, or the structured interior point."""

from collections.abc import Callable, Sequence

from h2decomp.common.arrays import Flags
from h2decomp.common.errors import InputError
from h2decomp.common.notes import logger
from h2decomp.common.ranks import Ranks
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.problem import FirstStage
from h2decomp.solve.recourse.shared_matrix import SharedMatrixRecourse
from h2decomp.solve.recourse.simplex import LpRecourse

# Below this, simplex solves a problem before the compiled code has loaded.
_LEAST_ENTRIES = 10_000
_SCENARIOS_COMPARED = 8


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
    programs = ranks.each(program_of, held[:_SCENARIOS_COMPARED])
    if algorithm == "auto" and ranks.on_root(lambda: programs[0].matrix.nnz < _LEAST_ENTRIES):
        note("Simplex solves the scenarios' LPs, because they are small.")
        return simplex()
    from h2decomp.solve.recourse.interior_point.constraints import pattern_key
    from h2decomp.solve.recourse.interior_point.recourse import InteriorPointRecourse, is_compiled

    if ranks.is_root and not is_compiled():
        logger.info("Compiling the interior point, for this and later runs.")
    interior = InteriorPointRecourse(program_of, names, first)
    keys = ranks.concatenate([pattern_key(program, size) for program in programs])
    obstacle = None
    if algorithm == "auto" and len(set(keys)) > max(len(keys) // 2, 2):
        obstacle = "the scenarios do not share a sparsity pattern"
    elif ranks.on_root(lambda: interior.form_of(0) is None):
        obstacle = "the second stage is too dense for the interior point"
    if obstacle and algorithm != "auto":
        raise InputError(f"solver.lp_algorithm: {obstacle}. Set it to auto or simplex.")
    if obstacle:
        note(f"Simplex solves the scenarios' LPs, because {obstacle}.")
        return simplex()
    note("The interior point solves the scenarios' LPs.")
    return interior
