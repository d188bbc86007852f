"""The storage kernel as a recourse: exact costs and cuts, with the hard rules enforced."""

from itertools import islice
from pathlib import Path

import numpy as np

from h2decomp.arrays import Floats
from h2decomp.errors import H2DecompError
from h2decomp.plant.component import Dispatch
from h2decomp.plant.kernel.multiplier import meet_green_share
from h2decomp.plant.kernel.offers import Rules
from h2decomp.plant.kernel.passes import run_passes
from h2decomp.plant.kernel.year import FLOW_NAMES, Passes, Priced
from h2decomp.plant.plant import Plant
from h2decomp.solve.problem import Cut

# A breach below this share of a scenario's demand is rounding.
_BREACH_TOLERANCE = 1e-11
_PENALTY_OVER_PRICES = 10.0
_PENALTY_RAISES = 4


def cache_folder() -> Path | None:
    """Where the compiled code is kept, if anywhere."""
    folder = run_passes.stats.cache_path  # type: ignore[attr-defined]
    return Path(folder) if folder else None


def is_cached() -> bool:
    folder = cache_folder()
    return folder is not None and any(folder.glob("*run_passes*"))


class PlantKernel:
    name = "kernel"

    def __init__(self, plant: Plant) -> None:
        study, storage = plant.study, plant.study.storage
        self._held, self._passes = plant.scenarios.held, Passes(plant)
        self._rules = Rules(
            efficiency=study.electrolyser.efficiency,
            charge_efficiency=storage.charge_efficiency,
            discharge_efficiency=storage.discharge_efficiency,
            resale=study.market.resale,
            subsidy=study.green.subsidy,
            min_share=study.green.min_share,
            shortfall_penalty=study.offtake.shortfall_penalty,
            price_weight=1.0,
            breach_penalty=0.0,
            green_price=0.0,
            flow_mw=0.0,
        )
        fixed_prices = (
            study.offtake.shortfall_penalty
            + study.green.subsidy
            + plant.grid.energy_charges_per_mwh.max(initial=1.0)
        )
        self._take_or_pay: dict[int, Floats] = {}
        self._penalties: dict[int, float] = {}
        self._tolerances_mwh: dict[int, float] = {}
        self._green_prices: dict[int, float] = {}
        for number, scenario in self._held.items():
            charges = plant.ppas.charges(scenario)
            self._take_or_pay[number] = plant.vector({c.quantity: float(c.price) for c in charges})
            dearest = fixed_prices + np.abs(scenario.price_per_mwh).max()
            self._penalties[number] = float(_PENALTY_OVER_PRICES * dearest)
            self._tolerances_mwh[number] = _BREACH_TOLERANCE * float(scenario.demand_mw.sum())
        self._decision_count = len(plant.keys)

    def compile(self) -> None:
        """Run every pass once, so that its code is compiled or loaded."""
        for scenario in islice(self._held.values(), 1):
            self._passes.run(scenario, np.zeros(self._decision_count), self._rules, with_flows=True)

    def cut(self, scenario: int, design: Floats) -> Cut:
        return self._solve(scenario, design, with_flows=False)[0]

    def dispatch(self, scenario: int, design: Floats) -> tuple[float, Dispatch] | None:
        cut, flows = self._solve(scenario, design, with_flows=True)
        if flows is None:
            return None
        return cut.cost, {name: flows[row] for row, name in FLOW_NAMES.items()}

    def _solve(self, number: int, design: Floats, with_flows: bool) -> tuple[Cut, Floats | None]:
        """Price the hard rules. The penalty is exact whenever the best dispatch breaks none."""
        rules = self._rules._replace(breach_penalty=self._penalties[number])
        tolerance_mwh = self._tolerances_mwh[number]
        for _ in range(_PENALTY_RAISES):
            guess = self._green_prices.get(number, 0.0)
            priced, green_price = self._run(number, design, rules, guess, with_flows)
            if priced.breach_mwh <= 10 * tolerance_mwh:
                self._green_prices[number] = green_price
                repeats, fixed = self._held[number].repeats_a_year, self._take_or_pay[number]
                cost = (priced.cost + float(fixed @ design)) * repeats
                return Cut(
                    cost, priced.constant * repeats, (priced.slope + fixed) * repeats
                ), priced.flows
            breach_only = rules._replace(
                subsidy=0.0, shortfall_penalty=0.0, price_weight=0.0, breach_penalty=1.0
            )
            least, _ = self._run(number, design, breach_only, np.inf, with_flows=False)
            if least.constant + least.slope @ design > tolerance_mwh:
                return Cut(np.inf, least.constant, least.slope), None
            rules = rules._replace(breach_penalty=100 * rules.breach_penalty)
        raise H2DecompError(
            "the kernel cannot price a design that only just meets its rules. Use --recourse lp."
        )

    def _run(
        self, number: int, design: Floats, rules: Rules, guess: float, with_flows: bool
    ) -> tuple[Priced, float]:
        def run(green_price: float) -> Priced:
            priced_rules = rules._replace(green_price=green_price) if green_price else rules
            return self._passes.run(self._held[number], design, priced_rules, with_flows)

        if not rules.min_share:
            return run(0.0), 0.0
        # Below the breach penalty, so that futures stay first in every hour's merit order.
        highest = rules.breach_penalty / 2
        guess = highest if rules.min_share == 1 else guess
        return meet_green_share(run, guess, highest, self._tolerances_mwh[number])
