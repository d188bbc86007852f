"""The plants of all phases, built and accounted for together."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from h2decomp.common.arrays import Floats
from h2decomp.common.notes import Notes
from h2decomp.planning.phases.accounts import WholeLife, joint_fingerprint, merge_notes
from h2decomp.planning.phases.problem import scenario_name, whole_life_problem
from h2decomp.planning.phases.vintages import Vintages
from h2decomp.planning.study_variants import StudyVariants
from h2decomp.plant.component import Design, Dispatch
from h2decomp.plant.plant import Plant
from h2decomp.results.accounts import DispatchSink, assess, typical_year
from h2decomp.results.plans import Evaluation, Year
from h2decomp.results.warnings import warn_of_default_bounds
from h2decomp.solve.problem import TwoStageProblem
from h2decomp.study.phases import LifePhase


class PhasedProject:
    """It has the methods of `PlantWithRecourse`. All ranks must call them together."""

    def __init__(
        self, phases: Sequence[LifePhase], plants: Sequence[Plant], variants: StudyVariants
    ) -> None:
        self._phases, self._vintages = phases, Vintages(phases, plants)
        each = [variants.for_phase(phase.name) for phase in phases]
        self._parts = [own.with_recourse(plant) for own, plant in zip(each, plants, strict=True)]
        merge_notes(phases, [own.notes for own in each], variants.notes)
        maps = [matrix.tolist() for matrix in self._vintages.maps]
        self._cut_pool = variants.cut_pool(plants, repr(maps))

    def problem(self) -> TwoStageProblem:
        parts = [part.problem() for part in self._parts]
        whole = whole_life_problem(self._phases, parts, self._vintages)
        return replace(whole, cut_pool=self._cut_pool)

    def warn_of_default_bounds(self, design: Floats, notes: Notes) -> list[str]:
        each, vintages = [Notes(is_logged=False) for _ in self._parts], self._vintages
        bounded = [
            key
            for sizes, matrix, own in zip(vintages.sizes, vintages.maps, each, strict=True)
            for key in warn_of_default_bounds(sizes, matrix @ design, own)
        ]
        merge_notes(self._phases, each, notes)
        return list(dict.fromkeys(bounded))

    def assess(
        self, design: Floats, notes: Notes, keep_dispatch: DispatchSink | None = None
    ) -> Evaluation:
        def keep(earlier: int, number: int, dispatch: Dispatch) -> None:
            assert keep_dispatch is not None
            keep_dispatch(earlier + number, dispatch)

        done: list[Evaluation] = []
        each = [Notes(is_logged=False) for _ in self._parts]
        for part, matrix, own in zip(self._parts, self._vintages.maps, each, strict=True):
            sink = keep_dispatch and partial(keep, sum(len(one.scenarios) for one in done))
            before = done[-1].plan if done else []
            done.append(
                assess(part.plant, part.recourse, matrix @ design, own, sink, before=before)
            )
        merge_notes(self._phases, each, notes)
        return WholeLife(self._phases, done).evaluation(notes)

    def typical_year(self, evaluation: Evaluation) -> Year:
        """A year of the first phase, whose sizes are those of the result's `design`."""
        first, name = self._parts[0], self._phases[0].name
        outcomes = [one for one in evaluation.scenarios if one.phase == name]
        design = first.plant.vector(evaluation.design)
        year = typical_year(first.plant, first.recourse, design, outcomes)
        return year.model_copy(update={"name": scenario_name(name, year.name)})

    def vector(self, designs: Sequence[Design]) -> Floats:
        pairs = zip(self._parts, designs, strict=True)
        return self._vintages.bought([part.plant.vector(design) for part, design in pairs])

    def fingerprint(self) -> str:
        return joint_fingerprint(part.fingerprint() for part in self._parts)

    def fingerprints(self) -> dict[str, str]:
        lengths = repr([(phase.name, phase.years, phase.weight) for phase in self._phases])
        return {"the phases' years": joint_fingerprint(lengths)} | {
            scenario_name(phase.name, what): digest
            for phase, part in zip(self._phases, self._parts, strict=True)
            for what, digest in part.fingerprints().items()
        }
