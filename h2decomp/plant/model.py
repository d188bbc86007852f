"""One scenario of the plant as a Pyomo model: the definition of the problem."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from h2decomp.plant.algebra import PyomoAlgebra
from h2decomp.plant.builder import ModelBuilder
from h2decomp.plant.plant import Plant
from h2decomp.scenarios.scenario import Scenario


def scenario_model(plant: Plant, scenario: Scenario) -> tuple[Any, dict[str, Sequence[Any]]]:
    """The model, in mpi-sppy's convention, and its hourly variables by name."""
    from pyomo.common.gc_manager import PauseGC

    from h2decomp.solve.mpisppy.imports import attach_root_node

    with PauseGC():
        builder = ModelBuilder(scenario, plant.is_operated, algebra := PyomoAlgebra())
        add_plant(builder, plant, scenario)
        model, pyomo = algebra.model, algebra.pyomo
        model.design_cost = pyomo.Expression(
            expr=sum(one.yearly_cost * model.design[one.key] for one in plant.decisions)
        )
        terms = []
        for charge in plant.charges(scenario):
            amounts = builder.quantity(charge.quantity)
            prices = np.broadcast_to(charge.price * scenario.repeats_a_year, len(amounts)).tolist()
            terms += [price * amount for price, amount in zip(prices, amounts, strict=True)]
        model.operating_cost = pyomo.Expression(expr=pyomo.quicksum(terms))
        model.total_cost = pyomo.Objective(expr=model.design_cost + model.operating_cost)
        # A list keeps the order; an indexed variable would be sorted by key.
        attach_root_node(model, model.design_cost, list(builder.design.values()))
    return model, builder.variables


def add_plant(builder: ModelBuilder, plant: Plant, scenario: Scenario) -> None:
    """Add the design, every component's variables and constraints, and the balances."""
    builder.design = builder.algebra.design(plant.decisions)
    for component in plant.components:
        block = builder.algebra.block(component.block_name)
        rules = (
            sum(weight * builder.design[key] for key, weight in rule.items()) >= 0
            for rule in component.design_constraints()
        )
        builder.constrain(block, "design_rules", rules)
        component.add_constraints(block, builder, scenario)
    builder.close(builder.algebra.block("balance"))
