"""The owner's forward sales, chosen before spot prices and inflow are known: a two-stage problem.

Futures, and hydrogen if production is constant, are sold forward within the firm band. A shortfall
in generation is bought at a premium. The problem minimises the negative of the revenue.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.ranks import Ranks
from h2decomp.price_game.equilibrium import diesel_parity_per_mwh
from h2decomp.price_game.hydropower_scenarios import HydropowerYear
from h2decomp.price_game.study import Game
from h2decomp.solve.problem import Cut, DesignConstraint, FirstStage, Recourse, TwoStageProblem
from h2decomp.solve.risk import RiskMeasure


@dataclass(frozen=True)
class CommitmentRecourse(Recourse):
    game: Game
    years: list[HydropowerYear]

    def problem(self, risk: RiskMeasure, ranks: Ranks) -> TwoStageProblem:
        weights = np.array([year.weight for year in self.years])
        names, fix = [year.name for year in self.years], "Check game.band_mw."
        return TwoStageProblem(
            self._first_stage(), names, weights / weights.sum(), risk, self, self._model, ranks, fix
        )

    def cut(self, scenario: int, design: Floats) -> Cut:
        sold, bought, most_mw = self._hours(scenario)
        worth, drawn = self.game.efficiency * diesel_parity_per_mwh(self.game), self._drawn
        left_mw = self.years[scenario].generation_mw - drawn @ design
        made_mw = np.where(worth >= bought, most_mw, left_mw.clip(0, most_mw) * (worth > sold))
        net_mw = left_mw - made_mw
        value = np.select([net_mw > 0, net_mw < 0], [sold, bought], np.clip(worth, sold, bought))
        cost, slope = -float(worth * made_mw.sum() + value @ net_mw), value.sum() * drawn
        return Cut(cost, cost - float(slope @ design), slope)

    @property
    def _drawn(self) -> Floats:
        """The MW of power needed for each MW of futures and of hydrogen."""
        return np.array([1.0, 1 / self.game.efficiency])

    def _hours(self, scenario: int) -> tuple[Floats, Floats, Floats]:
        """Each hour's sale price, purchase price and limit on power for flexible production."""
        game, year = self.game, self.years[scenario]
        sold = year.spot_per_mwh.clip(0)
        most_mw = np.minimum(year.demand_mw / game.efficiency, year.generation_mw)
        return sold, sold + game.shortfall_premium, most_mw * (game.production == "flexible")

    def _first_stage(self) -> FirstStage:
        game, hours = self.game, len(self.years[0].spot_per_mwh)
        even_mw = min(year.demand_mw.min() for year in self.years) * (game.production == "constant")
        upper = np.array([game.band_mw, even_mw])
        return FirstStage(
            names=["futures_mw", "hydrogen_mw"],
            cost=-hours * np.array([game.future_price, diesel_parity_per_mwh(game)]),
            lower=np.zeros(2),
            upper=upper,
            typical=np.where(upper > 0, upper / 2, 1.0),
            start=upper / 2,
            is_integer=np.zeros(2, dtype=bool),
            constraints=[DesignConstraint(self._drawn, upper=game.band_mw)],
        )

    def _model(self, scenario: int) -> Any:
        import pyomo.environ as pyomo

        from h2decomp.solve.mpisppy.imports import attach_root_node

        first, m = self._first_stage(), pyomo.ConcreteModel()
        sold, bought, most_mw = (one.tolist() for one in self._hours(scenario))
        hours, output_mw = range(len(sold)), self.years[scenario].generation_mw.tolist()
        m.promised = pyomo.Var(range(2), bounds=lambda _, at: (0, float(first.upper[at])))
        m.sold, m.bought = (pyomo.Var(hours, bounds=(0, None)) for _ in range(2))
        m.made = pyomo.Var(hours, bounds=lambda _, t: (0, most_mw[t]))
        drawn = m.promised[0] + m.promised[1] / self.game.efficiency
        m.band = pyomo.Constraint(expr=drawn <= self.game.band_mw)
        m.balance = pyomo.Constraint(
            hours, rule=lambda _, t: drawn + m.made[t] + m.sold[t] == output_mw[t] + m.bought[t]
        )
        worth = self.game.efficiency * diesel_parity_per_mwh(self.game)
        m.promised_cost = pyomo.Expression(
            expr=sum(float(first.cost[at]) * m.promised[at] for at in range(2))
        )
        later = sum(
            bought[t] * m.bought[t] - sold[t] * m.sold[t] - worth * m.made[t] for t in hours
        )
        m.cost = pyomo.Objective(expr=m.promised_cost + later)
        attach_root_node(m, m.promised_cost, list(m.promised.values()))
        return m
