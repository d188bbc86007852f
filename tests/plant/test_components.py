"""Each further component on a case worked out by hand, and all of them together at random."""

import numpy as np
import pytest
from helpers import plant_of, random_design, random_plant, solve_problem

from h2decomp.common.notes import Notes
from h2decomp.planning.setup import problem_of
from h2decomp.plant.recourse import kernel_obstacle, make_recourse
from h2decomp.results.accounts import assess

SIZES = {"electrolyser_mw": 10, "grid_mw": 10}
WIND = {"generation.wind.capex_per_mw": 0}
EMPTY = {"storage.initial_share": 0}
BATTERY = {"battery.initial_share": 0}


def run(overrides, prices, demand, parks=None, **sizes):
    """Half of the power becomes hydrogen. The kernel must agree with the LP wherever it applies."""
    overrides = {"electrolyser.efficiency": 0.5} | overrides
    plant = plant_of(overrides, [prices], [demand], parks and [parks])
    found = [
        assess(plant, make_recourse(plant, name, print), plant.vector(SIZES | sizes), Notes(False))
        for name in ("lp", "auto")
    ]
    assert found[1].objective == pytest.approx(found[0].objective)
    return found[1]


def costs(found):
    """Over the hours given, by item."""
    by_item = found.scenarios[0].costs.items()
    return pytest.approx(
        {item: cost * found.hours / 8760 for item, cost in by_item if round(cost, 3)}
    )


def test_own_power_is_used_then_exported_then_curtailed():
    rules = WIND | {"curtailment.cost_per_mwh": 7}
    found = run(rules, [50, 80], [1, 1], [[1, 0.1]], generation_wind_mw=10, export_mw=3)
    assert costs(found) == {"day_ahead": -3 * 50 + 80, "curtailment": 5 * 7}


@pytest.mark.parametrize(("imports", "charged_mw"), [(2, 6), (9, 0)])
def test_export_is_charged_only_above_the_import_contract(imports, charged_mw):
    tariffs = {"import_tariff_per_mw_year": 21, "export_tariff_per_mw_year": 31, "capex_per_mw": 0}
    rules = {
        "grid": tariffs | {"size_mw": imports},
        "generation.wind": {"capex_per_mw": 0, "size_mw": 10},
    }
    rules |= {"electrolyser": {"capex_per_mw": 0, "efficiency": 0.5}}
    plant = plant_of(rules, [[50]], [[1]], [[[1]]])
    solution = solve_problem(problem_of(plant, make_recourse(plant, "auto", print)), 1e-9)
    assert solution.log[-1].objective == pytest.approx(
        21 * imports + 31 * charged_mw - 400 * 8760, abs=0.01
    )


def test_the_compressor_limits_the_inflow_and_draws_power():
    rules = EMPTY | {"compressor.power_per_mwh": 0.1}
    found = run(rules, [10, 100], [1, 1], storage_mwh=5, storage_mw=5, compressor_mw=0.5)
    assert costs(found) == {"day_ahead": (3 + 0.05) * 10 + 100}


def test_water_and_wear():
    rules = {"water_cost_per_kg": 0.1, "stack_cost_per_mw": 400_000, "efficiency": 0.5}
    found = run({"electrolyser": rules}, [10], [2])
    assert costs(found) == {"day_ahead": 40, "water": 60 * 0.1, "stack_wear": 4 * 5}


def test_sales_excess_and_deficit():
    terms = {"price_per_mwh": 100, "excess_price_share": 0.5, "shortfall_price_factor": 2}
    rules = {"offtake": terms | {"volume_mw": {"max": 9}, "shortfall_penalty": 0}}
    found = run(rules, [10, 100, 200], [1] * 3, volume_mw=2)
    # It runs flat out in the first hour, just delivers in the second, and defaults in the third.
    assert costs(found) == {"day_ahead": 100 + 400, "hydrogen_sales": -400 - 150, "shortfall": 400}
    assert found.profit.mean == pytest.approx(-350 * 2920 - found.design_cost)
    assert found.lcoh.mean == pytest.approx((900 + found.design_cost / 2920) / (7 * 30))


@pytest.mark.parametrize(
    ("penalty", "expected"),
    [(5, {"day_ahead": 20, "firm_energy": 5}), (500, {"day_ahead": -20, "shortfall": 50})],
)
def test_firm_energy_is_balanced_over_the_year(penalty, expected):
    rules = WIND | {"market.firm_energy_penalty_per_mwh": penalty, "offtake.shortfall_penalty": 100}
    found = run(rules, [60, 40], [0, 1], [[1, 0]], generation_wind_mw=1, export_mw=1)
    assert costs(found) == expected


def test_a_battery_moves_power_and_loses_some():
    losses = {"charge_efficiency": 0.8, "discharge_efficiency": 0.5, "self_discharge_per_hour": 0.2}
    rules = {"battery": losses | {"initial_share": 0}}
    found = run(rules, [10, 1000], [0, 1], battery_mwh=9, battery_mw=9)
    assert costs(found) == {"day_ahead": 2 / 0.5 / 0.8 / 0.8 * 10}


@pytest.mark.parametrize("subsidy", [0, 100])
@pytest.mark.parametrize(
    ("park", "green_share"), [([0, 0, 1], 0), ([0.25, 0, 0], 0.5), ([1, 0, 0], 1)]
)
def test_only_renewable_power_comes_out_of_the_battery_green(park, green_share, subsidy):
    rules = WIND | BATTERY | {"green.subsidy": subsidy}
    found = run(
        rules, [1, 900, 0], [0, 1, 0], [park], battery_mwh=2, battery_mw=2, generation_wind_mw=4
    )
    assert found.green_share == pytest.approx(green_share)


