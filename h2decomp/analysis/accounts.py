"""Running a plan through every scenario, and adding its costs up again from the dispatch."""

from collections.abc import Callable
from functools import partial

import numpy as np

from h2decomp.analysis.results import Evaluation, Lcoh, PlanItem, ScenarioOutcome
from h2decomp.arrays import Floats
from h2decomp.errors import H2DecompError, InputError, some_of
from h2decomp.notes import Notes
from h2decomp.plant.component import Dispatch
from h2decomp.plant.plant import Plant
from h2decomp.plant.recourse import PlantRecourse

# Of the money that changes hands, which rounding cannot reach.
_COST_TOLERANCE = 1e-7
_BURNING_SHARE_OF_DEMAND = 1e-6
_NOTABLE_UNSERVED_SHARE = 0.01

DispatchSink = Callable[[int, Dispatch], None]


def assess(
    plant: Plant,
    recourse: PlantRecourse,
    design: Floats,
    notes: Notes,
    keep_dispatch: DispatchSink | None = None,
) -> Evaluation:
    """All ranks must call this together, and all get the whole evaluation."""
    scenarios, ranks = plant.scenarios, plant.ranks
    design_costs: dict[str, float] = {}
    for decision, value in zip(plant.decisions, design.tolist(), strict=True):
        design_costs[decision.item] = (
            design_costs.get(decision.item, 0.0) + decision.yearly_cost * value
        )
    design_cost = sum(design_costs.values())

    run = partial(_run, plant, recourse, design, design_cost, keep_dispatch)
    runs = ranks.concatenate(ranks.each(run, scenarios.held))
    if blocked := [name for name, run in zip(scenarios.names, runs, strict=True) if run is None]:
        raise InputError(
            f"infeasible: the plan cannot be run in {some_of(blocked)}. {plant.infeasible_fix()}"
        )
    outcomes = [run[0] for run in runs if run]
    if burning_hours := max(run[1] for run in runs if run):
        notes.warn(
            f"The store charges and discharges at once in up to {burning_hours:,} hours of a "
            "scenario, to lose hydrogen that is paid to be made. A real store may not allow that."
        )

    def mean(field: str) -> float:
        return float(scenarios.probabilities @ [getattr(one, field) for one in outcomes])

    if (unserved_share := mean("unserved_mwh") / mean("demand_mwh")) > _NOTABLE_UNSERVED_SHARE:
        notes.warn(
            f"{100 * unserved_share:.1f} % of the demand is not served, and counts in the LCOH at "
            "the shortfall penalty. Check that penalty, the sizes and the green share."
        )
    costs, plan = np.array([one.operating_cost for one in outcomes]), _plan(plant, design)
    return Evaluation(
        name=plant.study.name,
        objective=design_cost + plant.risk.value(costs, scenarios.probabilities),
        design=plant.by_key(design),
        lcoh=_lcoh(outcomes, design_costs, plant.study.offtake.kg_per_mwh),
        design_cost=design_cost,
        mean_operating_cost=mean("operating_cost"),
        cvar_operating_cost=plant.risk.cvar(costs, scenarios.probabilities),
        hedge_ratio=sum(item.hedged_mwh for item in plan) / plant.needs.yearly_power_mwh,
        green_share=mean("green_mwh") / mean("produced_mwh") if mean("produced_mwh") else 0.0,
        unserved_mwh=mean("unserved_mwh"),
        unserved_share=unserved_share,
        recourse=recourse.name,
        synthetic=scenarios.is_synthetic,
        hours=scenarios.hours,
        fingerprint=scenarios.fingerprint(),
        notes=notes.notes,
        warnings=notes.warnings,
        plan=plan,
        scenarios=outcomes,
    )


def _run(
    plant: Plant,
    recourse: PlantRecourse,
    design: Floats,
    design_cost: float,
    keep_dispatch: DispatchSink | None,
    number: int,
) -> tuple[ScenarioOutcome, int] | None:
    """The outcome, and the hours in which the store only burns hydrogen."""
    scenarios, storage = plant.scenarios, plant.study.storage
    scenario, name = scenarios.held[number], scenarios.names[number]
    if (solved := recourse.dispatch(number, design)) is None:
        return None
    claimed, dispatch = solved[0], plant.full_dispatch(design, scenario, solved[1])
    costs = plant.yearly_costs(design, scenario, dispatch)
    cost = sum(costs.values())
    yearly_mwh = {
        series: float(dispatch[f"{series}_mw"].sum()) * scenario.repeats_a_year
        for series in ("demand", "hydrogen", "green", "unserved")
    }
    turnover = sum(map(abs, costs.values())) + abs(design_cost) + yearly_mwh["demand"]
    if abs(cost - claimed) > _COST_TOLERANCE * turnover:
        raise H2DecompError(
            f"scenario {name}: its dispatch adds up to {cost:.10g}, but the {recourse.name} "
            f"recourse gave {claimed:.10g}. Try the other recourse, and report this study."
        )
    if keep_dispatch:
        keep_dispatch(number, dispatch)
    both_mw = np.minimum(dispatch["charge_mw"], dispatch["discharge_mw"])
    burning = both_mw > _BURNING_SHARE_OF_DEMAND * plant.needs.mean_demand_mw
    outcome = ScenarioOutcome(
        name=name,
        probability=float(scenarios.probabilities[number]),
        fingerprint=scenarios.fingerprints[number],
        operating_cost=cost,
        lcoh=(design_cost + cost) / (yearly_mwh["demand"] * plant.study.offtake.kg_per_mwh),
        demand_mwh=yearly_mwh["demand"],
        produced_mwh=yearly_mwh["hydrogen"],
        green_mwh=yearly_mwh["green"],
        unserved_mwh=yearly_mwh["unserved"],
        costs=costs,
    )
    return outcome, int(burning.sum()) if storage.has_losses else 0


def _plan(plant: Plant, design: Floats) -> list[PlanItem]:
    return [
        PlanItem(
            key=decision.key,
            label=decision.label,
            unit=decision.unit,
            value=value,
            hedged_mwh=decision.hedged_mwh * value,
            price_per_mwh=decision.hedge_price_per_mwh,
        )
        for decision, value in zip(plant.decisions, design.tolist(), strict=True)
    ]


def _lcoh(
    outcomes: list[ScenarioOutcome], design_costs: dict[str, float], kg_per_mwh: float
) -> Lcoh:
    items = list({**design_costs, **outcomes[0].costs})
    costs = [[design_costs.get(i, 0.0) + one.costs.get(i, 0.0) for i in items] for one in outcomes]
    per_kg = np.array(costs) / np.array([[one.demand_mwh * kg_per_mwh] for one in outcomes])
    probabilities = np.array([one.probability for one in outcomes])
    lcoh = np.array([one.lcoh for one in outcomes])
    worst = int(lcoh.argmax())
    return Lcoh(
        mean=float(probabilities @ lcoh),
        worst=float(lcoh[worst]),
        best=float(lcoh.min()),
        worst_scenario=outcomes[worst].name,
        breakdown=dict(zip(items, (probabilities @ per_kg).tolist(), strict=True)),
        worst_breakdown=dict(zip(items, per_kg[worst].tolist(), strict=True)),
    )
