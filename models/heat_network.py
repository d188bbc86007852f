"""A user's own model: a town chooses heat pumps, a boiler and a gas contract before the winter.

    h2decomp solve models/heat_network.py --count 200
    h2decomp solve models/heat_network.py --count 200 --set risk.beta=0.5 --set model.co2_price=150

It has what decomposition finds hard: whole units, a decision with no bounds, and designs that
cannot meet a cold week's demand. All its figures are made up.
"""

import random
from typing import Any

import pyomo.environ as pyomo
from mpisppy.utils.sputils import attach_root_node, extract_num

WEEKS = range(26)
HOURS_A_WEEK = 168
PUMP_MW = 4.0
CO2_T_PER_MWH = 0.2


def scenario_creator(name: str, co2_price: float = 80.0) -> Any:
    # Seeded by the name, so that every process builds the same scenario.
    draw = random.Random(extract_num(name))
    gas_price = draw.lognormvariate(3.5, 0.35)
    cold = [max(0.0, draw.gauss(1 - abs(week - 12) / 16, 0.2)) for week in WEEKS]
    demand_mw = [8 + 22 * cold[week] for week in WEEKS]
    power_price = [30 + 1.4 * gas_price + 50 * cold[week] for week in WEEKS]
    heat_per_power = [3.6 - 1.1 * cold[week] for week in WEEKS]

    model = pyomo.ConcreteModel()
    model.pumps = pyomo.Var(domain=pyomo.NonNegativeIntegers)
    model.boiler_mw = pyomo.Var(domain=pyomo.NonNegativeReals)
    model.contract_gas_mw = pyomo.Var()
    model.design_cost = pyomo.Expression(
        expr=230_000 * model.pumps
        + 9_000 * model.boiler_mw
        + 35 * HOURS_A_WEEK * len(WEEKS) * model.contract_gas_mw
    )

    model.pumped_mw = pyomo.Var(WEEKS, domain=pyomo.NonNegativeReals)
    model.burnt_mw = pyomo.Var(WEEKS, domain=pyomo.NonNegativeReals)
    model.bought_mw = pyomo.Var(WEEKS, domain=pyomo.NonNegativeReals)
    model.sold_mw = pyomo.Var(WEEKS, domain=pyomo.NonNegativeReals)
    model.rules = pyomo.ConstraintList()
    running_cost = 0.0
    for week in WEEKS:
        pumped, burnt = model.pumped_mw[week], model.burnt_mw[week]
        bought, sold = model.bought_mw[week], model.sold_mw[week]
        model.rules.add(pumped + 0.9 * burnt == demand_mw[week])
        model.rules.add(pumped <= PUMP_MW * model.pumps)
        model.rules.add(0.9 * burnt <= model.boiler_mw)
        model.rules.add(model.contract_gas_mw + bought - sold == burnt)
        running_cost += HOURS_A_WEEK * (
            power_price[week] / heat_per_power[week] * pumped
            + co2_price * CO2_T_PER_MWH * burnt
            + gas_price * (1.2 * bought - 0.8 * sold)
        )

    model.cost = pyomo.Objective(expr=model.design_cost + running_cost)
    attach_root_node(
        model, model.design_cost, [model.pumps, model.boiler_mw, model.contract_gas_mw]
    )
    return model
