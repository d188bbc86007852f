"""The builder of a template. It puts placeholder variables where a scenario's numbers belong."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from h2decomp.plant.algebra import Algebra
from h2decomp.plant.builder import ModelBuilder, OfScenario, Value
from h2decomp.plant.template.structure import Structure
from h2decomp.scenarios.scenario import Scenario


@dataclass(frozen=True)
class Placeholders:
    """One variable an hour, which stands for a sum of operands with the scenario's weights."""

    variables: list[Any]
    weights_of: OfScenario
    operands: Sequence[Any]
    has_hourly_operands: bool
    """If so, each hour has one operand and one weight. If not, weights are operands by hours."""


class TemplateBuilder(ModelBuilder):
    def __init__(self, structure: Structure, is_operated: bool, algebra: Algebra) -> None:
        super().__init__(structure.watched_scenario(), is_operated, algebra)
        self._structure = structure
        self.placeholders: list[Placeholders] = []
        self.upper_bounds: list[tuple[Sequence[Any], OfScenario]] = []

    def given(self, series_of: OfScenario) -> list[Any]:
        return self._add_placeholders(series_of, [1.0], has_hourly_operands=False)

    def weighted(self, keys: Sequence[str], weights_of: OfScenario) -> list[Any]:
        if not keys:
            return [0.0] * len(self.hours)
        decisions = [self.design[key] for key in keys]
        return self._add_placeholders(weights_of, decisions, has_hourly_operands=False)

    def scaled(self, hourly: Sequence[Any], factors_of: OfScenario) -> list[Any]:
        return self._add_placeholders(factors_of, list(hourly), has_hourly_operands=True)

    def structure(self, value_of: Callable[[Scenario], Value]) -> Value:
        return self._structure.read(value_of)

    def _add_placeholders(
        self, weights_of: OfScenario, operands: Sequence[Any], has_hourly_operands: bool
    ) -> list[Any]:
        block = self.algebra.block(f"scenario_data_{len(self.placeholders)}")
        hourly = self.algebra.variables(block, "value", len(self.hours), (None, None))
        self.placeholders.append(Placeholders(hourly, weights_of, operands, has_hourly_operands))
        return list(hourly)

    def _set_upper_bounds(self, variables: Sequence[Any], bounds_of: OfScenario) -> None:
        self.upper_bounds.append((variables, bounds_of))
