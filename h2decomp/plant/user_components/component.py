"""A `[component.NAME]` table as a component of the plant: loading its code, and checking it."""

import hashlib
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from h2decomp.common.errors import InputError, refuse
from h2decomp.common.user_code import import_source, users_code
from h2decomp.plant.builder import ModelBuilder, OfScenario
from h2decomp.plant.component import (
    Capital,
    Charge,
    Component,
    Decision,
    Design,
    Dispatch,
    yearly_share,
)
from h2decomp.plant.user_components.plant_model import PlantModel
from h2decomp.plant.user_components.soft_constraints import soften
from h2decomp.scenarios.scenario import Scenario

if TYPE_CHECKING:
    from h2decomp.plant.plant import Plant

_ALLOWED_KINDS = ("Var", "Constraint", "Expression", "Param", "Set", "RangeSet", "SetOf", "Block")


class UserComponent(Component):
    uses_pyomo = True

    def __init__(self, plant: "Plant", name: str) -> None:
        super().__init__(plant)
        self.name, self.settings = name, plant.study.component[name]
        self._function, self.source_hash = plant.ranks.together(self._load)
        self._cost = f"{name}_cost"

    @property
    def block_name(self) -> str:
        return f"component_{self.name}"

    def decisions(self) -> list[Decision]:
        rate = self.study.finance.discount_rate
        return [
            Decision(
                key=f"{self.name}_{key}",
                label=f"{self.name} {key}".replace("_", " ").capitalize(),
                unit=one.unit,
                item=self.block_name,
                yearly_cost=one.capex_per_unit * yearly_share(one, rate),
                capital=Capital(one.capex_per_unit, one),
                size=one.size,
                study_key=f"component.{self.name}.sizes.{key}.size",
                typical=(one.size.max or 2.0) / 2,
                need=one.size.max or 0.0,
            )
            for key, one in self.settings.sizes.items()
        ]

    def add_constraints(self, block: Any, builder: ModelBuilder, scenario: Scenario) -> None:
        import pyomo.core as pyomo

        settings, costs = self.settings, list[list[Any]]()
        sizes = builder.design | {
            key: builder.design[f"{self.name}_{key}"] for key in settings.sizes
        }
        series: dict[str, OfScenario] = {"price": attrgetter("price_per_mwh")}
        for key, one in settings.series.items():
            whole_key = f"component.{self.name}.series.{key}"
            series[key] = partial(Scenario.hourly, key=whole_key, setting=one)
        block.own = pyomo.Block()
        with users_code(settings.source, f"{settings.function} failed"):
            model = PlantModel(builder, sizes, series, costs.append)
            self._function(block.own, model, **settings.settings)
            constraints = list(block.own.component_data_objects(pyomo.Constraint, active=True))
            self._refuse_all_but_an_lp(block.own, constraints, [*costs, *builder.flows()])
        self._name_variables(block.own, builder)
        builder.series[self._cost] = [0.0] * len(builder.hours)
        if costs:
            paid = zip(builder.variable(block, self._cost, None), *costs, strict=True)
            builder.constrain(block, "cost", (cost == builder.total(rest) for cost, *rest in paid))
        if self.built is not None:
            soften(constraints, block, builder, self.built, self.study.operation.window_hours)

    def charges(self, scenario: Scenario) -> list[Charge]:
        return [Charge(self.block_name, self._cost, 1.0)]

    def derived_series(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Dispatch:
        return {self._cost: dispatch.get(self._cost, np.zeros(scenario.hours))}

    def infeasibility_advice(self) -> list[str]:
        return [f"the constraints of component.{self.name} must hold"]

    def kernel_obstacle(self) -> str | None:
        return f"the kernel does not model component.{self.name}"

    def _load(self) -> tuple[Any, str]:
        source, name = self.settings.source, self.settings.function
        if not (source.endswith(".py") and Path(source).is_file()):
            raise InputError(
                f"component.{self.name}.source: {source} is not a Python file. Check the path."
            )
        with users_code(source, "cannot be loaded"):
            function = getattr(import_source(source), name, None)
        if not callable(function):
            raise InputError(
                f"{source}: has no function {name}. Define {name}(block, plant), or name another "
                f"in component.{self.name}.function."
            )
        return function, hashlib.sha256(Path(source).read_bytes()).hexdigest()

    def _refuse_all_but_an_lp(self, block: Any, constraints: list[Any], hourly: Any) -> None:
        from pyomo.core import Var, polynomial_degree

        source = self.settings.source
        refuse(
            f"{source}: {one.local_name} is a Pyomo {one.ctype.__name__}, which a component cannot "
            "have. Use variables and linear constraints, and state costs with plant.add_cost."
            for one in block.component_objects(active=True)
            if one.ctype.__name__ not in _ALLOWED_KINDS
        )
        refuse(
            f"{source}: {one.local_name} is integer, but the hours of a plant must be linear, and "
            "relaxing it would solve another problem. Make it continuous."
            for one in block.component_objects(Var)
            if not all(variable.is_continuous() for variable in one.values())
        )
        named = [(one.local_name, one.body) for one in constraints]
        named += [("a cost or a flow", term) for series in hourly for term in series]
        for name, expression in named:
            if polynomial_degree(expression) not in (0, 1):
                raise InputError(
                    f"{source}: {name} is not linear. Multiply variables only by numbers or, for "
                    "an hourly series, with plant.times."
                )

    def _name_variables(self, block: Any, builder: ModelBuilder) -> None:
        """Hourly variables join the dispatch, under the component's name."""
        from pyomo.core import Var

        for family in block.component_objects(Var):
            name = f"{self.name}_{family.getname(fully_qualified=True, relative_to=block)}"
            if name in builder.series or name == self._cost:
                raise InputError(
                    f"{self.settings.source}: {family.local_name} would be shown as {name}, which "
                    "is taken. Rename the variable or the component."
                )
            if list(family.keys()) == list(builder.hours):
                builder.series[name] = builder.variables[name] = list(family.values())
            elif builder.is_operated:
                raise InputError(
                    f"{self.settings.source}: {family.local_name} is not indexed by plant.hours, "
                    "so it cannot be carried from window to window. Make it hourly, or test the "
                    "plan with `h2decomp evaluate`."
                )
