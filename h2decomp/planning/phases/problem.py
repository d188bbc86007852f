"""All phases as one two-stage problem: a scenario belongs to a phase, and sees what stands then."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import accumulate, groupby

import numpy as np
from scipy import sparse

from h2decomp.common.arrays import Floats
from h2decomp.planning.phases.vintages import Vintages
from h2decomp.solve.highs import LinearProgram
from h2decomp.solve.problem import Cut, Recourse, Seed, TwoStageProblem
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
        """A scenario's program, with the whole life's decisions in place of its plant's design."""
        phase, first = int(self.risk.phase_of(scenario)), self.first_stage
        part, matrix = self._parts[phase], self._vintages.maps[phase]
        assert part.program_of is not None
        own, size = part.program_of(scenario - self.risk.phase_starts[phase]), len(matrix)
        # Joined by hand, because a sparse product would drop the zeros that keep one pattern.
        columns = own.matrix[:, np.append(matrix.argmax(axis=0), np.arange(size, len(own.cost)))]
        is_used = np.append(matrix.any(axis=0), np.ones(len(own.cost) - size, dtype=bool))
        lengths = np.diff(columns.indptr)
        kept, starts = np.repeat(is_used, lengths), np.append(0, (lengths * is_used).cumsum())
        wide = sparse.csc_array((columns.data[kept], columns.indices[kept], starts), columns.shape)
        if limits := self._vintages.size_limits:
            rows = sparse.csc_array(np.array([one.coefficients for one in limits]))
            rows.resize((len(limits), wide.shape[1]))
            wide = sparse.vstack([wide, rows], format="csc")
        running_cost = (own.cost[:size] - part.first_stage.cost) @ matrix
        return LinearProgram(
            cost=np.append(first.cost + running_cost, own.cost[size:]),
            offset=own.offset,
            lower=np.append(first.lower, own.lower[size:]),
            upper=np.append(first.upper, own.upper[size:]),
            is_integer=np.append(first.is_integer, own.is_integer[size:]),
            matrix=wide,
            row_lower=np.append(own.row_lower, [one.lower for one in limits]),
            row_upper=np.append(own.row_upper, [one.upper for one in limits]),
        )

    def seed(
        self, problem: TwoStageProblem, numbers: Sequence[int], should_stop: Callable[[], bool]
    ) -> Seed | None:
        """If one phase needs the interior point, that solves all of them together."""
        if not self.can_seed:
            return None
        from h2decomp.solve.interior_point.recourse import InteriorPointRecourse

        names = [name for part in self._parts for name in part.scenario_names]
        whole = InteriorPointRecourse(self.program_of, names, self.first_stage)
        seed = whole.seed(problem, numbers, should_stop)
        self._notes += whole.notes()
        return seed

    def tolerance(self) -> float:
        return max(one.tolerance() for one in self._recourses)

    def become_exact(self) -> None:
        for one in self._recourses:
            one.become_exact()

    def notes(self) -> list[str]:
        return self._notes + [note for one in self._recourses for note in one.notes()]
