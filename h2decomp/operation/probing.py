"""The hourly costs of filling the store, read from the LP of a plant that the kernel cannot model.

The store's balance is taken out of the LP, and what flows in is paid a price instead. As that price
climbs, each hour's inflow traces a supply curve. It takes in the battery, users' own components and
every rule, because it is the plant's whole model that responds. It guides, and never gives a cost.
"""

from dataclasses import dataclass, replace

import numpy as np

from h2decomp.common.arrays import Floats, Ints
from h2decomp.common.progress_line import show_progress
from h2decomp.common.ranks import Ranks
from h2decomp.operation.rolling_horizon import JUST_BELOW
from h2decomp.operation.year_program import YearProgram
from h2decomp.plant.component import Design
from h2decomp.plant.components.storage import stock_after
from h2decomp.plant.contracts import highest_shortfall_cost
from h2decomp.plant.kernel.stock import Changes
from h2decomp.plant.plant import Plant
from h2decomp.plant.template.programs import ScenarioPrograms
from h2decomp.scenarios.scenario import Scenario, ScenarioSet
from h2decomp.solve.lp import highs
from h2decomp.solve.lp.highs import LinearProgram
from h2decomp.solve.recourse.simplex import new_simplex
from h2decomp.study.schema import Study

BATTERY = "battery_stock_mwh"
_BLOCK_HOURS = 336  # simplex takes far longer on a whole year than on its parts
_YEARS_KEPT = 50
_QUANTILES = np.linspace(0, 1, 6)
_TRADES = {"day_ahead_mw": 1.0, "bought_mw": 1.0, "sold_mw": -1.0}


@dataclass(frozen=True)
class Probe:
    """How the plant responds to each price of stored hydrogen. Arrays are prices by hours."""

    prices_per_mwh: Floats
    changes: Changes
    market_slopes: Floats
    """The part of the slopes of `changes` that is paid on the day-ahead market."""
    battery_mwh: Floats
    battery_values: Floats
    """What one more MWh in the battery after each hour is worth to the hours that follow."""

    def scaled(self, factor: float) -> Changes:
        """The cost of doing the same, if day-ahead prices are multiplied by this factor."""
        least_mwh, slopes, widths_mwh = self.changes
        slopes = np.minimum(slopes + (factor - 1) * self.market_slopes, slopes[-1])
        order = slopes.argsort(axis=0, kind="stable")
        return Changes(least_mwh, *(np.take_along_axis(a, order, 0) for a in (slopes, widths_mwh)))


