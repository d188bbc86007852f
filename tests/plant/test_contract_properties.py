"""Random plants with real contracts: every fast path against the plain one, and every job."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import random_plant, solve_problem

from h2decomp.common.notes import Notes
from h2decomp.operation.simulator import Simulator
from h2decomp.operation.terminal_values import TerminalValueRules
from h2decomp.planning.setup import problem_of
from h2decomp.plant.plant import Plant
from h2decomp.plant.recourse import make_recourse
from h2decomp.results.accounts import assess
from h2decomp.solve.progress import Status


def plant_and_problem(seed, algorithm="simplex", **changes):
    changes["solver.lp_algorithm"] = algorithm
    plant = random_plant(seed, changes=changes, further="any contracts")
    return plant, problem_of(plant, make_recourse(plant, "lp", print))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5000, 5120))
def test_every_method_equals_the_extensive_form_and_the_accounts_agree(seed):
    built = {name: plant_and_problem(seed, name) for name in ("simplex", "interior_point")}
    truth = solve_problem(built["simplex"][1], 1e-9, method="ef").log[-1].objective
    runs = [("simplex", 1e-7, {}), ("interior_point", 1e-5, {})]
    for algorithm, gap, settings in runs + [("simplex", 1e-2, {"method": "ph"})] * (seed % 8 == 0):
        plant, problem = built[algorithm]
        solution = solve_problem(problem, gap, **settings)
        assert solution.status is Status.OPTIMAL
        assert solution.log[-1].bound <= truth + 1e-2 + 1e-8 * abs(truth)
        found = assess(plant, problem.recourse, solution.design, Notes(False))
        assert found.objective == pytest.approx(truth, rel=2 * gap, abs=1.0)
        green = plant.study.green
        if green.must_pass_limit:
            assert not any("miss the emission limit" in one for one in found.warnings)
        if green.co2_cap_kg_per_kg and found.co2_kg_per_kg is not None:
            assert found.highest_co2_kg_per_kg <= green.co2_cap_kg_per_kg + 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6000, 6060))
def test_a_rolling_horizon_runs_adds_up_and_never_beats_foresight(seed):
    # The first stock is fixed, as it is in operation.
    changes = {"storage.cyclic": False, "operation.states": seed % 3 == 0}
    changes |= {"operation.window_hours": 9, "operation.step_hours": [9, 5][seed % 2]}
    planned, problem = plant_and_problem(seed, **changes)
    design = solve_problem(replace(problem, model_of=None), 1e-6, method="ef").design
    sizes = planned.by_key(design)
    plant = Plant(planned.study, planned.scenarios, planned.ranks, sizes)
    rules = TerminalValueRules(planned, sizes, list(planned.scenarios.held.values())[1:])
    simulator = Simulator(plant, "shadow_prices", lambda _: rules, True, False, None, None)
    operated = assess(plant, simulator, design, Notes(False))
    for outcome, run in zip(operated.scenarios, simulator.findings, strict=True):
        delivered = outcome.demand_mwh - outcome.unserved_mwh
        assert -1e-4 <= delivered <= outcome.demand_mwh + 1e-4
        extra = run.costs["shadow_prices"] - run.costs["perfect_foresight"]
        assert np.isnan(extra) or extra >= -1e-6 * abs(outcome.operating_cost) - 1e-2
