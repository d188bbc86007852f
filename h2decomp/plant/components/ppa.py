"""Take-or-pay contracts for parks: all their output is paid for, and any may be curtailed."""

from typing import Any, ClassVar

import numpy as np

from h2decomp.plant.builder import ModelBuilder, Node
from h2decomp.plant.component import Charge, Component, Decision, Design, Dispatch
from h2decomp.scenarios.scenario import Scenario
from h2decomp.scenarios.timeline import HOURS_A_YEAR


class Ppas(Component):
    cost_labels: ClassVar = {"ppas": "PPAs"}

    @property
    def keys(self) -> list[str]:
        return [f"ppa_{name}_mwp" for name in self.study.ppa]

    def capacity_factors(self, scenario: Scenario) -> Any:
        return scenario.capacity_factors[: len(self.study.ppa)]

    def decisions(self) -> list[Decision]:
        means = self.needs.mean_capacity_factors[: len(self.keys)].tolist()
        decisions = []
        for key, (name, ppa), mean in zip(self.keys, self.study.ppa.items(), means, strict=True):
            covers_need_mwp = self.needs.covering_mwp(mean)
            decisions.append(
                Decision(
                    key=key,
                    label=f"PPA {name}",
                    unit="MWp",
                    item="ppas",
                    yearly_cost=0.0,
                    size=ppa.size_mwp,
                    study_key=f"ppa.{name}.size_mwp",
                    typical=covers_need_mwp / 2,
                    need=covers_need_mwp,
                    hedged_mwh=mean * HOURS_A_YEAR,
                    hedge_price_per_mwh=ppa.price_per_mwh,
                )
            )
        return decisions

    def add_constraints(self, block: Any, builder: ModelBuilder, scenario: Scenario) -> None:
        if self.keys:
            output = builder.weighted(self.keys, self.capacity_factors)
            builder.supply(Node.MARKET, builder.capped(block, "ppa_used_mw", output))

    def charges(self, scenario: Scenario) -> list[Charge]:
        full_hours = scenario.full_load_hours[: len(self.keys)].tolist()
        return [
            Charge("ppas", key, ppa.price_per_mwh * hours)
            for key, ppa, hours in zip(self.keys, self.study.ppa.values(), full_hours, strict=True)
        ]

    def derived_series(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        sizes = np.array([design[key] for key in self.keys])
        output_mw = sizes @ self.capacity_factors(scenario)
        return {"ppa_output_mw": output_mw, "ppa_used_mw": dispatch.get("ppa_used_mw", output_mw)}

    def kernel_obstacle(self) -> str | None:
        return None

    def fits_merit_order(self) -> bool:
        return True
