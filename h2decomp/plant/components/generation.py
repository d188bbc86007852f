"""The plant's own parks, behind the meter. What is neither used nor exported is curtailed."""

import operator
from typing import Any

import numpy as np

from h2decomp.plant.builder import LazySeries, ModelBuilder, Node
from h2decomp.plant.component import (
    Capital,
    Charge,
    Component,
    Decision,
    Design,
    Dispatch,
    yearly_share,
)
from h2decomp.scenarios.scenario import Scenario


class Generation(Component):
    def is_present(self) -> bool:
        return bool(self.study.generation)

    @property
    def keys(self) -> list[str]:
        return [f"generation_{name}_mw" for name in self.study.generation]

    def capacity_factors(self, scenario: Scenario) -> Any:
        return scenario.capacity_factors[len(self.study.ppa) :]

    def decisions(self) -> list[Decision]:
        parks, rate = self.study.generation.items(), self.study.finance.discount_rate
        means = self.needs.mean_capacity_factors[len(self.study.ppa) :].tolist()
        return [
            Decision(
                key=key,
                label=f"Own {name}",
                unit="MW",
                item="own_generation",
                yearly_cost=park.capex_per_mw * yearly_share(park, rate),
                capital=Capital(park.capex_per_mw, park),
                size=park.size_mw,
                study_key=f"generation.{name}.size_mw",
                typical=self.needs.covering_mwp(mean) / 2,
                need=self.needs.covering_mwp(mean),
                start=self.needs.covering_mwp(mean) / len(parks),
            )
            for key, (name, park), mean in zip(self.keys, parks, means, strict=True)
        ]

    def add_constraints(self, block: Any, builder: ModelBuilder, scenario: Scenario) -> None:
        output = builder.weighted(self.keys, self.capacity_factors)
        used = builder.capped(block, "generation_used_mw", output)
        builder.series["curtailed_mw"] = LazySeries(map(operator.sub, output, used))
        builder.supply(Node.SITE, used)

    def charges(self, scenario: Scenario) -> list[Charge]:
        cost = self.study.curtailment.cost_per_mwh
        return [Charge("curtailment", "curtailed_mw", cost)] if cost else []

    def derived_series(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        output_mw = np.array([design[key] for key in self.keys]) @ self.capacity_factors(scenario)
        return {"curtailed_mw": output_mw - dispatch["generation_used_mw"]}

    def kernel_obstacle(self) -> str | None:
        return None
