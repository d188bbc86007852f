"""What components build a scenario's model with: variables, constraints and balances."""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import StrEnum
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from h2decomp.plant.algebra import Algebra
from h2decomp.scenarios.scenario import Scenario

OfScenario = Callable[[Scenario], Any]
"""A function that gives an array of finite numbers for any scenario."""
Value = TypeVar("Value")


class Node(StrEnum):
    """An energy balance: in every hour, supply must equal use."""

    MARKET = "market_power"
    SITE = "site_power"
    HYDROGEN = "hydrogen"


class LazySeries(Sequence[Any]):
    """An hourly series of expressions that are made only if something reads them."""

    def __init__(self, expressions: Iterator[Any]) -> None:
        self._expressions = expressions

    @cached_property
    def _listed(self) -> list[Any]:
        return list(self._expressions)

    def __getitem__(self, at: Any) -> Any:
        return self._listed[at]

    def __len__(self) -> int:
        return len(self._listed)


class ModelBuilder:
    """The design variables, the named series and the balances of one scenario's model.

    `given`, `weighted`, `scaled` and `variable` take the scenario's numbers as functions of a
    scenario, so that one model can serve as the template of all scenarios. A component may also
    read the scenario directly. Scenarios that differ in what it reads then need a model each.
    """

    def __init__(self, scenario: Scenario, is_operated: bool, algebra: Algebra) -> None:
        self._scenario, self.is_operated, self.algebra = scenario, is_operated, algebra
        self.hours = range(scenario.hours)
        self.design: dict[str, Any] = {}
        self.variables: dict[str, Sequence[Any]] = {}
        self.series: dict[str, Sequence[Any]] = {}
        """The variables, and expressions of them."""
        self._supplies: dict[Node, list[Sequence[Any]]] = defaultdict(list)
        self._uses: dict[Node, list[Sequence[Any]]] = defaultdict(list)

    def variable(
        self,
        block: Any,
        name: str,
        lower: float | None = 0.0,
        upper: float | OfScenario | None = None,
        is_hourly: bool = True,
        is_binary: bool = False,
    ) -> Sequence[Any]:
        """Add a variable for each hour or, if not `is_hourly`, one for the whole scenario."""
        bounds = (lower, None if callable(upper) else upper)
        count = len(self.hours) if is_hourly else 1
        hourly = self.algebra.variables(block, name, count, bounds, is_binary)
        if callable(upper):
            self._set_upper_bounds(hourly, upper)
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

    def hourly_slack(self, block: Any, name: str) -> Sequence[Any]:
        """A slack for each hour. They are variables in operation, and zero in planning."""
        return self.variable(block, name) if self.is_operated else [0.0] * len(self.hours)

    def constrain(self, block: Any, name: str, relations: Iterable[Any]) -> None:
        """Add a family of constraints to the block, under one name."""
        self.algebra.constrain(block, name, list(relations), spans_hours=False)

    def constrain_sums(self, block: Any, name: str, relations: Iterable[Any]) -> None:
        """Add constraints on sums over hours. In operation they apply to the hours so far."""
        self.algebra.constrain(block, name, list(relations), spans_hours=True)

    def given(self, series_of: OfScenario) -> list[Any]:
        """An hourly series of the scenario, as terms to add or compare. They cannot be factors."""
        return list(series_of(self._scenario).tolist())

    def weighted(self, keys: Sequence[str], weights_of: OfScenario) -> list[Any]:
        """For each hour, a weighted sum of decisions. The weights are decisions by hours."""
        decisions = [self.design[key] for key in keys]
        return [
            sum(
                weight * decision
                for weight, decision in zip(hour, decisions, strict=True)
                if weight
            )
            for hour in np.transpose(weights_of(self._scenario)).astype(float).tolist()
        ]

    def scaled(self, hourly: Sequence[Any], factors_of: OfScenario) -> list[Any]:
        """For each hour, an expression of variables times that hour's factor in the scenario."""
        factors = factors_of(self._scenario).astype(float).tolist()
        return [factor * amount for factor, amount in zip(factors, hourly, strict=True)]

    def structure(self, value_of: Callable[[Scenario], Value]) -> Value:
        """A value that shapes the constraints. Only scenarios that agree on it share a model."""
        return value_of(self._scenario)

    def total(self, terms: Iterable[Any]) -> Any:
        """The sum of the terms. It is quicker to make than with `sum`."""
        listed = list(terms)
        if len(listed) > 1:
            return self.algebra.total(listed)
        return listed[0] if listed else 0.0

    def hourly_total(self, series: Sequence[Sequence[Any]]) -> list[Any]:
        """For each hour, the sum of several hourly series."""
        if len(series) > 1:
            return list(map(self.algebra.total, map(list, zip(*series, strict=True))))
        return list(series[0]) if series else [0.0] * len(self.hours)

    def supply(self, node: Node, hourly: Sequence[Any]) -> None:
        self._supplies[node].append(hourly)

    def use(self, node: Node, hourly: Sequence[Any]) -> None:
        self._uses[node].append(hourly)

    def flows(self) -> list[Sequence[Any]]:
        """Every supply and use so far."""
        return [one for side in (self._supplies, self._uses) for at in side.values() for one in at]

    def net_use(self, node: Node) -> list[Any]:
        """A node's net use, for the component that meets it. The node is then balanced."""
        returned = [list(map(operator.neg, hourly)) for hourly in self._supplies.pop(node, [])]
        return self.hourly_total(self._uses.pop(node, []) + returned)

    def close(self, block: Any) -> None:
        for node in self._supplies | self._uses:
            sides = (self.hourly_total(flows[node]) for flows in (self._supplies, self._uses))
            self.constrain(block, node.value, map(operator.eq, *sides))

    def quantity(self, name: str) -> Sequence[Any]:
        """What a charge is paid on: a named series, or a decision."""
        return self.series[name] if name in self.series else [self.design[name]]

    def _set_upper_bounds(self, variables: Sequence[Any], bounds_of: OfScenario) -> None:
        for variable, most in zip(variables, bounds_of(self._scenario).tolist(), strict=True):
            variable.setub(most)
