"""Simulates each scenario on a rolling horizon, and runs the baselines to compare it with."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, get_args

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.operation.results import Running, ShortWindow, Use
from h2decomp.operation.rolling_horizon import RollingHorizon, TerminalValueRule
from h2decomp.operation.terminal_values import TerminalValueRules
from h2decomp.plant.component import Dispatch
from h2decomp.plant.components.slack_variables import BREACHES
from h2decomp.plant.plant import Plant
from h2decomp.plant.recourse import PlantRecourse
from h2decomp.plant.template.programs import ScenarioPrograms
from h2decomp.scenarios.scenario import Scenario
from h2decomp.study.operation import StockRule
from h2decomp.study.schema import Study

PERFECT, REAL = "perfect_foresight", "real"
KNOWN_YEAR = "known_year"
"""The run of the default rule when it is trained on the simulated year itself."""
DEFAULT_RULE: StockRule = "shadow_prices"
_OPERATING = "operating"
_NOTABLE_SHARE_OF_DEMAND = 1e-6
NOTABLE_BREACH_MWH = 1e-4


@dataclass
class ScenarioRun:
    """The outcome of simulating one scenario."""

    costs: dict[str, float]
    """The yearly cost of the simulation and of each baseline, by name."""
    use: Use
    short_windows: list[ShortWindow]
    breaches_mwh: dict[str, float]
    unproven_windows: int


@dataclass
class Simulator:
    plant: Plant
    rule: StockRule
    rules_for: Callable[[int], TerminalValueRules]
    """Gives a scenario's terminal value rules, trained on other scenarios if there are any."""
    with_baselines: bool = False
    compares_rules: bool = False
    foresight_recourse: PlantRecourse | None = None
    """A fast recourse for the perfect-foresight baseline, if the plant has one."""
    on_year: Callable[[str], None] | None = None
    findings: list[ScenarioRun] = field(default_factory=list)
    name: str = "windows"

    @cached_property
    def _programs(self) -> ScenarioPrograms:
        return ScenarioPrograms(self.plant)

    def dispatch(self, scenario: int, design: Floats) -> tuple[float, Dispatch]:
        plant, settings = self.plant, self.plant.study.operation
        year, rules = plant.scenarios.held[scenario], self.rules_for(scenario)
        operated = RollingHorizon(plant, scenario, design, self._programs)
        spans = settings.window_hours, settings.step_hours or settings.window_hours

        name, held = plant.scenarios.names[scenario], list(plant.scenarios.held)
        title = f"{name}, year {held.index(scenario) + 1} of {len(held)}"
        rule_of = cache(lambda rule: rules.rule(rule, year))

        def run(
            rule: TerminalValueRule,
            task: str,
            spans: tuple[int, int] = spans,
            schedule_mwh: Floats | None = None,
        ) -> tuple[float, Dispatch]:
            is_linear = task != _OPERATING
            cost, solved = operated.run(rule, is_linear, *spans, f"{title}, {task}", schedule_mwh)
            full = plant.full_dispatch(design, year, solved)
            return cost + plant.green.settlement(year, solved, full), solved

        cost, solved = run(rule_of(self.rule), _OPERATING)
        costs = {REAL: cost}
        if self.with_baselines:
            runs = {} if settings.states else {str(self.rule): (cost, solved)}
            others = get_args(StockRule) if self.compares_rules else [self.rule]
            splits_loss = rules.has_stock and not rules.knows_year
            for rule in [*others, DEFAULT_RULE] if splits_loss else others:
                if rule not in runs:
                    runs[rule] = run(rule_of(rule), f"linear with {rule}")
            if splits_loss:
                informed = rules.with_training([year], knows_year=True).rule(DEFAULT_RULE, year)
                runs[KNOWN_YEAR] = run(informed, "linear with the year known")
            for plan, mwh in (rules.weekly_schedules(year) if self.compares_rules else {}).items():
                runs[plan] = run(rule_of(DEFAULT_RULE), f"linear with {plan}", spans, mwh)
            # A breach has no price, so it leaves a cost that cannot be compared.
            costs |= {n: np.nan if _has(flows, BREACHES) else c for n, (c, flows) in runs.items()}
            # The plan's own model may not miss the last stock, so it then bounds nothing.
            best = np.inf
            if self.foresight_recourse and not any(
                _has(flows, ["missing_mwh"]) for _, flows in runs.values()
            ):
                best = self.foresight_recourse.cut(scenario, design).cost
            elif self._has_separate_windows(operated):
                best = runs[self.rule][0]
            if best == np.inf:
                best = run(rule_of("none"), "perfect foresight", (year.hours,) * 2)[0]
            costs[PERFECT] = best
        if self.compares_rules:
            extra = rules.extra_costs_of_weekly_plans(year)
            costs |= {name: costs[PERFECT] + more for name, more in extra.items()}
        flows = plant.full_dispatch(design, year, solved)
        breaches = {one: float(flows[one].sum()) for one in BREACHES if one in flows}
        use, unproven = self._use(name, year, design, flows), operated.solver.unproven
        short = self._short_windows(name, flows, spans[1])
        self.findings.append(ScenarioRun(costs, use, short, breaches, unproven))
        if self.on_year:
            self.on_year(name)
        return cost, solved

    def _has_separate_windows(self, operated: RollingHorizon) -> bool:
        """A quota bypasses the store. If nothing else ties its windows, foresight gains nothing."""
        study = self.plant.study
        if study.operation.demand != "quota" or study.component:
            return False
        return not operated.linear.without("stock_mwh").ties_windows(study.operation.window_hours)

    def _use(self, name: str, year: Scenario, design: Floats, flows: Dispatch) -> Use:
        plant, power = self.plant, flows["electrolysis_mw"]

        def yearly(hourly: Any) -> float:
            return float(np.sum(hourly)) * year.repeats_a_year

        on = flows.get("is_on", 1.0 * (power > 1e-9)).round()
        standby = flows.get("is_on_standby", 0 * power).round()
        charges = (one.price for one in plant.grid.charges(year))
        used = power + flows.get("compression_mw", 0.0) + flows.get("standby_mw", 0.0)
        grey = (flows["day_ahead_mw"] + flows["futures_mw"]).clip(0)
        fee = plant.study.market.purchase_fee_per_mwh
        names, sizes = plant.study.ppa, [plant.by_key(design)[key] for key in plant.ppas.keys]
        delivered_mwh = plant.ppas.delivery(year).sum(axis=1, dtype=float)
        ppa_output_mwh, ppa_paid_mwh = (
            dict(zip(names, (mwh * sizes * year.repeats_a_year).tolist(), strict=True))
            for mwh in (delivered_mwh, plant.ppas.payments(year)[0])
        )
        return Use(
            name=name,
            running=Running(
                on_hours=yearly(on),
                standby_hours=yearly(standby),
                off_hours=yearly(1 - on - standby),
                cold_starts=yearly(flows.get("cold_start", 0.0)),
                hot_starts=yearly(flows.get("hot_start", 0.0)),
            ),
            power_mwh=yearly(used),
            grey_power_mwh=min(yearly(grey), yearly(used)),
            power_value=yearly(power * sum(charges, year.price_per_mwh + fee)),
            ppa_output_mwh=ppa_output_mwh,
            ppa_paid_mwh=ppa_paid_mwh,
        )

    def _short_windows(self, name: str, flows: Dispatch, step_hours: int) -> list[ShortWindow]:
        firsts = np.arange(0, len(flows["unserved_mw"]), step_hours)
        unserved, demand = (np.add.reduceat(flows[n], firsts) for n in ("unserved_mw", "demand_mw"))
        return [
            ShortWindow(scenario=name, first_hour=int(firsts[at]) + 1, unserved_mwh=unserved[at])
            for at in np.flatnonzero(unserved > _NOTABLE_SHARE_OF_DEMAND * demand)
        ]


def stock_rule_of(study: Study) -> StockRule:
    """A quota bypasses the store, so its stock needs no terminal value."""
    return "none" if study.operation.demand == "quota" else study.operation.stock_rule


def _has(flows: Dispatch, names: Iterable[str]) -> bool:
    return any(flows[name].sum() > NOTABLE_BREACH_MWH for name in names if name in flows)
