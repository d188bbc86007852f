"""The terminal value of being ahead of a contract that is owed over a day or longer.

Hydrogen that is delivered early need not be made in the rest of the period. So it is worth the
marginal cost of the remaining volume, when that is made in the period's cheapest hours.
"""

from functools import cached_property, partial

import numpy as np

from h2decomp.common.arrays import Floats, Ints
from h2decomp.operation.forecasts import Forecaster
from h2decomp.operation.rolling_horizon import JUST_BELOW, TerminalValue
from h2decomp.plant.component import Design
from h2decomp.plant.components.offtake import SHIFTED
from h2decomp.plant.contracts import Contract, contracts_of, total_demand_mw
from h2decomp.plant.kernel.stock import Changes
from h2decomp.plant.kernel.stock_plans import joined
from h2decomp.plant.periods import period_of_each_hour
from h2decomp.plant.plant import Plant
from h2decomp.scenarios.scenario import Scenario

_SEGMENTS = 40
_MOST_PAST_SAMPLES = 10


class DeliveryValues:
    def __init__(self, plant: Plant, sizes: Design) -> None:
        self._plant, self._sizes = plant, sizes
        self.contracts = [one for one in contracts_of(plant.study) if one.terms.is_flexible]

    @cached_property
    def _forecaster(self) -> Forecaster:
        """Moving a delivery is like using a store without losses or a limit on its flow."""
        plant, study = self._plant, self._plant.study
        perfect = {"charge_efficiency": 1.0, "discharge_efficiency": 1.0}
        changes = {"storage": study.storage.model_copy(update=perfect), "compressor": None}
        flow_mw = self._sizes["electrolyser_mw"] + plant.needs.peak_demand_mw
        sizes = {**self._sizes, "storage_mw": flow_mw}
        return Forecaster(plant, sizes, study.model_copy(update=changes))

    def at_end_of(
        self, window: range, year: Scenario, training: list[Scenario]
    ) -> list[TerminalValue]:
        values = (self._value(one, window.stop, year, training) for one in self.contracts)
        return [value for value in values if value]

    def _value(
        self, contract: Contract, known: int, year: Scenario, training: list[Scenario]
    ) -> TerminalValue | None:
        periods = period_of_each_hour(year, contract.terms.period)
        first, stop = periods.searchsorted([periods[known - 1], periods[known - 1] + 1]).tolist()
        if stop == known:
            return None
        # The contract's own demand is known in advance. The band limits what can be made up later.
        demand_mw, (low, high) = contract.demand_mw(year, self._sizes), contract.terms.band
        rest_mwh, most_behind = (
            demand_mw[known:stop].sum(),
            (1 - low) * demand_mw[first:known].sum(),
        )
        if high < np.inf:
            most_behind = min(most_behind, (high - 1) * rest_mwh)
        can_make_up_mwh = self._sizes["electrolyser_mw"] * (stop - known)
        levels = np.linspace(
            -min(most_behind, can_make_up_mwh), (1 - low) * rest_mwh, _SEGMENTS + 1
        )
        levels = np.append(-most_behind, levels)
        # Contracts compete for the same hours, so each counts on its share of them.
        all_mwh = total_demand_mw(self.contracts, year, self._sizes)[known:stop].sum()
        share = rest_mwh / all_mwh if rest_mwh else 1.0
        highest, costs = contract.shortfall_cost_per_mwh, []
        for other, changes, hours in self._samples(year, range(known, stop), training):
            own_mw = contract.demand_mw(other, self._sizes)[hours]
            most_mwh = (high - 1) * own_mw if high < np.inf else own_mw + np.inf
            offers = _within(joined([(changes, hours)]), share, (low - 1) * own_mw, most_mwh)
            costs.append(_marginal_costs(offers, stop - known, -levels, highest))
        worth = np.mean(costs, axis=0).clip(None, JUST_BELOW * highest)
        name = contract.prefix + SHIFTED
        return TerminalValue(name, np.diff(levels).clip(0), worth, -most_behind, first)

    def _samples(
        self, year: Scenario, rest: range, training: list[Scenario]
    ) -> list[tuple[Scenario, Changes, Ints]]:
        """Forecasts of the remaining hours: those of other years, or else this year's own past."""
        if training:
            analogue = partial(self._forecaster.analogue, year, rest.start, hours=rest)
            return [(other, *analogue(other)) for other in training]
        length, changes = min(max(len(rest), 24), rest.start), self._forecaster.scaled(year, 0)
        ends = range(rest.start, length - 1, -length)[:_MOST_PAST_SAMPLES]
        return [(year, changes, np.arange(end - length, end)) for end in ends]


def _within(changes: Changes, share: float, least_mwh: Floats, most_mwh: Floats) -> Changes:
    """A share of what each hour can make beyond its demand, cut to a contract's hourly band."""
    edges = share * np.cumsum([changes.least_mwh, *changes.widths_mwh], axis=0)
    edges = edges.clip(least_mwh, most_mwh)
    return Changes(edges[0], changes.slopes, np.diff(edges, axis=0))


def _marginal_costs(changes: Changes, hours_left: int, extra_mwh: Floats, highest: float) -> Floats:
    """The mean cost between these falling amounts beyond the demand, in hours like these."""
    slopes, widths = changes.slopes.ravel(), changes.widths_mwh.ravel()
    order = np.flatnonzero(widths > 0)
    order = order[slopes[order].argsort()]
    edges_mwh = changes.least_mwh.sum() + np.cumsum(widths[order])
    edges_mwh = np.append(-np.inf, edges_mwh * hours_left / len(changes.least_mwh))
    costs = np.append(slopes[order], highest).clip(None, highest)
    # Summed from the least amount on, and exact also where a segment of the offers ends inside.
    edges_mwh = np.append(edges_mwh, np.inf).clip(extra_mwh[-1], extra_mwh[0])
    totals = np.interp(extra_mwh, edges_mwh, np.append(0.0, np.cumsum(costs * np.diff(edges_mwh))))
    spans_mwh = np.diff(extra_mwh)
    means: Floats = np.diff(totals) / np.where(spans_mwh < 0, spans_mwh, -np.inf)
    # A mean must not hide the point at which the plant can catch up no more.
    means[extra_mwh[:-1] > edges_mwh[(costs < highest).sum()] + 1e-9] = highest
    return means
