"""The bilevel problem as one MILP, by the fleet's KKT conditions and strong duality."""

from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import H2DecompError
from h2decomp.price_game.equilibrium import Equilibrium, diesel_parity_per_mwh
from h2decomp.price_game.hydropower_scenarios import HydropowerYear
from h2decomp.price_game.study import Game
from h2decomp.solve.lp import highs
from h2decomp.solve.lp.compiler import compile_model

_FUELS = ("diesel", "hydrogen", "co2")
_DUALS = ("demand_dual", "co2_dual")
_DUAL_SLACKS = tuple(f"{fuel}_dual_slack" for fuel in _FUELS)


def big_ms(game: Game, year: HydropowerYear) -> dict[str, float]:
    """Big-M values: twice the largest value of each quantity and reduced cost, plus one."""
    parity, demand = diesel_parity_per_mwh(game), float(year.demand_mw.max())
    diesel = demand * game.diesel_per_hydrogen
    reach = {
        "diesel": diesel,
        "hydrogen": demand,
        "co2": diesel * game.diesel_co2_t_per_mwh,
        "diesel_dual_slack": parity / game.diesel_per_hydrogen,
        "hydrogen_dual_slack": parity + 1,
        "co2_dual_slack": game.co2_price,
    }
    return {name: 2 * most + 1 for name, most in reach.items()}


def solve_milp(game: Game, year: HydropowerYear, limits: dict[str, float]) -> Equilibrium:
    compiled = compile_model(model := _model(game, year, limits), [model.futures])
    solver = highs.new_highs(mip_rel_gap=1e-9, mip_feasibility_tolerance=1e-9)
    highs.load(solver, compiled.program)
    if highs.run(solver) != highs.Outcome.kOptimal:
        raise highs.failure(solver, "the price game")
    values: Floats = np.array(solver.getSolution().col_value)
    names = ("spot", "price", *limits)
    columns = compiled.columns_of({name: list(model.component(name).values()) for name in names})
    found = {name: values[at].clip(0) for name, at in columns.items()}
    if reached := [name for name, limit in limits.items() if found[name].max() > 0.999 * limit]:
        raise H2DecompError(
            f"the big-M of {reached[0]} binds, so the MILP may be wrong. Report this study."
        )
    return Equilibrium(float(values[0]), found["spot"], found["hydrogen"], found["price"])


def _model(game: Game, year: HydropowerYear, limits: dict[str, float]) -> Any:
    import pyomo.environ as pyomo

    m, hours = pyomo.ConcreteModel(), range(len(year.spot_per_mwh))
    spot, output, demand = (
        one.tolist() for one in (year.spot_per_mwh, year.generation_mw, year.demand_mw)
    )
    work, emitted = 1 / game.diesel_per_hydrogen, game.diesel_co2_t_per_mwh
    for name in ("spot", "curtailed", "price", *_DUALS, *_FUELS, *_DUAL_SLACKS):
        m.add_component(name, pyomo.Var(hours, bounds=(0, None)))
    # Any higher price sells nothing, as this one does.
    m.price.setub(diesel_parity_per_mwh(game) + 1)
    m.futures = pyomo.Var(bounds=(0, game.band_mw))
    m.is_used = pyomo.Var(_FUELS, hours, domain=pyomo.Binary)
    m.owner, m.fleet = pyomo.ConstraintList(), pyomo.ConstraintList()
    for t in hours:
        drawn = m.hydrogen[t] / game.efficiency
        m.owner.add(m.spot[t] + m.curtailed[t] + m.futures + drawn == output[t])
        if game.production == "constant":
            m.owner.add(m.futures + drawn == game.band_mw)
        m.fleet.add(work * m.diesel[t] + m.hydrogen[t] == demand[t])
        m.fleet.add(m.co2[t] == emitted * m.diesel[t])
        reduced_costs = {
            "diesel": game.diesel_price - work * m.demand_dual[t] + emitted * m.co2_dual[t],
            "hydrogen": m.price[t] - m.demand_dual[t],
            "co2": game.co2_price - m.co2_dual[t],
        }
        for fuel, reduced in reduced_costs.items():
            slack, is_used = m.component(name := f"{fuel}_dual_slack")[t], m.is_used[fuel, t]
            m.fleet.add(slack == reduced)
            m.fleet.add(m.component(fuel)[t] <= limits[fuel] * is_used)
            m.fleet.add(slack <= limits[name] * (1 - is_used))
    for_hydrogen = sum(
        demand[t] * m.demand_dual[t] - game.diesel_price * m.diesel[t] - game.co2_price * m.co2[t]
        for t in hours
    )
    for_power = sum(spot[t] * m.spot[t] + game.future_price * m.futures for t in hours)
    m.lost_revenue = pyomo.Objective(expr=-for_power - for_hydrogen)
    return m
