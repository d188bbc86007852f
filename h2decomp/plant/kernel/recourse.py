"""The storage kernel as a recourse: exact costs and cuts, with the hard constraints enforced."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import H2DecompError
from h2decomp.plant.component import Dispatch
from h2decomp.plant.kernel.general import GeneralPasses
from h2decomp.plant.kernel.merit_order import MeritOrderPasses
from h2decomp.plant.kernel.multiplier import meet_yearly_rule
from h2decomp.plant.kernel.passes import run_passes
from h2decomp.plant.kernel.pricing import Passes, Priced, Pricing
from h2decomp.plant.plant import Plant
from h2decomp.scenarios.scenario import threads_for_hours
from h2decomp.solve.lp.duality import Affine, rounding
from h2decomp.solve.problem import Cut, Recourse
from h2decomp.solve.runtime.threads import PerThread, on_threads

# A breach below this share of a scenario's demand is rounding.
_BREACH_TOLERANCE = 1e-11
_PENALTY_OVER_PRICES = 10.0
_PENALTY_RAISES = 4


def cache_folder() -> Path | None:
    """Return the folder in which the compiled code is cached, or None if there is none."""
    folder = run_passes.stats.cache_path  # type: ignore[attr-defined]
    return Path(folder) if folder else None


class PlantKernel(Recourse):
    name = "kernel"

    def __init__(self, plant: Plant) -> None:
        self._study, self._held = plant.study, plant.scenarios.held
        has_one_merit_order = all(part.fits_merit_order() for part in plant.components)
        kind = MeritOrderPasses if has_one_merit_order else GeneralPasses
        self._plant, self._own_passes = plant, PerThread[Passes](lambda: kind(plant))
        self._take_or_pay: dict[int, Floats] = {}
        self._penalties: dict[int, float] = {}
        self._tolerances_mwh: dict[int, float] = {}
        self._rule_prices: dict[int, float] = {}
        self._decision_count = len(plant.keys)
        self._typical = np.array([one.typical for one in plant.decisions])
        self._rounding: float = rounding(plant.scenarios.hours)

    @property
    def _passes(self) -> Passes:
        return self._own_passes.value

    def is_cached(self) -> bool:
        folder = cache_folder()
        return folder is not None and any(folder.glob(f"*{self._passes.entry_point}*"))

    def compile(self) -> None:
        """Run every pass once, so that its code is compiled or loaded."""
        for scenario in islice(self._held.values(), 1):
            self._passes.run(scenario, np.zeros(self._decision_count), Pricing(1.0, 0.0), True)

    def cut(self, scenario: int, design: Floats) -> Cut:
        return self._solve(scenario, design, with_flows=False)[0]

    def cuts(self, scenarios: Sequence[int], design: Floats) -> list[Cut]:
        with threads_for_hours(self._plant.scenarios.hours):
            return on_threads(lambda scenario: self.cut(scenario, design), scenarios)

    def dispatch(self, scenario: int, design: Floats) -> tuple[float, Dispatch] | None:
        cut, flows = self._solve(scenario, design, with_flows=True)
        if flows is None:
            return None
        return cut.cost, {name: flows[row] for row, name in self._passes.flow_names.items()}

    def _prepare(self, number: int) -> None:
        """On a scenario's first use, so that other threads can price meanwhile."""
        plant, scenario = self._plant, self._held[number]
        charges = plant.charges(scenario)
        fixed = {c.quantity: float(c.price) for c in charges if c.quantity in plant.keys}
        dearest = sum(np.abs(c.price).max() for c in charges if c.quantity not in fixed) or 1
        self._take_or_pay[number] = plant.vector(fixed)
        self._tolerances_mwh[number] = _BREACH_TOLERANCE * float(scenario.demand_mw.sum())
        self._penalties[number] = float(_PENALTY_OVER_PRICES * dearest)

    def _solve(self, number: int, design: Floats, with_flows: bool) -> tuple[Cut, Floats | None]:
        """Solve a scenario with exact penalties in place of its hard constraints.

        If the dispatch violates one, a second run without real prices gives a feasibility cut, or
        shows that the penalty must be raised.
        """
        if number not in self._penalties:
            self._prepare(number)
        penalty, tolerance_mwh = self._penalties[number], self._tolerances_mwh[number]
        for _ in range(_PENALTY_RAISES):
            pricing = Pricing(1.0, penalty, self._rule_prices.get(number, 0.0))
            priced, rule_price = self._run(number, design, pricing, with_flows)
            if priced.breach_mwh <= 10 * tolerance_mwh:
                self._rule_prices[number] = rule_price
                repeats, fixed = self._held[number].repeats_a_year, self._take_or_pay[number]
                cost, slope = priced.cost + float(fixed.dot(design)), priced.slope + fixed
                constant = priced.constant - self._error(number, priced, rule_price)
                return Cut(cost * repeats, constant * repeats, slope * repeats), priced.flows
            cut = self._feasibility_cut(number, design)
            if cut.constant + cut.slope @ design > tolerance_mwh:
                return cut, None
            penalty *= 100
        raise H2DecompError(
            "the kernel cannot evaluate a design that is only just feasible. Use --recourse lp."
        )

    def _feasibility_cut(self, number: int, design: Floats) -> Cut:
        """Its sums cancel to nothing where a size is forced to zero, so their rounding counts."""
        least, rule_price = self._run(number, design, Pricing(0.0, 1.0, np.inf), with_flows=False)
        error = self._error(number, least, max(abs(rule_price), 1.0))
        # A slope adds up hourly terms of one sign, each of which is a difference of prices.
        # A typical size handles about as much energy as the demand does. No size is negative.
        of_hours = error / self._rounding * sys.float_info.epsilon / self._typical
        errors = Affine(np.array(error), of_hours + self._rounding * np.abs(least.slope))
        bound = Affine(np.array(least.constant), least.slope)
        constant, slope = bound.lowered(errors, np.ones_like(design), design)
        return Cut(np.inf, float(constant), slope)

    def _error(self, number: int, priced: Priced, price: float) -> float:
        """The rounding of a cut's constant, if the demand is valued at up to this price in it."""
        demand_mwh = self._tolerances_mwh[number] / _BREACH_TOLERANCE
        return self._rounding * (abs(priced.constant) + abs(price) * demand_mwh)

    def _run(
        self, number: int, design: Floats, pricing: Pricing, with_flows: bool
    ) -> tuple[Priced, float]:
        """Solve with the yearly constraint met, starting from the multiplier in `pricing`."""

        def run(rule_price: float) -> Priced:
            asked = Pricing(pricing.price_weight, pricing.breach_penalty, rule_price)
            return self._passes.run(self._held[number], design, asked, with_flows)

        guess, tolerance_mwh = pricing.rule_price, self._tolerances_mwh[number]
        if self._study.storage.cyclic:
            # An empty store is always cyclic, so some multiplier in this wide range settles it.
            highest, guess = 1e6 * pricing.breach_penalty, guess if guess < np.inf else 0.0
            return meet_yearly_rule(run, guess, highest, tolerance_mwh, -highest)
        if self._passes.seeks_green_share:
            # Below the breach penalty, so that futures stay first in every hour's merit order.
            highest = pricing.breach_penalty / 2
            guess = highest if self._study.green.min_share == 1 else guess
            priced, price = meet_yearly_rule(run, guess, highest, tolerance_mwh)
            return replace(priced, breach_mwh=priced.breach_mwh + priced.lacking_mwh), price
        if penalty := pricing.price_weight * self._study.market.firm_energy_penalty_per_mwh:
            return meet_yearly_rule(run, guess, penalty, tolerance_mwh)
        return run(0.0), 0.0
