"""Take-or-pay contracts with parks. Output as produced may be curtailed, but baseload may not."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from h2decomp.common.arrays import Flags, Floats
from h2decomp.plant.builder import ModelBuilder, Node
from h2decomp.plant.component import Charge, Component, Decision, Design, Dispatch
from h2decomp.plant.needs import of_every_scenario
from h2decomp.scenarios.scenario import Scenario
from h2decomp.scenarios.timeline import HOURS_A_YEAR

if TYPE_CHECKING:
    from h2decomp.plant.plant import Plant


class Ppas(Component):
    cost_labels: ClassVar = {"ppas": "PPAs"}

    def __init__(self, plant: "Plant") -> None:
        super().__init__(plant)
        self.terms = terms = list(self.study.ppa.values())
        self.keys = [f"ppa_{name}_mwp" for name in self.study.ppa]
        self.is_baseload: Flags = np.array([one.baseload_share is not None for one in terms], bool)
        self._is_as_produced = all(one.delivers_as_produced for one in terms)
        self._is_plain = self._is_as_produced and all(
            one.price_per_mwh is not None and one.negative_hours == "paid" for one in terms
        )
        self._mean_mw = self.needs.mean_capacity_factors[: len(terms)]
        self.mean_prices_per_mwh = [one.price_per_mwh or 0.0 for one in terms]
        """Each contract's fixed price, or else its expected price over the hours that it pays."""
        if not self._is_plain:
            self._measure_means(plant)

    def capacity_factors(self, scenario: Scenario) -> Any:
        return scenario.capacity_factors[: len(self.keys)]

    def delivery(self, scenario: Scenario) -> Any:
        """MW delivered for each MWp: contracts by hours."""
        if self._is_as_produced:
            return self.capacity_factors(scenario)
        delivery = self.capacity_factors(scenario).astype(float)
        for row, terms in zip(delivery, self.terms, strict=True):
            if terms.baseload_share is not None:
                row[:] = terms.baseload_share
            if terms.negative_hours == "curtailed":
                row[scenario.price_per_mwh < 0] = 0.0
        return delivery

    def payments(self, scenario: Scenario) -> tuple[Floats, Floats]:
        """The MWh that are paid for over the horizon, and their cost, for each contract's MWp."""
        if self._is_plain:
            paid_mwh = scenario.full_load_hours[: len(self.keys)]
            return paid_mwh, paid_mwh * self.mean_prices_per_mwh
        spot, sums = scenario.price_per_mwh, np.zeros((2, len(self.keys)))
        for at, (terms, mw) in enumerate(zip(self.terms, self.delivery(scenario), strict=True)):
            paid_mw = mw.astype(float) * ((spot >= 0) | (terms.negative_hours == "paid"))
            fixed, collar = terms.price_per_mwh, (terms.floor_per_mwh, terms.cap_per_mwh)
            price = np.clip(spot, *collar) if fixed is None else fixed
            sums[:, at] = paid_mw.sum(), (paid_mw * price).sum()
        return sums[0], sums[1]

    def decisions(self) -> list[Decision]:
        decisions = []
        for at, (name, ppa) in enumerate(self.study.ppa.items()):
            covers_need_mwp = self.needs.covering_mwp(mean := float(self._mean_mw[at]))
            decisions.append(
                Decision(
                    key=self.keys[at],
                    label=f"PPA {name}",
                    unit="MWp",
                    item="ppas",
                    yearly_cost=0.0,
                    size=ppa.size_mwp,
                    study_key=f"ppa.{name}.size_mwp",
                    typical=covers_need_mwp / 2,
                    need=covers_need_mwp,
                    hedged_mwh=mean * HOURS_A_YEAR,
                    hedge_price_per_mwh=self.mean_prices_per_mwh[at],
                )
            )
        return decisions

    def output(self, builder: ModelBuilder, chosen: Flags) -> list[Any]:
        """The hourly deliveries of the chosen contracts, together."""
        keys = [key for key, is_chosen in zip(self.keys, chosen, strict=True) if is_chosen]
        rows = slice(None) if chosen.all() else chosen
        return builder.weighted(keys, lambda one: self.delivery(one)[rows])

    def add_constraints(self, block: Any, builder: ModelBuilder, scenario: Scenario) -> None:
        if not self.is_baseload.all():
            output = self.output(builder, ~self.is_baseload)
            builder.supply(Node.MARKET, builder.capped(block, "ppa_used_mw", output))
        if self.is_baseload.any():
            builder.supply(Node.MARKET, self.output(builder, self.is_baseload))

    def charges(self, scenario: Scenario) -> list[Charge]:
        paid = self.payments(scenario)[1].tolist()
        return [Charge("ppas", key, money) for key, money in zip(self.keys, paid, strict=True)]

    def derived_series(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        sizes, delivery = np.array([design[key] for key in self.keys]), self.delivery(scenario)
        # Most parks on offer are not bought, and each would be copied to double precision.
        bought = np.flatnonzero(sizes * ~self.is_baseload)
        output_mw = sizes[bought] @ delivery[bought]
        series = {"ppa_output_mw": output_mw, "ppa_used_mw": dispatch.get("ppa_used_mw", output_mw)}
        if self.is_baseload.any():
            series["ppa_baseload_mw"] = (sizes * self.is_baseload) @ delivery
        return series

    def infeasibility_advice(self) -> list[str]:
        advice = (
            "all of a baseload PPA must be used or sold (lower its size_mwp, or allow more sales)"
        )
        return [advice] if self.is_baseload.any() and self.study.market.limits_sales else []

    def kernel_obstacle(self) -> str | None:
        return "the kernel does not model a baseload PPA" if self.is_baseload.any() else None

    def fits_merit_order(self) -> bool:
        return self._is_as_produced

    def _measure_means(self, plant: "Plant") -> None:
        def measure(scenario: Scenario) -> list[float]:
            mean_mw = self.delivery(scenario).mean(axis=1, dtype=float)
            return list(np.ravel([mean_mw, *self.payments(scenario)]))

        each = of_every_scenario(measure, plant.scenarios, plant.ranks)
        self._mean_mw, paid_mwh, money = (plant.scenarios.probabilities @ each).reshape(3, -1)
        self.mean_prices_per_mwh = [
            float(paid / (mwh or 1)) if terms.price_per_mwh is None else terms.price_per_mwh
            for terms, paid, mwh in zip(self.terms, money, paid_mwh, strict=True)
        ]
