"""The plant: its components, put together."""

from collections.abc import Mapping

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.ranks import Ranks
from h2decomp.plant.component import Charge, Component, Design, Dispatch
from h2decomp.plant.components.compressor import Compressor
from h2decomp.plant.components.electrolyser import Electrolyser
from h2decomp.plant.components.futures import Futures, futures_prices
from h2decomp.plant.components.generation import Generation
from h2decomp.plant.components.green import Green
from h2decomp.plant.components.grid import Grid
from h2decomp.plant.components.market import Market
from h2decomp.plant.components.offtake import Offtake
from h2decomp.plant.components.ppa import Ppas
from h2decomp.plant.components.slack_variables import SlackVariables
from h2decomp.plant.components.storage import Battery, Storage
from h2decomp.plant.components.unit_commitment import UnitCommitment
from h2decomp.plant.components.unit_commitment_cuts import UnitCommitmentCuts
from h2decomp.plant.needs import needs_of
from h2decomp.scenarios.scenario import Scenario, ScenarioSet
from h2decomp.solve.problem import DesignConstraint, FirstStage
from h2decomp.solve.risk import RiskMeasure
from h2decomp.study.schema import Study


class Plant:
    """A study's plant, scaled and priced for a scenario set. All ranks must build it together."""

    def __init__(
        self, study: Study, scenarios: ScenarioSet, ranks: Ranks, built: Design | None = None
    ) -> None:
        """With the sizes that were `built`, it is the plant of real operation, not of planning."""
        self.is_operated = built is not None
        self.study, self.scenarios, self.ranks = study, scenarios, ranks
        self.risk = RiskMeasure(study.risk.alpha, study.risk.beta)
        self.needs = needs = needs_of(study, scenarios, ranks)
        self.grid, self.ppas = Grid(study, needs), Ppas(study, needs)
        self.futures = Futures(study, needs, futures_prices(study, scenarios, ranks))
        self.electrolyser, self.generation = Electrolyser(study, needs), Generation(study, needs)
        self.green = Green(study)
        # A component comes after those whose series it reads; the grid after all on the site.
        self.components: list[Component] = [
            self.electrolyser,
            *(
                [UnitCommitment(study, built["electrolyser_mw"])]
                if built and study.operation.states
                else []
            ),
            *([SlackVariables(study)] if built else []),
            Storage(study, needs, study.storage),
            *([Compressor(study, needs, study.compressor)] if study.compressor else []),
            *([Battery(study, needs, study.battery)] if study.battery else []),
            *([self.generation] if study.generation else []),
            self.grid,
            self.ppas,
            self.futures,
            Market(study),
            Offtake(study),
            self.green,
        ]
        if built and study.operation.states:
            parks = self.ppas.keys + self.generation.keys
            self.components.append(UnitCommitmentCuts(study, built, parks, self.futures))
        self.decisions = [one for part in self.components for one in part.decisions()]
        self.keys = [decision.key for decision in self.decisions]

    def first_stage(self) -> FirstStage:
        def each(field: str) -> Floats:
            return np.array([getattr(decision, field) for decision in self.decisions], dtype=float)

        return FirstStage(
            names=self.keys,
            cost=each("yearly_cost"),
            lower=np.array([decision.size.min for decision in self.decisions]),
            upper=each("upper"),
            typical=each("typical"),
            start=each("start"),
            is_integer=each("is_integer") > 0,
            constraints=[
                DesignConstraint(self.vector(rule), lower=0.0)
                for part in self.components
                for rule in part.design_constraints()
            ],
        )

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
            cost = np.sum(charge.price * quantities[charge.quantity]) * scenario.repeats_a_year
            costs[charge.item] = costs.get(charge.item, 0.0) + float(cost)
        return costs

    def infeasibility_advice(self) -> str:
        """The rules that a plan can fail to meet; all else is at worst expensive."""
        study, fixes = self.study, []
        if not study.market.resale and self.futures.keys:
            fixes.append(
                "without resale all futures must be used (lower futures.size_mwh, allow a larger "
                "electrolyser or store, or allow resale)"
            )
        for table, store in (("storage", study.storage), ("battery", study.battery)):
            if store and (
                store.self_discharge_per_hour or store.least_final_share > store.initial_share
            ):
                fixes.append(
                    f"the last stock must be reached (lower {table}.final_share or "
                    f"{table}.size_mwh, or allow more electrolyser, grid and {table} power)"
                )
        if study.electrolyser.module_mw:
            fixes.append("electrolyser.size_mw must allow a whole number of electrolyser.module_mw")
        if study.grid.import_within_electrolyser:
            fixes.append("grid.size_mw may not exceed electrolyser.size_mw")
        if study.green.min_share:
            fixes.append("the green share must be met (lower green.min_share, or allow more PPAs)")
        if study.grid.active_slots and study.grid.subscribed_mw:
            fixes.append("subscriptions may not fall from slot to slot (see grid.subscribed_mw)")
        return f"What can stand in the way: {'; '.join(fixes)}."
