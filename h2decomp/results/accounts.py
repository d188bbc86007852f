"""Running a plan through every scenario, and adding its costs up again from the dispatch."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import H2DecompError, InputError, some_of
from h2decomp.common.notes import Notes
from h2decomp.plant.component import Dispatch
from h2decomp.plant.components.offtake import SALES
from h2decomp.plant.components.storage import Storage
from h2decomp.plant.contracts import contracts_of, total_demand_mw
from h2decomp.plant.green.emissions import CO2
from h2decomp.plant.needs import of_every_scenario
from h2decomp.plant.plant import Plant
from h2decomp.plant.recourse import Dispatcher, PlantRecourse
from h2decomp.results.dispatching import Dispatches
from h2decomp.results.lcoh import break_even_prices, lcoh_of
from h2decomp.results.plan_items import plan_items
from h2decomp.results.plans import Delivered, Evaluation, PlanItem, Profit, ScenarioOutcome, Year
from h2decomp.results.sales import Sales
from h2decomp.results.statistics import quantiles
from h2decomp.results.warnings import (
    warn_of_dispatch,
    warn_of_shortfall,
    warn_of_thin_tail,
)
from h2decomp.scenarios.scenario import Scenario
from h2decomp.scenarios.timeline import HOURS_A_YEAR

# Of the money that changes hands, which rounding cannot reach.
_COST_TOLERANCE = 1e-7
_LEAST_STEP = 0.01

DispatchSink = Callable[[int, Dispatch], None]


def assess(
    plant: Plant,
    recourse: Dispatcher,
    design: Floats,
    notes: Notes,
    keep_dispatch: DispatchSink | None = None,
    is_out_of_sample: bool = False,
    before: Sequence[PlanItem] = (),
) -> Evaluation:
    """Dispatch a design in every scenario and add up its costs. All ranks call this together.

    `before` is what stood in the phase before, if there was one.
    """
    scenarios, ranks, sizes = plant.scenarios, plant.ranks, plant.by_key(design)
    plan, design_costs = plan_items(plant, design, before)
    design_cost = sum(design_costs.values())

    dispatches = Dispatches(plant, recourse, design, are_shown=keep_dispatch is not None)
    run = partial(_run, dispatches, design_cost, keep_dispatch)
    runs = ranks.concatenate(dispatches.each(run))
    notes.note(*ranks.concatenate(dispatches.notes))
    if blocked := [name for name, run in zip(scenarios.names, runs, strict=True) if run is None]:
        raise InputError(
            f"infeasible: the plan cannot be run in {some_of(blocked)}. "
            + plant.infeasibility_advice()
        )
    outcomes = [run.outcome for run in runs if run]

    def mean(field: str) -> float:
        return float(scenarios.probabilities @ [getattr(one, field) for one in outcomes])

    warn_of_dispatch([run.warnings for run in runs if run], notes)
    unserved_share = mean("unserved_mwh") / (mean("demand_mwh") or 1)
    warn_of_shortfall(
        plant.study, Sales.of(plant.study, outcomes, scenarios.probabilities.dot), notes
    )
    costs = np.array([one.operating_cost for one in outcomes])
    warn_of_thin_tail(plant, costs, is_out_of_sample, notes)
    power_mw = float(scenarios.probabilities @ [run.mean_power_mw for run in runs if run])
    green_shares = [one.green_mwh / one.produced_mwh for one in outcomes if one.produced_mwh]
    objective = design_cost + plant.risk.value(costs, scenarios.probabilities)
    tail, need_mwh = (
        plant.risk.cvar(costs, scenarios.probabilities),
        mean("demand_mwh") / plant.needs.efficiency,
    )
    profit = Profit(
        risk_adjusted=0.0 - objective,
        mean=0.0 - design_cost - mean("operating_cost"),
        cvar=0.0 - design_cost - tail,
        worst=0.0 - design_cost - float(costs.max()),
    )
    return Evaluation(
        name=plant.study.name,
        currency=plant.study.currency,
        objective=objective,
        profit=None if plant.study.offtake.price_per_mwh is None else profit,
        design=sizes,
        lcoh=lcoh_of(outcomes, design_costs, plant.study, is_out_of_sample),
        design_cost=design_cost,
        mean_operating_cost=mean("operating_cost"),
        cvar_operating_cost=tail,
        hedge_ratio=sum(item.hedged_mwh for item in plan) / need_mwh if need_mwh else 0.0,
        green_share=mean("green_mwh") / mean("produced_mwh") if mean("produced_mwh") else 0.0,
        lowest_green_share=min(green_shares, default=0.0),
        load_factor=power_mw / sizes["electrolyser_mw"] if sizes["electrolyser_mw"] else 0.0,
        break_even_price=break_even_prices(outcomes, design_cost, plant.study),
        profile_costs=_profile_costs(plant),
        unserved_mwh=mean("unserved_mwh"),
        unserved_share=unserved_share,
        recourse=recourse.name,
        synthetic=scenarios.is_synthetic,
        source_years=list(scenarios.source_years),
        hours=scenarios.hours,
        fingerprint=scenarios.fingerprint(),
        notes=notes.notes,
        warnings=notes.warnings,
        plan=plan,
        scenarios=outcomes,
        **_contract_figures(plant, [run for run in runs if run]),
    )


def typical_year(
    plant: Plant, recourse: PlantRecourse, design: Floats, outcomes: list[ScenarioOutcome]
) -> Year:
    """The hours of the scenario of median cost, on every rank."""
    costs = np.nan_to_num([one.lcoh for one in outcomes])
    [median] = quantiles(costs, plant.scenarios.probabilities, [0.5])

    def year(number: int) -> Year:
        scenario, solved = plant.scenarios.held[number], recourse.dispatch(number, design)
        assert solved is not None
        return year_of(plant, number, plant.full_dispatch(design, scenario, solved[1]))

    mine = {int((costs == median).argmax())} & plant.scenarios.held.keys()
    return plant.ranks.concatenate(plant.ranks.each(year, mine))[0]


def year_of(plant: Plant, number: int, dispatch: Dispatch) -> Year:
    timeline = plant.scenarios.held[number].timeline
    return Year(
        name=plant.scenarios.names[number],
        start=timeline.start if timeline else None,
        series={name: (hours.round(4) + 0.0).tolist() for name, hours in dispatch.items()},
    )


@dataclass(frozen=True)
class _Run:
    outcome: ScenarioOutcome
    mean_power_mw: float
    warnings: dict[str, float]
    first_stock_shares: dict[str, float]


def _run(
    dispatches: Dispatches,
    design_cost: float,
    keep_dispatch: DispatchSink | None,
    number: int,
) -> _Run | None:
    plant, design = dispatches.plant, dispatches.design
    scenarios = plant.scenarios
    scenario, name = scenarios.held[number], scenarios.names[number]
    if (dispatched := dispatches.of(number)) is None:
        return None
    claimed, dispatch = dispatched.cost, dispatched.dispatch
    costs = plant.yearly_costs(design, scenario, dispatch)
    cost = sum(costs.values())

    def yearly(series: str) -> float:
        return (
            float(dispatch[series].sum()) * scenario.repeats_a_year if series in dispatch else 0.0
        )

    yearly_mwh = {
        series: yearly(f"{series}_mw")
        for series in ("demand", "hydrogen", "green", "unserved", "excess", "curtailed")
    }
    # A plan of nothing has no turnover, but its rounding is still that of a plant.
    least = _LEAST_STEP * plant.typical_cost
    turnover = sum(map(abs, costs.values())) + abs(design_cost) + least
    if abs(cost - claimed) > (_COST_TOLERANCE + dispatches.tolerance) * turnover:
        raise H2DecompError(
            f"scenario {name}: its dispatch adds up to {cost:.10g}, but the "
            f"{dispatches.recourse.name} recourse gave {claimed:.10g}. Try the other recourse, "
            "and report this study."
        )
    if keep_dispatch:
        keep_dispatch(number, dispatch)
    buyers = {
        name: (yearly(f"buyer_{name}_demand_mw"), yearly(f"buyer_{name}_unserved_mw"))
        for name in plant.study.buyer
    }
    kg = float(
        Sales(
            plant.study, yearly_mwh["demand"], yearly_mwh["unserved"], yearly_mwh["excess"], buyers
        ).lcoh_basis_kg
    )
    outcome = ScenarioOutcome(
        name=name,
        probability=float(scenarios.probabilities[number]),
        fingerprint=scenarios.fingerprints[number],
        operating_cost=cost,
        lcoh=(design_cost + cost - costs.get(SALES, 0.0)) / kg,
        demand_mwh=yearly_mwh["demand"],
        produced_mwh=yearly_mwh["hydrogen"],
        green_mwh=yearly_mwh["green"],
        unserved_mwh=yearly_mwh["unserved"],
        excess_mwh=yearly_mwh["excess"],
        curtailed_mwh=yearly_mwh["curtailed"],
        costs=costs,
        co2_kg=yearly(CO2) if CO2 in dispatch else None,
        buyers={name: Delivered(demand_mwh=a, unserved_mwh=b) for name, (a, b) in buyers.items()},
    )
    first_shares = {
        one.table: one.first_share(plant.by_key(design), dispatch)
        for one in plant.components
        if isinstance(one, Storage) and one.is_cyclic
    }
    power_mw = float(dispatch["electrolysis_mw"].mean())
    return _Run(outcome, power_mw, dispatched.warnings, first_shares)


def _contract_figures(plant: Plant, runs: list[_Run]) -> dict[str, Any]:
    """The means that only some plants have: of emissions, further buyers and cyclic stores."""
    outcomes, kg_per_mwh = [run.outcome for run in runs], plant.study.offtake.kg_per_mwh

    def mean(values: Iterable[float]) -> float:
        return float(plant.scenarios.probabilities @ list(values))

    figures: dict[str, Any] = {
        "buyers": {
            name: Delivered(
                demand_mwh=mean(one.buyers[name].demand_mwh for one in outcomes),
                unserved_mwh=mean(one.buyers[name].unserved_mwh for one in outcomes),
            )
            for name in plant.study.buyer
        },
        "first_stock_shares": {
            table: min(mean(run.first_stock_shares[table] for run in runs), 1.0)
            for table in runs[0].first_stock_shares
        },
        "component_hashes": {one.name: one.source_hash for one in plant.user_components},
    }
    least_mwh = plant.needs.negligible_mw * HOURS_A_YEAR
    making = [one for one in outcomes if one.co2_kg is not None and one.produced_mwh > least_mwh]
    if making:
        made_kg = kg_per_mwh * mean(one.produced_mwh for one in outcomes)
        figures["co2_kg_per_kg"] = mean(one.co2_kg or 0.0 for one in outcomes) / made_kg
        each = ((one.co2_kg or 0.0) / (kg_per_mwh * one.produced_mwh) for one in making)
        figures["highest_co2_kg_per_kg"] = max(each)
    return figures


def _profile_costs(plant: Plant) -> dict[str, float | None]:
    contracts = contracts_of(plant.study)
    is_as_produced = all(one.delivers_as_produced for one in plant.ppas.terms)

    def costs(scenario: Scenario) -> list[float]:
        price, parks = scenario.price_per_mwh, plant.ppas.delivery(scenario)
        full_hours = scenario.full_load_hours[: len(parks)] if is_as_produced else parks.sum(axis=1)
        # In the parks' own precision, which is single for synthetic years.
        captured = parks @ price.astype(parks.dtype) / np.where(full_hours > 0, full_hours, np.nan)
        demand_mw = total_demand_mw(contracts, scenario)
        return list(price @ demand_mw / demand_mw.sum() - captured)

    means = plant.scenarios.probabilities @ of_every_scenario(costs, plant.scenarios, plant.ranks)
    return {
        name: float(mean) if np.isfinite(mean) else None
        for name, mean in zip(plant.study.ppa, means, strict=True)
    }
