"""All phases as one two-stage problem: a scenario belongs to a phase, and sees what stands then."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate, groupby

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.planning.phases.layout import Layout
from h2decomp.planning.phases.vintages import Vintages
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.problem import Cut, Recourse, Seed, SeedRequest, TwoStageProblem
from h2decomp.study.phases import LifePhase


def whole_life_problem(
    phases: Sequence[LifePhase], parts: Sequence[TwoStageProblem], vintages: Vintages
) -> TwoStageProblem:
    """Join the phases' problems. Each rank keeps its share of every phase."""
    recourse, pairs = _PhasedRecourse(parts, vintages), list(zip(phases, parts, strict=True))
    advice = dict.fromkeys(part.infeasibility_advice for part in parts)
    return TwoStageProblem(
        first_stage=recourse.first_stage,
        scenario_names=[
            scenario_name(phase.name, name) for phase, part in pairs for name in part.scenario_names
        ],
        probabilities=np.concatenate([phase.weight * part.probabilities for phase, part in pairs]),
        risk=recourse.risk,
        recourse=recourse,
        model_of=None,
        program_of=recourse.program_of,
        ranks=parts[0].ranks,
        own_share=[
            start + at
            for start, part in zip(recourse.risk.phase_starts, parts, strict=True)
            for at in part.held
        ],
        infeasibility_advice=" ".join(advice),
    )


def scenario_name(phase: str, name: str) -> str:
    return f"{phase}: {name}"


class _PhasedRecourse(Recourse):
    """Each phase keeps its own recourse, so one may use the kernel and another the LP."""

    def __init__(self, parts: Sequence[TwoStageProblem], vintages: Vintages) -> None:
        self._parts, self._vintages, self.first_stage = parts, vintages, vintages.first_stage()
        starts = accumulate((len(part.scenario_names) for part in parts[:-1]), initial=0)
        self.risk = replace(parts[0].risk, phase_starts=tuple(starts))
        self._recourses = [part.recourse for part in parts]
        self.is_expensive = any(one.is_expensive for one in self._recourses)
        self.can_seed = any(one.can_seed for one in self._recourses)
        self._layout = Layout(self.first_stage, vintages.maps, vintages.size_limits)
        self._notes: list[str] = []

    def cut(self, scenario: int, design: Floats) -> Cut:
        return self.cuts([scenario], design)[0]

    def cuts(self, scenarios: Sequence[int], design: Floats) -> list[Cut]:
        cuts = []
        for phase, run in groupby(scenarios, lambda at: int(self.risk.phase_of(at))):
            matrix, start = self._vintages.maps[phase], self.risk.phase_starts[phase]
            own = self._recourses[phase].cuts([at - start for at in run], matrix @ design)
            cuts += [Cut(one.cost, one.constant, one.slope @ matrix) for one in own]
        return cuts

    def program_of(self, scenario: int) -> LinearProgram:
        return self._program_in(self._layout, scenario)

    def seed(
        self,
        problem: TwoStageProblem,
        numbers: Sequence[int],
        request: SeedRequest,
    ) -> Seed | None:
        """If one phase needs the interior point, that solves all of them together.

        It works on the sizes that stand, because its work grows with the square of the number of
        decisions that a scenario sees.
        """
        if not self.can_seed:
            return None
        from h2decomp.solve.recourse.interior_point.recourse import InteriorPointRecourse

        basis = self._vintages.standing_basis
        layout = replace(self._layout, first_stage=problem.first_stage).in_basis(basis)
        names = [name for part in self._parts for name in part.scenario_names]
        # The first stage brings its own limits, so a scenario sees only the sizes of its phase.
        program_of = partial(self._program_in, replace(layout, limits=[]))
        whole = InteriorPointRecourse(program_of, names, layout.first_stage)
        bought = np.empty(len(basis))

        def settle_standing(standing: Floats) -> Floats:
            interior = np.linalg.solve(basis, standing).astype(np.float64)
            bought[:] = request.settle(interior)
            return basis @ bought

        in_sums = replace(problem, first_stage=layout.first_stage)
        seed = whole.seed(in_sums, numbers, replace(request, settle=settle_standing))
        self._notes += whole.notes()
        if seed is None:
            return None
        for scenario, priced in whole.solutions().items():
            if priced.values is not None:
                self._hand_over(scenario, layout, bought, priced.cut, priced.values[len(basis) :])
        return replace(
            seed, design=bought, cuts=replace(seed.cuts, slopes=seed.cuts.slopes @ basis)
        )

    def _hand_over(
        self, scenario: int, layout: Layout, bought: Floats, cut: Cut, second_stage: Floats
    ) -> None:
        """Give a scenario's solution to its own phase's recourse, in that one's decisions."""
        phase = int(self.risk.phase_of(scenario))
        matrix, design = layout.maps[phase], self._vintages.maps[phase] @ bought
        # The cut says nothing of a size that no decision sets, such as a PPA that has ended.
        if (counts := np.square(matrix).sum(axis=1)).all():
            own = replace(cut, slope=matrix @ cut.slope / counts)
            number = scenario - self.risk.phase_starts[phase]
            self._recourses[phase].adopt(number, design, own, np.append(design, second_stage))

    def _program_in(self, layout: Layout, scenario: int) -> LinearProgram:
        phase = int(self.risk.phase_of(scenario))
        part = self._parts[phase]
        assert part.program_of is not None
        own = part.program_of(scenario - self.risk.phase_starts[phase])
        return layout.widened(own, phase, part.first_stage.cost)

    def tolerance(self) -> float:
        return max(one.tolerance() for one in self._recourses)

    def become_exact(self) -> None:
        for one in self._recourses:
            one.become_exact()

    def notes(self) -> list[str]:
        return self._notes + [note for one in self._recourses for note in one.notes()]