def test_a_battery_that_starts_full_is_not_green():
    rules = WIND | {"battery": {"initial_share": 1, "final_share": 0}, "green.subsidy": 100}
    assert run(rules, [50], [1], [[0]], battery_mwh=9, battery_mw=9).green_share == 0


def test_a_ramp_limit_and_a_cost_of_change():
    store = {"storage_mwh": 5, "storage_mw": 5}
    ramp = run(EMPTY | {"electrolyser.ramp_share_per_hour": 0.2}, [10, 100], [1, 1], **store)
    assert costs(ramp) == {"day_ahead": 3 * 10 + 100}
    change = run(EMPTY | {"electrolyser.change_cost_per_mw": 7}, [10, 100], [1, 1], **store)
    assert costs(change) == {"day_ahead": 40, "changing_output": 2 * 7}


def test_the_part_load_curve():
    found = run({"electrolyser.part_load": [[0.5, 0.6]]}, [10, 10], [3, 4])
    assert costs(found) == {"day_ahead": (5 + 5 + 1 / 0.4) * 10} and found.warnings == []


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        (
            {"electrolyser.part_load": [[0.5, 0.6]]},
            "less than its part-load curve gives in up to 1 ",
        ),
        (
            BATTERY | {"battery.charge_efficiency": 0.5},
            "battery charges and discharges at once in up to 1 ",
        ),
        ({"compressor.power_per_mwh": 0.1}, "store charges and discharges at once in up to 1 "),
    ],
)
def test_hours_that_waste_power_are_reported(rules, words):
    found = run(rules, [10, -50], [1, 1], battery_mw=2, compressor_mw=2, storage_mw=2)
    assert [words in warning for warning in found.warnings] == [True]


def test_vented_hydrogen_earns_no_subsidy():
    rules = WIND | {"green.subsidy": 100, "offtake.excess_price_per_mwh": 0}
    found = run(rules | {"curtailment.cost_per_mwh": 1}, [50], [1], [[1]], generation_wind_mw=10)
    assert costs(found) == {"subsidy": -100} and found.scenarios[0].excess_mwh > 0


@pytest.mark.parametrize("method", ["benders", "ef"])
def test_whole_modules(method):
    rules = {"electrolyser": {"module_mw": 1.5, "efficiency": 0.5}}
    plant = plant_of(rules, [[50]], [[1]])
    problem = problem_of(plant, make_recourse(plant, "auto", print))
    design = plant.by_key(solve_problem(problem, 1e-7, method=method).design)
    assert (design["electrolyser_mw"], design["electrolyser_modules"]) == pytest.approx((3, 2))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100))
def test_benders_equals_the_extensive_form_on_any_mix_of_components(seed):
    # With a last stock of zero, doing nothing can always be run.
    changes = {"storage.final_share": 0.0}
    plant = random_plant(seed, 3, changes, further=("kernel", "any")[seed % 2])
    recourse = make_recourse(plant, "auto", print)
    assert seed % 2 or recourse.name == "kernel"
    problem = problem_of(plant, recourse)
    truth, found = (solve_problem(problem, 1e-7, method=method) for method in ("ef", "benders"))
    objective = truth.log[-1].objective
    assert found.status == "optimal"
    assert found.log[-1].objective == pytest.approx(objective, rel=3e-7, abs=0.01)
    assert found.log[-1].bound <= objective + 1e-9 * abs(objective) + 0.01
    # The accounts add the dispatch up again, and raise if it differs.
    assert assess(plant, recourse, found.design, Notes(False)).green_share <= 1 + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(500, 600))
def test_the_kernels_flows_balance_and_cost_what_it_says(seed):
    plant, random = random_plant(seed, 1, further="kernel"), np.random.default_rng(seed)
    assert kernel_obstacle(plant) is None
    kernel, year, study = (
        make_recourse(plant, "kernel", print),
        plant.scenarios.held[0],
        plant.study,
    )
    for design in [random_design(plant, random) for _ in range(5)] + [np.zeros(len(plant.keys))]:
        if not (solved := kernel.dispatch(0, design)):
            continue
        flows = plant.full_dispatch(design, year, solved[1])

        def total(*names, flows=flows):
            return sum(flows.get(f"{name}_mw", 0) for name in names)

        for into, out_of in [
            (("day_ahead", "ppa_used", "futures", "export_flow"), ("grid_draw",)),
            (("grid_draw", "generation_used"), ("electrolysis", "compression", "export_flow")),
            (("hydrogen", "discharge", "unserved"), ("demand", "charge", "excess")),
        ]:
            assert total(*into) == pytest.approx(total(*out_of), abs=1e-7)
        assert total("green").sum() >= study.green.min_share * total("hydrogen").sum() - 1e-7
        cost = sum(plant.yearly_costs(design, year, flows).values())
        assert cost == pytest.approx(solved[0], rel=1e-7, abs=1e-3)


@pytest.mark.parametrize("excess", [{"excess_price_per_mwh": 30}, {"excess_price_share": 0.3}])
def test_the_break_even_price_leaves_no_profit(excess):
    terms = excess | {"shortfall_price_factor": 0.2, "shortfall_penalty": 0}
    free = {"electrolyser.capex_per_mw": 0, "grid.capex_per_mw": 0}

    def at(price_per_mwh):
        return run(
            free | {"offtake": terms | {"price_per_mwh": price_per_mwh}}, [1, 45, 45, 900], [2] * 4
        )

    first = at(120)
    assert first.scenarios[0].excess_mwh and first.unserved_mwh
    price = 30 * first.break_even_price["p50"]
    earning_mwh = 6 - 0.2 * 2 + 3 * excess.get("excess_price_share", 0)
    assert price * earning_mwh + 3 * excess.get("excess_price_per_mwh", 0) == pytest.approx(
        10 + 2 * 180
    )
