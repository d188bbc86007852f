"""What components build a scenario's Pyomo model with: variables, constraints and balances."""

import operator
from collections import defaultdict
from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats


class Node(StrEnum):
    """An energy balance: in every hour, supply must equal use."""

    MARKET = "market_power"
    SITE = "site_power"
    HYDROGEN = "hydrogen"


class ModelBuilder:
    """The design variables, the named series and the balances of one scenario's model."""

    def __init__(self, design: Any, hours: int, is_operated: bool) -> None:
        import pyomo.environ

        self.pyomo: Any = pyomo.environ
        self.design, self.is_operated = design, is_operated
        self.hours = range(hours)
        self.variables: dict[str, Sequence[Any]] = {}
        self.series: dict[str, Sequence[Any]] = {}
        """The variables, and expressions of them."""
        self._inflows: dict[Node, list[Sequence[Any]]] = defaultdict(list)

    def variable(
        self,
        block: Any,
        name: str,
        lower: float | None = 0.0,
        upper: Floats | None = None,
        is_hourly: bool = True,
    ) -> Sequence[Any]:
        """Add a variable for each hour or, if not `is_hourly`, one for the whole scenario."""
        variable = self.pyomo.Var(self.hours if is_hourly else range(1), bounds=(lower, None))
        block.add_component(name, variable)
        hourly = list(variable.values())
        if upper is not None:
            for one, most in zip(hourly, upper.tolist(), strict=True):
                one.setub(most)
        self.series[name] = self.variables[name] = hourly
        return hourly

    def capped(self, block: Any, name: str, limit: Any) -> Sequence[Any]:
        """Add an hourly variable from zero to `limit`, which is one value or a list by hour."""
        hourly = self.variable(block, name)
        limits = limit if isinstance(limit, list) else [limit] * len(hourly)
        self.constrain(block, f"{name}_limit", map(operator.le, hourly, limits))
        return hourly

    def slack(self, block: Any, name: str) -> Any:
        """A slack for a yearly constraint. It is a variable in operation, and zero in planning."""
        return self.variable(block, name, is_hourly=False)[0] if self.is_operated else 0.0

    def constrain(self, block: Any, name: str, relations: Iterable[Any]) -> None:
        """Add a family of constraints to the block, under one name."""
        listed = list(relations)
        rule = self.pyomo.Constraint(range(len(listed)), rule=lambda _, at: listed[at])
        block.add_component(name, rule)

    def constrain_sums(self, block: Any, name: str, relations: Iterable[Any]) -> None:
        """Add constraints on sums over hours. In operation they apply to the hours so far."""
        self.constrain(block, name, relations)
        block.component(name).spans_hours = True

    def weighted(self, keys: Sequence[str], weights: Any) -> list[Any]:
        """For each hour, a sum of decisions. `weights` is decisions by hours."""
        decisions = [self.design[key] for key in keys]
        return [
            sum(
                weight * decision
                for weight, decision in zip(hour, decisions, strict=True)
                if weight
            )
            for hour in np.transpose(weights).tolist()
        ]

    def supply(self, node: Node, hourly: Sequence[Any]) -> None:
        self._inflows[node].append(hourly)

    def use(self, node: Node, hourly: Sequence[Any]) -> None:
        self.supply(node, [-amount for amount in hourly])

    def net_use(self, node: Node) -> list[Any]:
        """A node's net use, for the component that meets it. The node is then balanced."""
        return [-sum(hour) for hour in zip(*self._inflows.pop(node), strict=True)]

    def close(self, block: Any) -> None:
        for node, inflows in self._inflows.items():
            self.constrain(
                block, node.value, (sum(hour) == 0 for hour in zip(*inflows, strict=True))
            )
