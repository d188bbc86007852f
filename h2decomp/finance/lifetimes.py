"""Assembles a project's lifetimes from the simulated scenarios of its plant."""

from collections.abc import Callable

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError, refuse
from h2decomp.finance.cash_flows import Lifetimes, Project, Stack, whole_years
from h2decomp.operation.results import Equipment, Operation
from h2decomp.plant.components.offtake import SALES
from h2decomp.results.sales import Sales
from h2decomp.study.schema import Study

Draw = Callable[[list[float]], Floats]
"""Maps one value for each scenario to one value for each year of each lifetime."""
_USUAL_TENOR_YEARS = 10


def span_years(study: Study) -> tuple[int, int]:
    """The project's life and the debt's tenor, in years."""
    years = study.finance.years or whole_years(study.electrolyser.lifetime_years)
    if (tenor := study.finance.tenor_years or min(_USUAL_TENOR_YEARS, years)) > years:
        raise InputError(
            f"finance.tenor_years: {tenor} is longer than the project's {years}. Shorten it, or "
            "raise finance.years."
        )
    return years, tenor


def project_of(operation: Operation, study: Study, draw: Draw) -> Project:
    (years, tenor), settings = span_years(study), study.electrolyser
    other = [
        Equipment(
            label=name, cost=one.cost, lifetime_years=years, fixed_om_share=one.fixed_om_share
        )
        for name, one in study.finance.other_capital.items()
    ]
    refuse(
        f"finance.other_capital.{one.label}: is the name of a part of the plant. Rename it."
        for one in other
        if any(one.label == part.label for part in operation.equipment)
    )
    stack_cost = settings.stack_cost_per_mw * operation.design["electrolyser_mw"]
    stack = Stack(stack_cost, settings.stack_life_hours, whole_years(settings.lifetime_years))
    lifetimes = _lifetimes(operation, study, draw)
    return Project(study.finance, years, tenor, operation.equipment + other, stack, lifetimes)


def _lifetimes(operation: Operation, study: Study, draw: Draw) -> Lifetimes:
    offtake, outcomes, uses = study.offtake, operation.scenarios, operation.uses
    sales = Sales.of(study, outcomes, draw)
    # Wear is paid when the stack is replaced, and the rest is worked out at the prices given now.
    items = [i for i in outcomes[0].costs if i not in (SALES, "stack_wear", "excess_hydrogen")]
    costs = {item: draw([one.costs[item] for one in outcomes]) for item in items}
    for item, cost in operation.contract_costs.items():
        costs[item] = costs.get(item, 0 * sales.demand_mwh) + cost
    dearer = {
        name: (one.price_per_mwh or 0) - (operation.study.ppa[name].price_per_mwh or 0)
        for name, one in study.ppa.items()
    }
    paid = [(use.ppa_paid_mwh or use.ppa_output_mwh).items() for use in uses]
    more = draw([sum(dearer[name] * mwh for name, mwh in each) for each in paid])
    costs["ppas"] = costs.get("ppas", 0.0) + more
    costs["shortfall"] = sales.fixed_penalties
    costs["excess_hydrogen"] = -min(offtake.excess_price_per_mwh or 0, 0) * sales.excess_mwh
    return Lifetimes(
        sales=sales,
        costs=costs,
        on_hours=draw([use.running.on_hours for use in uses]),
        power_value=draw([use.power_value for use in uses]),
    )


def footprint(operation: Operation, study: Study, draw: Draw) -> dict[str, Floats]:
    """The renewable share of the power and the CO2 intensity of the hydrogen, by lifetime."""
    power = draw([use.power_mwh for use in operation.uses]).sum(axis=1)
    grey = draw([use.grey_power_mwh for use in operation.uses]).sum(axis=1)
    made_mwh = draw([one.produced_mwh for one in operation.scenarios]).sum(axis=1)
    made_kg = made_mwh * study.offtake.kg_per_mwh
    factor = study.finance.grid_co2_kg_per_mwh
    by_rules = [np.nan if one.co2_kg is None else one.co2_kg for one in operation.scenarios]
    co2_kg = draw(by_rules).sum(axis=1) if factor is None else factor * grey
    with np.errstate(divide="ignore", invalid="ignore"):
        return {"renewable_share": 1 - grey / power, "co2_kg_per_kg": co2_kg / made_kg}
