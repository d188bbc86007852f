"""Figures of the whole scenario set, which scale the decisions and bound them by default."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.ranks import Ranks
from h2decomp.plant.contracts import contracts_of, total_demand_mw
from h2decomp.scenarios.scenario import Scenario, ScenarioSet, threads_for_hours
from h2decomp.scenarios.timeline import HOURS_A_YEAR
from h2decomp.solve.runtime.threads import on_threads
from h2decomp.study.schema import Study

_LEAST_CAPACITY_FACTOR = 0.01


@dataclass(frozen=True)
class Needs:
    mean_demand_mw: float
    peak_demand_mw: float
    efficiency: float
    mean_capacity_factors: Floats

    @property
    def mean_power_mw(self) -> float:
        return self.mean_demand_mw / self.efficiency

    @property
    def peak_power_mw(self) -> float:
        return self.peak_demand_mw / self.efficiency

    @property
    def negligible_mw(self) -> float:
        """A flow below this is taken for the solver's rounding."""
        return 1e-6 * self.mean_demand_mw

    @property
    def start_power_mw(self) -> float:
        """A first guess that leaves little demand unserved."""
        return min(self.peak_power_mw, 1.5 * self.mean_power_mw)

    def covering_mwp(self, capacity_factor: float) -> float:
        """The park size that meets the mean power need. It is finite even with no output."""
        return self.mean_power_mw / max(capacity_factor, _LEAST_CAPACITY_FACTOR)

    @property
    def yearly_power_mwh(self) -> float:
        return self.mean_power_mw * HOURS_A_YEAR


def of_every_scenario(
    measure: Callable[[Scenario], Sequence[float]], scenarios: ScenarioSet, ranks: Ranks
) -> Floats:
    """One row a scenario, on every rank. Sums over it do not depend on the number of ranks."""
    with threads_for_hours(scenarios.hours):
        return np.array(ranks.concatenate(on_threads(measure, scenarios.held.values())))


def needs_of(study: Study, scenarios: ScenarioSet, ranks: Ranks) -> Needs:
    contracts = contracts_of(study)

    def measure(scenario: Scenario) -> list[float]:
        demand_mw = total_demand_mw(contracts, scenario)
        return [demand_mw.max(), demand_mw.mean(), *scenario.full_load_hours / scenario.hours]

    rows = of_every_scenario(measure, scenarios, ranks)
    means = scenarios.probabilities @ rows
    return Needs(float(means[1]), float(rows[:, 0].max()), study.electrolyser.efficiency, means[2:])
