"""The compressor, which fills the hydrogen store and draws power to do so."""

from typing import Any

from h2decomp.plant.builder import ModelBuilder, Node
from h2decomp.plant.component import Capital, Component, Decision, Design, Dispatch, yearly_share
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.components.compressor import Compressor as Settings


class Compressor(Component):
    @property
    def settings(self) -> Settings:
        assert self.study.compressor is not None
        return self.study.compressor

    def is_present(self) -> bool:
        return self.study.compressor is not None

    def decisions(self) -> list[Decision]:
        share = yearly_share(self.settings, self.study.finance.discount_rate)
        return [
            Decision(
                key="compressor_mw",
                label="Compressor",
                unit="MW",
                item="compressor",
                yearly_cost=self.settings.capex_per_mw * share,
                capital=Capital(self.settings.capex_per_mw, self.settings),
                size=self.settings.size_mw,
                study_key="compressor.size_mw",
                typical=self.needs.mean_demand_mw,
                need=max(self.needs.peak_demand_mw, self.study.storage.size_mw.min),
                start=self.needs.peak_demand_mw,
                is_hydrogen=True,
            )
        ]

    def add_constraints(self, block: Any, builder: ModelBuilder, scenario: Scenario) -> None:
        inflow, size = builder.series["charge_mw"], builder.design["compressor_mw"]
        outflow = builder.series["discharge_mw"] if self.settings.limits_outflow else ()
        builder.constrain(block, "within_size", (mw <= size for mw in (*inflow, *outflow)))
        builder.series["compression_mw"] = [self.settings.power_per_mwh * mw for mw in inflow]
        builder.use(Node.SITE, builder.series["compression_mw"])

    def derived_series(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        return {"compression_mw": self.settings.power_per_mwh * dispatch["charge_mw"]}

    def kernel_obstacle(self) -> str | None:
        return None
