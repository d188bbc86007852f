"""The recourse of a second stage with integer variables.

The cost is that of a solution of the scenario's MIP. The cut is that of its LP relaxation. Where
the first stage is binary, that cut is lifted to the MIP's bound at this design alone, as in the
integer L-shaped method (Laporte and Louveaux, 1993).
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from h2decomp.common.arrays import Flags, Floats
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.problem import Cut, FirstStage, Recourse
from h2decomp.solve.recourse.integer.mip import MipSolver
from h2decomp.solve.recourse.simplex import LpRecourse

SHARE_OF_GAP = 0.1
"""A scenario's MIP is solved to this share of the run's gap."""
_MOST_REMEMBERED = 200_000


def relaxed(program: LinearProgram) -> LinearProgram:
    return replace(program, is_integer=np.zeros_like(program.is_integer))


def has_binary_first_stage(first: FirstStage, is_linked: Flags) -> bool:
    """Whether every decision that a second-stage variable's row holds is binary or fixed."""
    return bool((first.is_binary | (first.lower == first.upper))[is_linked].all())


class IntegerRecourse(Recourse):
    is_expensive = True

    def __init__(
        self,
        program_of: Callable[[int], LinearProgram],
        names: Sequence[str],
        first: FirstStage,
        relaxation: Recourse,
        is_linked: Flags,
        gap: float,
    ) -> None:
        self._stages, self._relaxation = LpRecourse(program_of, names, first.cost), relaxation
        self.lifts_cuts = has_binary_first_stage(first, is_linked)
        self._counted = is_linked & first.is_binary
        self._mip = MipSolver(SHARE_OF_GAP * gap)
        self._known: dict[tuple[int, bytes], Cut] = {}

    def cut(self, scenario: int, design: Floats) -> Cut:
        if (key := (scenario, design.tobytes())) not in self._known:
            if len(self._known) >= _MOST_REMEMBERED:
                self._known.clear()
            self._known[key] = self._new_cut(scenario, design)
        return self._known[key]

    def heed(self, should_stop: Callable[[], bool]) -> None:
        self._mip.should_stop = should_stop

    def tolerance(self) -> float:
        return self._mip.gap

    def become_exact(self) -> None:
        self._mip.gap = 0.0
        self._known.clear()

    def _new_cut(self, scenario: int, design: Floats) -> Cut:
        lp = self._relaxation.cut(scenario, design)
        if lp.cost == np.inf:
            return lp
        stage = self._stages.stage_of(scenario)
        fixed = float(stage.design_cost @ design) + stage.offset
        program = replace(stage.at(stage.limits(design)), offset=fixed)
        answer = self._mip.solve(program, f"scenario {stage.name}")
        # This is 1 at the design, and at most 0 at any other binary one.
        signs = np.where(design > 0.5, 1.0, -1.0) * self._counted
        is_here = Cut(np.inf, 1.0 - float(signs @ design), signs)
        if answer.values is None:
            # The relaxation is bounded, so the MIP is infeasible. A cut of -1 excludes nothing.
            return is_here if self.lifts_cuts else Cut(np.inf, -1.0, np.zeros_like(design))
        cost = stage.money * (float(program.cost @ answer.values) + fixed)
        lift = stage.money * answer.bound - (lp.constant + float(lp.slope @ design))
        lift = max(lift, 0.0) * self.lifts_cuts
        return Cut(cost, lp.constant + lift * is_here.constant, lp.slope + lift * is_here.slope)
