"""The builder of a template. It puts placeholder variables where a scenario's numbers belong."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from h2decomp.plant.builder import ModelBuilder, OfScenario, Value
from h2decomp.plant.template.structure import Structure
from h2decomp.scenarios.scenario import Scenario


@dataclass(frozen=True)
class Placeholders:
    """One variable an hour, which stands for a sum of operands with the scenario's weights."""

    variable: Any
    weights_of: OfScenario
    operands: Sequence[Any]
    has_hourly_operands: bool
    """If so, each hour has one operand and one weight. If not, weights are operands by hours."""


class TemplateBuilder(ModelBuilder):
    def __init__(self, structure: Structure, is_operated: bool) -> None:
        super().__init__(structure.watched_scenario(), is_operated)
        self._structure = structure
        self.placeholders: list[Placeholders] = []
        self.upper_bounds: list[tuple[Sequence[Any], OfScenario]] = []
        self.relations: list[Any] = []
        """Equations and inequalities. To wrap each as a Pyomo constraint would only take time."""
        self.spans_hours: list[bool] = []
        """For each relation, whether it was added by `constrain_sums`."""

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
        variable = self.pyomo.Var(self.hours)
        self.model.add_component(f"scenario_data_{len(self.placeholders)}", variable)
        self.placeholders.append(Placeholders(variable, weights_of, operands, has_hourly_operands))
        return list(variable.values())

    def _set_upper_bounds(self, variables: Sequence[Any], bounds_of: OfScenario) -> None:
        self.upper_bounds.append((variables, bounds_of))

    def _add_constraints(
        self, block: Any, name: str, relations: list[Any], spans_hours: bool
    ) -> None:
        plain = {self.pyomo.expr.EqualityExpression, self.pyomo.expr.InequalityExpression}
        if plain.issuperset(map(type, relations)):
            self.relations += relations
            self.spans_hours += [spans_hours] * len(relations)
        else:
            super()._add_constraints(block, name, relations, spans_hours)
