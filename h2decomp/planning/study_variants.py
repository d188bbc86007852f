"""Building many variants of a study, with a cache of the scenarios and cuts that they share."""

import json
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from hashlib import sha256
from typing import Any, TypeVar

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.common.notes import Notes
from h2decomp.common.progress_line import show_progress
from h2decomp.common.ranks import Ranks
from h2decomp.planning.setup import plant_on, problem_of, recourse_choice, settings_of
from h2decomp.plant.component import Design
from h2decomp.plant.plant import Plant
from h2decomp.plant.recourse import PlantRecourse, make_recourse
from h2decomp.results.accounts import DispatchSink, assess, typical_year
from h2decomp.results.plans import Evaluation, Year
from h2decomp.results.warnings import warn_of_default_bounds
from h2decomp.scenarios.generators.expected_value import averaged
from h2decomp.scenarios.loading import load_scenarios, source_of
from h2decomp.scenarios.scenario import ScenarioSet
from h2decomp.solve.mpisppy.wheel import spin_without_spokes
from h2decomp.solve.problem import Cuts, TwoStageProblem
from h2decomp.solve.progress import Progress, Solution, Step
from h2decomp.study.markers import Keeps, keys_affecting
from h2decomp.study.schema import Solver, Study

T = TypeVar("T")

_CACHE_SIZE = 4
_DESIGNS_KEPT = 300


@dataclass(frozen=True)
class PlantWithRecourse:
    """A plant, the recourse that solves its scenarios, and the cuts found with it so far."""

    plant: Plant
    recourse: PlantRecourse
    cut_pool: list[tuple[Floats, Cuts]]

    def problem(self) -> TwoStageProblem:
        del self.cut_pool[:-_DESIGNS_KEPT]
        return replace(problem_of(self.plant, self.recourse), cut_pool=self.cut_pool)

    def warn_of_default_bounds(self, design: Floats, notes: Notes) -> list[str]:
        return warn_of_default_bounds(self.plant.decisions, design, notes)

    def assess(
        self, design: Floats, notes: Notes, keep_dispatch: DispatchSink | None = None
    ) -> Evaluation:
        return assess(self.plant, self.recourse, design, notes, keep_dispatch)

    def typical_year(self, evaluation: Evaluation) -> Year:
        design = self.plant.vector(evaluation.design)
        return typical_year(self.plant, self.recourse, design, evaluation.scenarios)

    def vector(self, designs: Sequence[Design]) -> Floats:
        """The decisions that give the sizes of each phase, of which there is one here."""
        return self.plant.vector(designs[0])

    def fingerprint(self) -> str:
        return self.plant.scenarios.fingerprint()

    def fingerprints(self) -> dict[str, str]:
        """Hashes of the data, so that a refused `--resume` can name what has changed."""
        plant, study, scenarios = self.plant, self.plant.study, self.plant.scenarios
        series = ["price", "demand", *(f"PPA {name}" for name in study.ppa)]
        series += [f"generation {name}" for name in study.generation]
        series += sorted(key for key, one in study.hourly.items() if one.value is None)
        data = dict(zip(series, scenarios.series_fingerprints(), strict=True))
        data["weights"] = sha256(scenarios.probabilities.tobytes()).hexdigest()
        data |= {f"code of component.{one.name}": one.source_hash for one in plant.user_components}
        if study.needs_dates:
            timelines = plant.ranks.concatenate([one.timeline for one in scenarios.held.values()])
            data["dates"] = sha256(repr(timelines).encode()).hexdigest()
        data |= {f"scenario {at}": one for at, one in enumerate(scenarios.fingerprints, start=1)}
        return data


@dataclass
class StudyVariants:
    """A cache for related studies. All the ranks that a method is given must call it together."""

    notes: Notes
    is_stop_requested: Callable[[], bool] = lambda: False
    _cached: dict[tuple[str, int], dict[str, Any]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    """One cache for each kind and number of ranks, so that all ranks evict the same entries."""
    _phase: str = ""

    def for_phase(self, name: str) -> "StudyVariants":
        """The same cache with new, silent notes. Phases share scenarios, but no recourse."""
        return replace(self, notes=Notes(is_logged=False), _phase=name)

    def years(self, study: Study, ranks: Ranks, is_test: bool = False) -> ScenarioSet:
        return _cached(
            self._cached["years", ranks.size],
            source_of(study, is_test),
            lambda: load_scenarios(study, ranks, is_test),
        )

    def plant(self, study: Study, ranks: Ranks, is_test: bool = False, sees: str = "all") -> Plant:
        years = self.years(study, ranks, is_test)
        if sees != "all":
            years = averaged(years, ranks, only_demand=sees == "average_demand")
        return plant_on(years, study, ranks, self.notes)

    def with_recourse(self, plant: Plant) -> PlantWithRecourse:
        choice = recourse_choice(plant.study.solver)

        def fresh() -> PlantWithRecourse:
            return PlantWithRecourse(plant, make_recourse(plant, choice, self.notes.note), [])

        cache = self._cached[f"variants {self._phase}", plant.ranks.size]
        return replace(_cached(cache, _second_stage(plant), fresh), plant=plant)

    def cut_pool(self, plants: Sequence[Plant], layout: str) -> list[tuple[Floats, Cuts]]:
        """The cuts found so far for these plants together, with their decisions in one layout."""
        key = " ".join([layout, *map(_second_stage, plants)])
        pool: list[tuple[Floats, Cuts]] = _cached(
            self._cached["cuts", plants[0].ranks.size], key, list
        )
        del pool[:-_DESIGNS_KEPT]
        return pool

    def solve(self, problem: TwoStageProblem, solver: Solver) -> Solution:
        def show(step: Step) -> None:
            gap = "none yet" if step.gap is None else f"{step.gap:.1e}"
            show_progress(f"iteration {step.iteration}, gap {gap}")

        progress = Progress(solver.gap, solver.time_limit_s, show, self.is_stop_requested)
        return spin_without_spokes(problem, settings_of(solver), progress)


def _second_stage(plant: Plant) -> str:
    """Return a cache key that is equal for plants whose scenarios have the same cuts."""
    choice, years = recourse_choice(plant.study.solver), plant.scenarios.fingerprint()
    keys = keys_affecting(plant.study, Keeps.CUTS)
    return json.dumps([choice, years, plant.keys, keys], default=str)


def _cached(cache: dict[str, Any], key: str, make: Callable[[], T]) -> T:
    """Look a value up in a least-recently-used cache. An `InputError` is cached as well."""
    if key not in cache:
        for old in list(cache)[: 1 - _CACHE_SIZE]:
            del cache[old]
        try:
            cache[key] = make()
        except InputError as error:
            cache[key] = error
    found: T | InputError = cache.pop(key)
    cache[key] = found
    if isinstance(found, InputError):
        raise found
    return found
