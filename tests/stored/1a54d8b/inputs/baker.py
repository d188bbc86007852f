"""A baker buys flour before the demand is known, and maximises the profit."""

import pyomo.environ as pyo
from mpisppy.utils.sputils import attach_root_node


def scenario_creator(name, price=3):
    model = pyo.ConcreteModel()
    model.flour = pyo.Var(bounds=(0, 100))
    model.sold = pyo.Var(bounds=(0, 20 + 13 * int(name.removeprefix("scen"))))
    model.baked = pyo.Constraint(expr=model.sold <= model.flour)
    model.profit = pyo.Objective(expr=price * model.sold - model.flour, sense=pyo.maximize)
    attach_root_node(model, -model.flour, [model.flour])
    return model
