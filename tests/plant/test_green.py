"""The rules for green hydrogen, on cases worked out by hand."""

from datetime import datetime

import numpy as np
import pytest
from helpers import plant_of, random_plant, solve_problem

from h2decomp.common.errors import InputError
from h2decomp.common.notes import Notes
from h2decomp.planning.setup import problem_of
from h2decomp.plant.recourse import make_recourse
from h2decomp.results.accounts import assess

PARK = {"ppa.sun.price_per_mwh": 0.0, "electrolyser.efficiency": 1.0}
SIZES = {"electrolyser_mw": 1, "grid_mw": 1, "ppa_sun_mwp": 3}


def run(overrides, prices, park, sizes=SIZES, demand=1.0, recourse="auto"):
    """Four hours, of which two are in January and two in February."""
    start = datetime(2029, 1, 31, 22)
    plant = plant_of(PARK | overrides, [prices], [[demand] * 4], [[park]], start=start)
    return assess(plant, make_recourse(plant, recourse, print), plant.vector(sizes), Notes(False))


@pytest.mark.parametrize("subsidy", [0, 100])
@pytest.mark.parametrize(
    ("rule", "green_mwh"),
    [
        ({"green.matching": "hourly"}, 1),
        ({"green.matching": "monthly"}, 2),
        ({"green.matching": "yearly"}, 3),
        ({"green.low_price_per_mwh": 20}, 2),
        # The park's 3 MWh are all there is to claim, however many hours are cheap.
        ({"green.low_price_per_mwh": 99}, 3),
        ({"green.zone_renewable_share": 0.9}, 1),
        ({"green.zone_renewable_share": 0.91}, 4),
    ],
)
def test_what_each_rule_counts_as_green(rule, green_mwh, subsidy):
    found = run(rule | {"green.subsidy": subsidy}, [50, 50, 20, 50], [1, 0, 0, 0])
    assert found.green_share == pytest.approx(green_mwh / 4)
    earned = found.scenarios[0].costs.get("subsidy", 0) / 2190
    assert earned == pytest.approx(-subsidy * green_mwh)


def test_a_green_zone_covers_only_its_share_of_the_hours():
    found = run({"green.zone_renewable_share": 0.95, "green.subsidy": 1}, [50] * 4, [0] * 4)
    assert found.green_share == pytest.approx(0.95)


@pytest.mark.parametrize("recourse", ["kernel", "lp"])
def test_no_subsidy_is_earned_on_what_the_store_burns(recourse):
    lossy = {"green.subsidy": 100, "storage.charge_efficiency": 0.5}
    sizes = SIZES | {"electrolyser_mw": 3, "grid_mw": 3, "storage_mw": 9}
    found = run(lossy, [10] * 4, [1] * 4, sizes, recourse=recourse)
    [year] = found.scenarios
    assert year.produced_mwh == pytest.approx(8760)
    assert year.costs["subsidy"] == pytest.approx(-100 * 8760)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_benders_equals_the_extensive_form_and_looser_rules_cost_no_more(seed):
    optima = []
    for matching in ("hourly", "monthly", "yearly"):
        rule = {"green.matching": matching, "green.subsidy": 60.0, "storage.final_share": 0.0}
        rule |= {"green.low_price_per_mwh": 0.0} if seed % 2 else {}
        rule |= {"green.zone_renewable_share": 0.92} if seed % 3 == 0 else {}
        plant = random_plant(seed, changes=rule)
        problem = problem_of(plant, make_recourse(plant, "auto", print))
        optima.append(solve_problem(problem, 1e-8).log[-1].objective)
        truth = solve_problem(problem, 1e-8, method="ef").log[-1].objective
        assert optima[-1] == pytest.approx(truth, rel=1e-6, abs=1e-3)
    assert np.all(np.diff(optima) <= 1e-6 * np.abs(optima).max() + 1e-3)


def test_the_kernel_refuses_a_rule_that_it_does_not_model():
    with pytest.raises(InputError, match="ties hours together"):
        run({"green.matching": "yearly", "green.subsidy": 1}, [1] * 4, [1] * 4, recourse="kernel")
