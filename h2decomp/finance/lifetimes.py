"""Assembles a project's lifetimes from the simulated scenarios of each phase of its plant."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError, refuse
from h2decomp.finance.assets import Asset, Stack
from h2decomp.finance.cash_flows import Lifetimes, Project
from h2decomp.finance.draws import Draw, mean_years, random_years
from h2decomp.operation.results import OperatedPhase, Operation
from h2decomp.plant.components.offtake import SALES
from h2decomp.results.sales import Sales
from h2decomp.study.phases import LifePhase, phases_of, whole_years
from h2decomp.study.schema import Study

_PRICE_KEYS = ("offtake.price_per_kg", "offtake.price_per_mwh")


@dataclass(frozen=True)
class FinancedPhase:
    span: LifePhase
    """Its years, and its study with the prices that are financed."""
    operated: OperatedPhase
    operated_study: Study

    @property
    def own_price_per_kg(self) -> float | None:
        """The hydrogen price that the phase sets in place of the study's."""
        return price_in(self.span.study) if any(map(self.span.overrules, _PRICE_KEYS)) else None


@dataclass(frozen=True)
class Life:
    """The phases of an operated plant, under the terms and prices of `study`."""

    study: Study
    phases: list[FinancedPhase]

    @classmethod
    def of(cls, operation: Operation, study: Study) -> Self:
        spans, as_run = phases_of(study), phases_of(operation.study)
        if [one.first_year for one in spans] != [one.first_year for one in as_run[: len(spans)]]:
            raise InputError(
                "finance.years: the project would outlast its subsidy or a PPA, and those years "
                "were not simulated. Name the plan or the study instead."
            )
        operated = zip(operation.by_phase(), (one.study for one in as_run), strict=True)
        # A shorter project leaves the last phases out.
        pairs = zip(spans, list(operated), strict=False)
        return cls(study, [FinancedPhase(span, *run) for span, run in pairs])

    def mean_years(self) -> list[Draw]:
        return [mean_years(one.operated.scenarios, one.span.years) for one in self.phases]

    def random_years(self) -> list[Draw]:
        scenarios = [one.operated.scenarios for one in self.phases]
        return random_years(scenarios, [one.span.years for one in self.phases], self.study.finance)

    def project(self, draws: list[Draw]) -> Project:
        years = sum(one.span.years for one in self.phases)
        lifetimes = _joined(list(map(_lifetimes, self.phases, draws)))
        return Project(self.study.finance, years, self._assets(years), self._stacks(), lifetimes)

    def footprint(self, draws: list[Draw]) -> dict[str, Floats]:
        """The renewable share of the power and the CO2 intensity of the hydrogen, by lifetime."""
        sums = np.zeros((4, 1))
        for phase, draw in zip(self.phases, draws, strict=True):
            uses, outcomes = phase.operated.uses, phase.operated.scenarios
            amounts = (
                [use.power_mwh for use in uses],
                [use.grey_power_mwh for use in uses],
                [one.produced_mwh * self.study.offtake.kg_per_mwh for one in outcomes],
                [np.nan if one.co2_kg is None else one.co2_kg for one in outcomes],
            )
            sums = sums + np.array([draw(each).sum(axis=1) for each in amounts])
        power, grey, made_kg, by_rules = sums
        factor = self.study.finance.grid_co2_kg_per_mwh
        co2_kg = by_rules if factor is None else factor * grey
        with np.errstate(divide="ignore", invalid="ignore"):
            return {"renewable_share": 1 - grey / power, "co2_kg_per_kg": co2_kg / made_kg}

    def _assets(self, years: int) -> list[Asset]:
        planned = [
            Asset(one.label, one.cost, whole_years(one.lifetime_years), one.fixed_om_share, first)
            for phase in self.phases
            for first in [phase.span.first_year]
            for one in phase.operated.equipment
        ]
        other = self.study.finance.other_capital
        refuse(
            f"finance.other_capital.{name}: is the name of a part of the plant. Rename it."
            for name in other
            if any(name == part.label for part in planned)
        )
        return planned + [
            Asset(name, one.cost, years, one.fixed_om_share, 1, is_planned=False)
            for name, one in other.items()
        ]

    def _stacks(self) -> list[Stack]:
        stacks, standing_mw = [], 0.0
        for phase in self.phases:
            span, size_mw = phase.span, phase.operated.design["electrolyser_mw"]
            if size_mw > standing_mw:
                settings = span.study.electrolyser
                lives = settings.stack_life_hours, whole_years(settings.lifetime_years)
                stacks.append(Stack(size_mw - standing_mw, *lives, span.first_year))
                standing_mw = size_mw
        return stacks


def price_in(study: Study) -> float | None:
    """The study's hydrogen price per kg."""
    terms = study.offtake
    return None if terms.price_per_mwh is None else terms.price_per_mwh / terms.kg_per_mwh


def _lifetimes(phase: FinancedPhase, draw: Draw) -> Lifetimes:
    study, outcomes, uses = phase.span.study, phase.operated.scenarios, phase.operated.uses
    sales = Sales.of(study, outcomes, draw)
    # Wear is paid when the stack is replaced, and the rest is worked out at the prices given now.
    items = [i for i in outcomes[0].costs if i not in (SALES, "stack_wear", "excess_hydrogen")]
    costs = {item: draw([one.costs[item] for one in outcomes]) for item in items}
    for item, cost in phase.operated.contract_costs.items():
        costs[item] = costs.get(item, 0 * sales.demand_mwh) + cost
    dearer = {
        name: (one.price_per_mwh or 0) - (phase.operated_study.ppa[name].price_per_mwh or 0)
        for name, one in study.ppa.items()
    }
    paid = [(use.ppa_paid_mwh or use.ppa_output_mwh).items() for use in uses]
    more = draw([float(sum(dearer[name] * mwh for name, mwh in each)) for each in paid])
    costs["ppas"] = costs.get("ppas", 0.0) + more
    costs["shortfall"] = sales.fixed_penalties
    costs["excess_hydrogen"] = -min(study.offtake.excess_price_per_mwh or 0, 0) * sales.excess_mwh
    own_price, shape = phase.own_price_per_kg, (1, phase.span.years)
    return Lifetimes(
        sold_kg=sales.sold_kg,
        priced_kg=sales.priced_kg,
        penalised_kg=sales.penalised_kg,
        other_income=sales.other_income,
        costs=costs,
        stack_wear=draw([one.costs.get("stack_wear", 0.0) for one in outcomes]),
        # A mean of 8,759.999999999 hours would put a stack's replacement off by a year.
        on_hours=draw([use.running.on_hours for use in uses]).round(6),
        power_value=draw([use.power_value for use in uses]),
        own_price_per_kg=np.full(shape, np.nan if own_price is None else own_price),
        stack_cost_per_mw=np.full(shape, study.electrolyser.stack_cost_per_mw),
    )


def _joined(phases: list[Lifetimes]) -> Lifetimes:
    items = dict.fromkeys(item for one in phases for item in one.costs)
    costs = {i: np.hstack([one.costs.get(i, 0 * one.sold_kg) for one in phases]) for i in items}
    names = [one.name for one in fields(Lifetimes) if one.name != "costs"]
    return Lifetimes(costs=costs, **{n: np.hstack([getattr(p, n) for p in phases]) for n in names})
