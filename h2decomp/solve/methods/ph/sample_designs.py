"""A primal heuristic for integer recourse: the design that a sample of scenarios would share.

The mean of the scenarios' own designs can be a poor plan, because costs jump where a whole number
changes. A small extensive form sees those jumps. It only proposes, so no bound rests on it.
"""

from collections.abc import Callable

from h2decomp.common.arrays import Floats
from h2decomp.solve.lp import highs
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.lp.scaling import scales_of
from h2decomp.solve.methods.benders.sampling import stratified_sample
from h2decomp.solve.methods.extensive_form.stacking import stacked_form
from h2decomp.solve.problem import TwoStageProblem

_SCENARIOS_PER_MEMBER, _LEAST_MEMBERS, _MOST_MEMBERS = 4, 2, 64
_MOST_ENTRIES = 50_000
_GAP, _NODES = 3e-3, 50


def sample_design(
    problem: TwoStageProblem, seed: int, should_stop: Callable[[], bool]
) -> Floats | None:
    """The design for a new sample, if one is found. All ranks call this together."""
    ranks, program_of = problem.ranks, problem.program_of
    assert program_of is not None
    entries = ranks.on_root(lambda: max(program_of(0).matrix.nnz, 1))
    wanted = len(problem.probabilities) // _SCENARIOS_PER_MEMBER
    size = min(wanted, _MOST_MEMBERS, _MOST_ENTRIES // entries)
    if size < _LEAST_MEMBERS:
        return None
    sample = stratified_sample(problem, size, seed)
    assert sample.program_of is not None
    programs = ranks.concatenate(ranks.each(sample.program_of, sample.held))
    with problem.stopwatch.timing("master"):
        return ranks.on_root(_shared_design, sample, programs, should_stop)


def _shared_design(
    sample: TwoStageProblem, programs: list[LinearProgram], should_stop: Callable[[], bool]
) -> Floats | None:
    first = sample.first_stage
    whole = stacked_form(programs, first, sample.probabilities, sample.risk)
    scales = scales_of(whole)
    solver = highs.new_highs(mip_rel_gap=_GAP, mip_max_nodes=_NODES)
    solver.cbMipInterrupt.subscribe(lambda event: event.interrupt(bool(should_stop())))
    highs.load(solver, scales.apply(whole))
    solver.run()
    if not highs.has_solution(solver):
        return None
    values = scales.columns * solver.getSolution().col_value
    design = first.rounded_into_bounds(values[: len(first.names)])
    return design if first.allows(design) else None
