"""The items of a plan, and what they cost before any scenario is known."""

from collections.abc import Sequence

from h2decomp.common.arrays import Floats
from h2decomp.plant.plant import Plant
from h2decomp.results.plans import PlanItem


def plan_items(
    plant: Plant, design: Floats, before: Sequence[PlanItem]
) -> tuple[list[PlanItem], dict[str, float]]:
    """The plan, and its yearly cost by item. Equipment from `before` keeps its capital cost."""
    earlier, rate = {item.key: item for item in before}, plant.study.finance.discount_rate
    plan, costs = [], dict[str, float]()
    for decision, value in zip(plant.decisions, design.tolist(), strict=True):
        cost, investment, capital_cost = decision.yearly_cost * value, None, None
        if capital := decision.capital:
            stood, per_unit = earlier.get(decision.key), decision.yearly_capital_cost(rate)
            added = max(value - stood.value, 0.0) if stood else value
            capital_cost = (stood.yearly_capital_cost or 0.0 if stood else 0.0) + per_unit * added
            investment = capital.cost_per_unit * added
            cost += capital_cost - per_unit * value
        costs[decision.item] = costs.get(decision.item, 0.0) + cost
        plan.append(
            PlanItem(
                key=decision.key,
                label=decision.label,
                unit=decision.unit,
                value=value,
                hedged_mwh=decision.hedged_mwh * value,
                price_per_mwh=decision.hedge_price_per_mwh,
                kg=value * plant.study.offtake.kg_per_mwh if decision.is_hydrogen else None,
                investment=investment,
                yearly_capital_cost=capital_cost,
            )
        )
    return plan, costs