class Prober:
    def __init__(self, plant: Plant, sizes: Design) -> None:
        linear = plant.study.operation.model_copy(update={"states": False})
        self._study = plant.study.model_copy(update={"operation": linear})
        self._sizes, self._ranks = sizes, plant.ranks
        self._probes: dict[int, tuple[Scenario, Probe]] = {}
        self._last: YearProgram | None = None
        self._like: tuple[Scenario, Plant, ScenarioPrograms] | None = None

    def prepare(self, years: list[Scenario]) -> None:
        """Probe several years together, so that their model is built once."""
        if not (new := [year for year in years if id(year) not in self._probes]):
            return
        for old in list(self._probes)[:-_YEARS_KEPT]:
            del self._probes[old]
        programs = ScenarioPrograms(plant := self._plant_on(new))
        for number, year in enumerate(new):
            self._ranks.heed_alarm()
            if self._ranks.is_root:
                show_progress(f"Valuing stock: year {number + 1} of {len(new)}")
            program, hours = self._program(plant, number, programs), range(year.hours)
            prices = self._prices(year.price_per_mwh)
            blocks = [hours[at : at + _BLOCK_HOURS] for at in hours[::_BLOCK_HOURS]]
            self._probes[id(year)] = year, self._in_parts(program, blocks, prices)

    def of(self, year: Scenario) -> Probe:
        self.prepare([year])
        return self._probes[id(year)][1]

    def of_window(self, year: Scenario, window: range) -> Probe:
        """The same for these hours alone, which reads nothing after them."""
        if self._last is None or self._last.scenario is not year:
            self._last = self._program(self._plant_on([year]), 0, None)
        prices = self._prices(year.price_per_mwh[window.start : window.stop])
        return self._in_parts(self._last, [window], prices)

    def of_forecast(self, expected: Scenario, like: Scenario, hours: Ints) -> Changes:
        """The costs of some hours of a year that is `like` another, but for prices and weather."""
        if self._like is None or self._like[0] is not like:
            # The model keeps a place for each park's output in every hour.
            sunny = replace(like, capacity_factors=np.ones_like(like.capacity_factors))
            plant = self._plant_on([sunny, like])
            self._like = like, plant, ScenarioPrograms(plant)
        year = self._program(self._like[1], 0, self._like[2], expected)
        prices = self._prices(expected.price_per_mwh[hours])
        runs = np.split(hours, np.flatnonzero(np.diff(hours) != 1) + 1)
        return self._in_parts(year, [range(run[0], run[-1] + 1) for run in runs], prices).changes

    def _in_parts(self, year: YearProgram, blocks: list[range], prices: Floats) -> Probe:
        parts = zip(*(self._probe(year, block, prices) for block in blocks), strict=True)
        least_mwh, slopes, widths_mwh, *rest = map(np.hstack, parts)
        return Probe(prices, Changes(least_mwh, slopes, widths_mwh), *rest)

    def _program(
        self,
        plant: Plant,
        number: int,
        programs: ScenarioPrograms | None,
        numbers_of: Scenario | None = None,
    ) -> YearProgram:
        whole = YearProgram(plant, number, plant.vector(self._sizes), programs, numbers_of)
        return whole.without("stock_mwh").settled_early()

    def _prices(self, market: Floats) -> Floats:
        """Prices of stock: close together where making it costs about that, and then far apart."""
        if not (self._sizes["storage_mwh"] and self._sizes["storage_mw"]):
            return np.zeros(1)
        study = self._study
        costs, top = (
            market / study.electrolyser.efficiency,
            JUST_BELOW * highest_shortfall_cost(study),
        )
        usual = np.quantile([costs, costs - study.green.subsidy], _QUANTILES) + 0.5
        above = np.geomspace(max(2 * usual[-1], 10.0), max(top, 10.0), 3)
        below = [min(usual[0], 0) - 10, 0.5]
        return np.unique(np.concatenate([below, usual, above]).clip(None, top))

    def _plant_on(self, years: list[Scenario]) -> Plant:
        names, chances = ["a year that values stock"] * len(years), np.ones(len(years)) / len(years)
        held = ScenarioSet(names, chances, dict(enumerate(years)), [], False, years[0].hours, [])
        return Plant(self._study, held, Ranks(), self._sizes)

    def _probe(self, year: YearProgram, window: range, prices: Floats) -> tuple[Floats, ...]:
        """The arrays of a probe, for hours that start with an empty battery."""
        study = self._study
        program, columns = year.window(window, np.zeros(len(year.cost)))
        hours = slice(window.start, window.stop)
        hourly = (name for name, at in year.columns.items() if len(at) == year.scenario.hours)
        places = {name: columns.searchsorted(year.columns[name][hours]) for name in hourly}
        market, highest = year.scenario.price_per_mwh[hours], highest_shortfall_cost(study)
        values, duals = _solve_at_prices(program, places, prices, study, year.name)

        flows = values[:, places["charge_mw"]], values[:, places["discharge_mw"]]
        inflow_mwh = np.maximum.accumulate(stock_after(study.storage, 0.0, *flows))
        widths_mwh, days = np.diff(inflow_mwh, axis=0), np.arange(len(window)) // 24
        # A battery pays in one hour for what is made in another, so costs are shared out by day.
        day_of = days[(year.hour_of[columns] - window.start).clip(0)]
        spent = np.array([np.bincount(day_of, one * program.cost) for one in values])
        bought = sum(w * values[:, places[name]] for name, w in _TRADES.items() if name in places)
        traded = np.array([np.bincount(days, one) for one in market * np.asarray(bought)])
        gained = np.add.reduceat(widths_mwh, np.arange(0, len(window), 24), axis=1)
        gained[gained < 1e-9 * self._sizes["storage_mw"] + 1e-12] = np.inf
        slopes, market_slopes = (
            (np.diff(one, axis=0) / gained)[:, days] for one in (spent, traded)
        )
        slopes = slopes.clip(prices[:-1, None], prices[1:, None])
        # The last resort is to leave demand unserved.
        last, none = np.full((1, len(window)), highest), np.zeros((1, len(window)))
        slopes, market_slopes = np.vstack([slopes, last]), np.vstack([market_slopes, none])
        widths_mwh = np.vstack([widths_mwh, (-inflow_mwh[-1:]).clip(0)])
        battery_mwh = battery_values = none[:0]
        if study.battery:
            battery_mwh = values[:, places[BATTERY]]
            battery_values = _shadow_prices_of_stock(program, places[BATTERY], duals)
        return inflow_mwh[0], slopes, widths_mwh, market_slopes, battery_mwh, battery_values


def _solve_at_prices(
    program: LinearProgram, places: dict[str, Ints], prices: Floats, study: Study, name: str
) -> tuple[Floats, Floats]:
    """The values and the duals at each price. No hour may take back what it gave at a lower one."""
    solver, count = new_simplex(), len(places["charge_mw"])
    flows = np.append(places["charge_mw"], places["discharge_mw"]).astype(np.int32)
    gains = np.repeat([stock_after(study.storage, 0.0, *one) for one in np.eye(2)], count)
    lower, upper = program.lower[flows], program.upper[flows]
    highs.load(solver, program)
    values, duals = [], []
    for price in prices:
        solver.changeColsCost(len(flows), flows, program.cost[flows] - price * gains)
        if highs.run(solver) != highs.Outcome.kOptimal:
            raise highs.failure(solver, name)
        solution = solver.getSolution()
        values.append(np.clip(np.array(solution.col_value), program.lower, program.upper))
        duals.append(np.array(solution.row_dual))
        net_mw = values[-1][flows[:count]] - values[-1][flows[count:]]
        lower[:count], upper[count:] = net_mw.clip(0), (-net_mw).clip(0)
        solver.changeColsBounds(len(flows), flows, lower, upper)
    return np.array(values), np.array(duals)


def _shadow_prices_of_stock(program: LinearProgram, stocks: Ints, duals: Floats) -> Floats:
    """Price each hour's stock by the rows that also hold the next hour's, which is its balance."""
    matrix = program.matrix[:, stocks]
    later = matrix[:, :-1].multiply(matrix[:, 1:] != 0)
    return np.pad(duals @ later, ((0, 0), (0, 1)))
