"""The plant: its components, put together."""

from collections.abc import Mapping
from functools import cached_property
from typing import TypeVar

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import refuse
from h2decomp.common.ranks import Ranks
from h2decomp.plant.component import Charge, Component, Design, Dispatch, first_stage_of
from h2decomp.plant.components.battery import Battery
from h2decomp.plant.components.by_products import ByProducts
from h2decomp.plant.components.compressor import Compressor
from h2decomp.plant.components.electrolyser import Electrolyser
from h2decomp.plant.components.futures import Futures
from h2decomp.plant.components.generation import Generation
from h2decomp.plant.components.grid import Grid
from h2decomp.plant.components.market import Market
from h2decomp.plant.components.offtake import Offtake
from h2decomp.plant.components.ppa import Ppas
from h2decomp.plant.components.slack_variables import SlackVariables
from h2decomp.plant.components.storage import Storage
from h2decomp.plant.components.unit_commitment import UnitCommitment
from h2decomp.plant.green.component import Green
from h2decomp.plant.needs import needs_of
from h2decomp.plant.user_components.component import UserComponent
from h2decomp.scenarios.scenario import Scenario, ScenarioSet
from h2decomp.solve.problem import DesignConstraint, FirstStage
from h2decomp.solve.risk import RiskMeasure
from h2decomp.study.schema import Study

# A component comes after those whose series it reads, and the grid after all that are on the site.
COMPONENTS: tuple[type[Component], ...] = (
    Electrolyser,
    UnitCommitment,
    SlackVariables,
    Storage,
    Compressor,
    Battery,
    Generation,
    Grid,
    Ppas,
    Futures,
    Market,
    Offtake,
    ByProducts,
    Green,
)

Kind = TypeVar("Kind", bound=Component)


class Plant:
    """A study's plant, scaled and priced for a scenario set. All ranks must build it together."""

    def __init__(
        self, study: Study, scenarios: ScenarioSet, ranks: Ranks, built: Design | None = None
    ) -> None:
        """Given the sizes that were `built`, it is the plant of rolling-horizon operation."""
        self.study, self.scenarios, self.ranks, self.built = study, scenarios, ranks, built
        self.is_operated = built is not None
        self.risk = RiskMeasure(study.risk.alpha, study.risk.beta)
        self.needs = needs_of(study, scenarios, ranks)
        self._candidates: list[Component] = []
        for kind in COMPONENTS:  # one by one, because a component may look up those before it
            self._candidates.append(kind(self))
        self.user_components = [UserComponent(self, name) for name in study.component]
        self.components = [part for part in self._candidates if part.is_present()]
        self.components += self.user_components
        self.decisions = [one for part in self.components for one in part.decisions()]
        self.keys = [decision.key for decision in self.decisions]
        refuse(
            f"{one.study_key}: would be called {one.key} in the plan, which is taken. Rename it."
            for at, one in enumerate(self.decisions)
            if one.key in self.keys[:at]
        )

    def component(self, kind: type[Kind]) -> Kind:
        """The component of this class, whether or not it is present."""
        return next(part for part in self._candidates if isinstance(part, kind))

    @cached_property
    def electrolyser(self) -> Electrolyser:
        return self.component(Electrolyser)

    @cached_property
    def generation(self) -> Generation:
        return self.component(Generation)

    @cached_property
    def grid(self) -> Grid:
        return self.component(Grid)

    @cached_property
    def ppas(self) -> Ppas:
        return self.component(Ppas)

    @cached_property
    def futures(self) -> Futures:
        return self.component(Futures)

    @cached_property
    def green(self) -> Green:
        return self.component(Green)

    def first_stage(self) -> FirstStage:
        rules = (rule for part in self.components for rule in part.design_constraints())
        constraints = [DesignConstraint(self.vector(rule), lower=0.0) for rule in rules]
        return first_stage_of(self.decisions, constraints)

    @cached_property
    def typical_cost(self) -> float:
        """The yearly cost of a typical size of every decision."""
        return sum(abs(one.yearly_cost) * one.typical for one in self.decisions)

    def vector(self, values: Mapping[str, float]) -> Floats:
        """Values by key, in the order of the decisions. Those left out are zero."""
        return np.array([values.get(key, 0.0) for key in self.keys])

    def by_key(self, design: Floats) -> dict[str, float]:
        return dict(zip(self.keys, design.tolist(), strict=True))

    def charges(self, scenario: Scenario) -> list[Charge]:
        return [charge for part in self.components for charge in part.charges(scenario)]

    def full_dispatch(self, design: Floats, scenario: Scenario, solved: Dispatch) -> Dispatch:
        dispatch, sizes = dict(solved), self.by_key(design)
        for part in self.components:
            dispatch |= part.derived_series(sizes, scenario, dispatch)
        return dispatch

    def yearly_costs(
        self, design: Floats, scenario: Scenario, dispatch: Dispatch
    ) -> dict[str, float]:
        """The running costs by item, added up from the dispatch."""
        quantities: dict[str, float | Floats] = {**self.by_key(design), **dispatch}
        costs: dict[str, float] = {}
        for charge in self.charges(scenario):
            cost = charge.cost_of(quantities[charge.quantity]) * scenario.repeats_a_year
            costs[charge.item] = costs.get(charge.item, 0.0) + cost
        return costs

    def infeasibility_advice(self) -> str:
        """The constraints that can make a plan infeasible. All else is at worst expensive."""
        advice = [one for part in self.components for one in part.infeasibility_advice()]
        return f"These constraints can cause it: {'; '.join(advice)}."

    def dispatch_warnings(self, design: Floats, dispatch: Dispatch) -> dict[str, float]:
        sizes = self.by_key(design)
        found = (part.dispatch_warnings(sizes, dispatch) for part in self.components)
        return {warning: amount for one in found for warning, amount in one.items()}
