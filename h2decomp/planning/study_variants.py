"""Building many variants of a study, with a cache of the scenarios and cuts that they share."""

import json
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.planning.setup import plant_on, problem_of, recourse_choice, settings_of
from h2decomp.plant.plant import Plant
from h2decomp.plant.recourse import PlantRecourse, make_recourse
from h2decomp.results.plans import Result
from h2decomp.scenarios.generators.expected_value import averaged
from h2decomp.scenarios.loading import load_scenarios, source_of
from h2decomp.scenarios.scenario import ScenarioSet
from h2decomp.solve.problem import Cuts, TwoStageProblem
from h2decomp.solve.progress import Progress, Solution
from h2decomp.solve.wheel import spin_without_spokes
from h2decomp.study.files import with_overrides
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


@dataclass
class StudyVariants:
    """A cache for related studies. All the ranks that a method is given must call it together."""

    notes: Notes
    is_stop_requested: Callable[[], bool] = lambda: False
    _cached: dict[tuple[str, int], dict[str, Any]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    """One cache for each kind and number of ranks, so that all ranks evict the same entries."""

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
        key = f"{choice} {plant.scenarios.fingerprint()} {_second_stage(plant)}"

        def fresh() -> PlantWithRecourse:
            return PlantWithRecourse(plant, make_recourse(plant, choice, self.notes.note), [])

        return replace(_cached(self._cached["variants", plant.ranks.size], key, fresh), plant=plant)

    def of_result(self, result: Result, ranks: Ranks) -> PlantWithRecourse:
        """Rebuild a result's plant on the scenarios that it was planned on."""
        plant = self.plant(with_overrides(result.study, {"solver.method": "benders"}), ranks)
        if plant.scenarios.fingerprint() != result.fingerprint:
            raise InputError("the planning years have changed since the plan was made.")
        return self.with_recourse(plant)

    def solve(self, problem: TwoStageProblem, solver: Solver) -> Solution:
        progress = Progress(solver.gap, solver.time_limit_s, None, self.is_stop_requested)
        return spin_without_spokes(problem, settings_of(solver), progress)


def _second_stage(plant: Plant) -> str:
    """Return a cache key that is equal for plants whose scenarios have the same cuts."""
    return json.dumps([plant.keys, keys_affecting(plant.study, Keeps.CUTS)], default=str)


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
