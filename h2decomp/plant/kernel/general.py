"""Solves a scenario of any plant whose hours are coupled only by one store and one yearly rule."""

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import H2DecompError
from h2decomp.plant.components.market import UNCOVERED
from h2decomp.plant.kernel.bases import bases_of
from h2decomp.plant.kernel.columns import UNUSED_FUTURES, Blend, HourModel, Sizes
from h2decomp.plant.kernel.hour_lp import MOST_SEGMENTS, run_hours
from h2decomp.plant.kernel.pricing import Priced, Pricing, tank_of
from h2decomp.plant.kernel.stock import Changes
from h2decomp.plant.plant import Plant
from h2decomp.scenarios.scenario import Scenario


class GeneralPasses:
    entry_point = "run_hours"

    def __init__(self, plant: Plant, hours: int | None = None) -> None:
        study, hours = plant.study, hours or plant.scenarios.hours
        self._plant, self._model = plant, (model := HourModel(plant))
        self._column = {name: at for at, name in enumerate(model.columns)}
        self._row = {name: at for at, name in enumerate(model.rows)}
        self._bases, count = tuple(bases_of(model.matrix())), len(model.columns)
        self.flow_names = {at: name for name, at in self._column.items() if " " not in name}
        self.flow_names[count] = "stock_mwh"
        # A share of 1 holds hour by hour.
        self.seeks_green_share = 0 < study.green.min_share < 1
        self._lacking: Blend = {}
        if self.seeks_green_share:
            least = study.green.min_share * study.electrolyser.efficiency
            self._lacking = {"electrolysis_mw": least, "green_mw": -1.0}
        elif study.market.firm_energy_penalty_per_mwh:
            self._lacking = model.series.get("day_ahead_mw", {"day_ahead_mw": 1.0})
        self._is_free = np.array(
            [n == "day_ahead_mw" and study.market.resale for n in self._column]
        )
        self._cost, self._upper, self._reduced = np.zeros((3, count, hours))
        self._right, self._duals = np.zeros((2, len(self._row), hours))
        self._flows, room = np.zeros((count + 1, hours)), 2 * MOST_SEGMENTS * hours + 2
        self._scratch = (
            np.empty((5, hours)),
            np.empty((2, MOST_SEGMENTS, hours)),
            np.empty((2, room)),
            np.empty(room, dtype=np.int64),
        )

    def run(self, scenario: Scenario, design: Floats, pricing: Pricing, with_flows: bool) -> Priced:
        plant, sizes, slope = self._plant, self._model.sizes(scenario), np.zeros(len(design))
        constant = self._set_costs(scenario, sizes, pricing, slope)
        fixed_cost, binding = constant + float(slope @ design), self._set_limits(sizes, design)
        flow_mw = max(self._upper[self._column[name], 0] for name in ("charge_mw", "discharge_mw"))
        tank_at, end_value = plant.keys.index("storage_mwh"), plant.green.lost_subsidy
        tank = tank_of(
            plant.study.storage,
            float(design[tank_at]),
            float(flow_mw),
            pricing.breach_penalty,
            end_value * pricing.price_weight,
        )
        if is_cyclic := plant.study.storage.cyclic:
            # The first stock is bought, and the last is sold, at the multiplier of their equality.
            value = tank.end_value + pricing.rule_price
            tank = tank._replace(initial_share=0.0, final_share=0.0, end_value=value)
        # A plant that cannot draw power keeps its firm-energy balance whatever it does.
        may_lack = self.seeks_green_share or self._upper[self._column["grid_draw_mw"]].any()
        lacking = self._lacking if may_lack or pricing.rule_price else {}
        traced = bool(with_flows or lacking or is_cyclic or UNUSED_FUTURES in self._column)
        cost, missing_mwh, per_tank, first_mwh, is_solved = run_hours(
            self._bases,
            (self._cost, self._upper, self._right, self._is_free),
            tuple(tank),
            self._scratch,
            (self._flows, self._reduced, self._duals),
            bool(flow_mw > 0),
            traced,
            is_cyclic,
        )
        if not is_solved:
            raise H2DecompError("the kernel could not solve an hour's LP. Use --recourse lp.")
        slope[tank_at] += per_tank
        constant += self._add_bound(sizes, binding, slope)
        unused = {UNUSED_FUTURES: 1.0} if UNUSED_FUTURES in self._column else {}
        breach_mwh = missing_mwh + self._total(unused)
        flows = self._flows.copy() if traced else None
        lacking_mwh = first_mwh - self._flows[-1, -1] if is_cyclic else self._total(lacking)
        return Priced(cost + fixed_cost, constant, slope, breach_mwh, float(lacking_mwh), flows)

    def changes(self, scenario: Scenario, design: Floats, pricing: Pricing) -> Changes:
        """Return each hour's cost of a change in stock, as linear segments, cheapest first."""
        hourly, (slopes, widths) = self._scratch[:2]
        slopes[:] = widths[:] = 0.0
        self.run(scenario, design, pricing, with_flows=False)
        order = slopes[: widths.any(axis=1).sum()].argsort(axis=0, kind="stable")
        return Changes(
            hourly[0].copy(), *(np.take_along_axis(a, order, 0) for a in (slopes, widths))
        )

    def _set_costs(
        self, scenario: Scenario, sizes: Sizes, pricing: Pricing, slope: Floats
    ) -> float:
        """Set the costs of the columns.

        Charges that do not depend on the dispatch are affine in the design. Their gradient is added
        to `slope`, and their constant is returned.
        """
        cost, column, constant = self._cost, self._column, 0.0
        cost[:] = 0.0
        for charge in self._plant.charges(scenario):
            name, price = charge.quantity, charge.price * pricing.price_weight
            if name == UNCOVERED or name in self._plant.keys:
                continue
            for part, weight in self._model.series.get(name, {name: 1.0}).items():
                cost[column[part]] += weight * price
            if name in sizes.offsets:
                constant += sizes.offsets[name].worth(np.broadcast_to(price, scenario.hours), slope)
        for part, weight in self._lacking.items():
            cost[column[part]] += weight * pricing.rule_price
        if UNUSED_FUTURES in column:
            cost[column[UNUSED_FUTURES]] = pricing.breach_penalty
        return constant

    def _set_limits(self, sizes: Sizes, design: Floats) -> dict[str, Floats]:
        """Set the upper bounds and the right-hand sides for a design.

        For each column with two upper bounds, return the hours in which the first is the tighter.
        """
        binding = {}
        for name, at in self._column.items():
            limits = [amount.at(design) for amount in sizes.limits.get(name, ())] or [np.inf]
            self._upper[at] = np.minimum(limits[0], limits[-1])
            if len(limits) > 1:
                binding[name] = limits[0] <= limits[1]
        for name, amount in sizes.right.items():
            self._right[self._row[name]] = amount.at(design)
        return binding

    def _add_bound(self, sizes: Sizes, binding: dict[str, Floats], slope: Floats) -> float:
        """Add the gradient of the hourly duals' cut to `slope`, and return its constant."""
        constant = sum(
            one.worth(self._duals[self._row[n]], slope) for n, one in sizes.right.items()
        )
        for name, at in self._column.items():
            worth = self._reduced[at]
            parts = (
                [worth * binding[name], worth * (1 - binding[name])] if name in binding else [worth]
            )
            for amount, part in zip(sizes.limits.get(name, ()), parts, strict=False):
                constant += amount.worth(part, slope)
        return constant

    def _total(self, blend: Blend) -> float:
        return float(sum(w * self._flows[self._column[name]].sum() for name, w in blend.items()))
