"""The lower-level problem: the fleet's fuel LP, which verifies an equilibrium independently."""

import numpy as np
import scipy.sparse

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import H2DecompError
from h2decomp.price_game.equilibrium import Equilibrium
from h2decomp.price_game.hydropower_scenarios import HydropowerYear
from h2decomp.price_game.study import Game
from h2decomp.solve.lp import highs

_TOLERANCE = 1e-7


def verified_shadow_prices(game: Game, year: HydropowerYear, found: Equilibrium) -> Floats:
    """The hourly duals of the fleet's demand. Raises if its purchases are not optimal for it."""
    # Its hours are independent, and its cost is in proportion to the demand.
    prices, of_hour = np.unique(found.price_per_mwh, return_inverse=True)
    count, work = len(prices), 1 / game.diesel_per_hydrogen
    # The rows of an hour balance its demand and its CO2. The columns are diesel, hydrogen and CO2.
    blocks = np.tile([[work, 1, 0], [-game.diesel_co2_t_per_mwh, 0, 1]], (count, 1, 1))
    costs = np.column_stack(
        [np.full(count, game.diesel_price), prices, np.full(count, game.co2_price)]
    )
    right, solver = np.tile([1.0, 0.0], count), highs.new_highs()
    program = highs.LinearProgram(
        cost=costs.ravel(),
        offset=0.0,
        lower=np.zeros(costs.size),
        upper=np.full(costs.size, np.inf),
        is_integer=np.zeros(costs.size, dtype=bool),
        matrix=scipy.sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1))).tocsc(),
        row_lower=right,
        row_upper=right,
    )
    highs.load(solver, program)
    if highs.run(solver) != highs.Outcome.kOptimal:
        raise highs.failure(solver, "the fleet's problem")
    solution = solver.getSolution()
    least_per_mwh = (costs * np.reshape(solution.col_value, costs.shape)).sum(axis=1)
    least = least_per_mwh[of_hour] * year.demand_mw
    diesel_mw = (year.demand_mw - found.hydrogen_mw) / work
    paid = found.price_per_mwh * found.hydrogen_mw
    paid += diesel_mw * (game.diesel_price + game.diesel_co2_t_per_mwh * game.co2_price)
    if (is_wrong := (paid - least > _TOLERANCE * (1 + least)) | (diesel_mw < -_TOLERANCE)).any():
        raise H2DecompError(
            f"the fleet would not buy what the game says in hour {is_wrong.argmax() + 1}. "
            "Try the other game.method, and report this study."
        )
    return np.array(solution.row_dual)[::2][of_hour]
