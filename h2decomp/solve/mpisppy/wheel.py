"""Dividing the ranks among a hub and its spokes, and running them.

mpi-sppy's own wheel needs an MPI library even for one process, opens one-sided windows even with
no spokes, and leaves the other cylinders waiting when one fails.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from h2decomp.common.ranks import Ranks, finally_if_agreed
from h2decomp.solve.mpisppy.loading import timer_silenced
from h2decomp.solve.problem import TwoStageProblem
from h2decomp.solve.progress import Progress, Solution
from h2decomp.solve.settings import Settings

CYLINDERS_WITH_SPOKES = 3


@dataclass(frozen=True)
class Wheel:
    """This rank's communicators. Each cylinder (hub or spoke) spreads all scenarios over ranks."""

    team: Ranks
    """All the ranks that have work."""
    cylinder: Ranks
    strata: Ranks
    """The ranks, one from each cylinder, that hold the same scenarios. The hub's comes first."""

    @property
    def is_hub(self) -> bool:
        return self.strata.is_root


@contextlib.contextmanager
def place_on_wheel(ranks: Ranks, settings: Settings) -> Iterator[Wheel | None]:
    """Split the ranks into equal cylinders. A rank that is left over gets `None`."""
    has_spokes = settings.spokes and settings.method != "ef" and ranks.size >= CYLINDERS_WITH_SPOKES
    cylinders = CYLINDERS_WITH_SPOKES if has_spokes else 1
    working = 1 if settings.method == "ef" else ranks.size - ranks.size % cylinders
    with (
        ranks.split(int(ranks.rank < working)) as team,
        team.split(team.rank % cylinders) as cylinder,
        team.split(team.rank // cylinders) as strata,
    ):
        yield Wheel(team, cylinder, strata) if ranks.rank < working else None


def spin(
    problem: TwoStageProblem, settings: Settings, progress: Progress, wheel: Wheel
) -> Solution | None:
    """Run the chosen method. The hub's ranks get the solution, and the spokes' get `None`."""
    problem.recourse.heed(progress.is_over)
    if settings.method == "ef":
        from h2decomp.solve.methods.extensive_form.solving import solve_extensive
        from h2decomp.solve.mpisppy.extensive_form import extensive_form

        return solve_extensive(problem, settings, progress, extensive_form)
    if settings.method == "benders" and wheel.strata.size == 1:
        # With no spoke to talk to, the loop needs neither mpi-sppy nor Pyomo.
        from h2decomp.solve.methods.benders.loop import BendersLoop

        return BendersLoop(problem, settings, progress).run()
    with timer_silenced():
        return _spin_cylinders(problem, settings, progress, wheel)


def _spin_cylinders(
    problem: TwoStageProblem, settings: Settings, progress: Progress, wheel: Wheel
) -> Solution | None:
    hub: Any
    from h2decomp.solve.mpisppy.cylinder import Task
    from h2decomp.solve.mpisppy.imports import comm_of
    from h2decomp.solve.mpisppy.spokes import IncumbentSpoke, LagrangianSpoke

    if settings.method == "ph":
        from h2decomp.solve.mpisppy.ph_hub import ProgressiveHedgingHub as hub  # noqa: N813
    else:
        from h2decomp.solve.mpisppy.benders_hub import BendersHub as hub  # noqa: N813

    classes = [hub, LagrangianSpoke, IncumbentSpoke][: wheel.strata.size]
    mine = classes[wheel.strata.rank](
        Task(problem, settings, progress), comm_of(wheel.team), comm_of(wheel.strata), classes
    )
    if mine.has_spokes:

        def run_then_stop_spokes() -> None:
            with finally_if_agreed(mine.send_terminate if wheel.is_hub else lambda: None):
                mine.main()

        mine.make_windows()
        with finally_if_agreed(mine.free_windows):
            wheel.team.agree(run_then_stop_spokes)
    else:
        mine.main()
    return mine.solution if wheel.is_hub else None


def spin_without_spokes(
    problem: TwoStageProblem, settings: Settings, progress: Progress
) -> Solution:
    """Solve with the hub alone. The scenarios are shared by all ranks, and all get the result."""
    solution = spin(problem, settings, progress, Wheel(problem.ranks, problem.ranks, Ranks()))
    assert solution is not None
    return solution
