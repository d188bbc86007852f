"""Opens many variants of a study, and keeps what they share: years, recourses and cuts."""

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
from h2decomp.study.files import dotted, with_overrides
from h2decomp.study.schema import Solver, Study

T = TypeVar("T")

_KEPT = 4
_DESIGNS_KEPT = 300
# What changes neither a year's operating cost nor its slope.
_FIRST_STAGE_TABLES = (
    "name",
    "currency",
    "risk",
    "finance",
    "testing",
    "operation",
    "policy",
    "compare",
)
_FIRST_STAGE_KEYS = (
    "lifetime_years",
    "fixed_om_share",
    "min",
    "max",
    "import_tariff_per_mw_year",
    "export_tariff_per_mw_year",
)


@dataclass(frozen=True)
class PlantWithRecourse:
    """A plant on its years, ready to be planned or tested."""

    plant: Plant
    recourse: PlantRecourse
    cut_pool: list[tuple[Floats, Cuts]]

    def problem(self) -> TwoStageProblem:
        del self.cut_pool[:-_DESIGNS_KEPT]
        return replace(problem_of(self.plant, self.recourse), cut_pool=self.cut_pool)


@dataclass
class StudyVariants:
    """Every method must be called by all of the ranks that it is given."""

    notes: Notes
    is_stop_requested: Callable[[], bool] = lambda: False
    _kept: dict[tuple[str, int], dict[str, Any]] = field(default_factory=lambda: defaultdict(dict))
    """By kind and number of ranks: what the root does alone must not push out what all hold."""

    def years(self, study: Study, ranks: Ranks, is_test: bool = False) -> ScenarioSet:
        return _kept(
            self._kept["years", ranks.size],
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

        return replace(_kept(self._kept["variants", plant.ranks.size], key, fresh), plant=plant)

    def of_result(self, result: Result, ranks: Ranks) -> PlantWithRecourse:
        """On the years that a plan was made for."""
        plant = self.plant(with_overrides(result.study, {"solver.method": "benders"}), ranks)
        if plant.scenarios.fingerprint() != result.fingerprint:
            raise InputError("the planning years have changed since the plan was made.")
        return self.with_recourse(plant)

    def solve(self, problem: TwoStageProblem, solver: Solver) -> Solution:
        progress = Progress(solver.gap, solver.time_limit_s, None, self.is_stop_requested)
        return spin_without_spokes(problem, settings_of(solver), progress)


def _second_stage(plant: Plant) -> str:
    def matters(key: str) -> bool:
        table, last = key.split(".")[0], key.split(".")[-1]
        is_first_stage = table in (*_FIRST_STAGE_TABLES, "solver") or last in _FIRST_STAGE_KEYS
        return not (is_first_stage or key.startswith("futures.price_") or "capex_per_" in last)

    settings = {k: v for k, v in dotted(plant.study.model_dump()).items() if matters(k)}
    return json.dumps([plant.keys, settings], default=str)


def _kept(cache: dict[str, Any], key: str, make: Callable[[], T]) -> T:
    """The last few are kept. So is bad input, which need not be read again to be refused."""
    if key not in cache:
        for old in list(cache)[: 1 - _KEPT]:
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
