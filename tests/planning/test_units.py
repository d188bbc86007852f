"""A change of units must not change the plan, and a certificate must survive a second pricing."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, SMALL_STUDY, write_folder

from h2decomp import solve_model, solve_study, sweep_study
from h2decomp.common.errors import InputError
from h2decomp.solve.lp.scaling import Scales
from h2decomp.solve.methods.extensive_form import solving as extensive_form
from h2decomp.solve.progress import Progress, Solution, Status, Step
from h2decomp.solve.verification import verified

CASES = Path(__file__).parent / "unit_cases"
METHODS = ("benders", "ph", "ef")
RECOURSES = {
    "kernel": {"solver.recourse": "kernel"},
    "simplex": {"solver.recourse": "lp", "solver.lp_algorithm": "simplex"},
    "interior_point": {"solver.recourse": "lp", "solver.lp_algorithm": "interior_point"},
}
GAP = 1e-5


def assert_certifies(result, optimum, gap=GAP):
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=gap + 1e-6, abs=0)
    assert result.lower_bound <= optimum + 1e-6 * abs(optimum)


def units_of(seed):
    """Money and power: the four corners, and then draws from between them."""
    corners = [(1e-9, 1e-9), (1e-9, 1e9), (1e9, 1e-9), (1e9, 1e9)]
    drawn = 10 ** np.random.default_rng(seed).uniform(-9, 9, 2)
    return corners[seed] if seed < len(corners) else tuple(drawn.tolist())


def methods_of(seed):
    """Progressive hedging takes seconds on the seeds that have whole numbers, in any units."""
    return ("benders", "ef") if seed % 3 == 1 else METHODS


def plant_in_units(folder, seed, money, power, has_battery):
    """Prices are `money` times as high, and the plant is `power` times as large."""
    random = np.random.default_rng(seed)
    write_folder(
        folder,
        price=money * random.normal(70, 40, (3, 12)),
        demand=power * random.uniform(1, 3, (3, 12)),
        ppa_wind=random.uniform(0, 0.8, (3, 12)),
    )
    prices = {
        "electrolyser.capex_per_mw": 1.7e6,
        "storage.capex_per_mwh": 25e3,
        "storage.capex_per_mw": 50e3,
        "grid.capex_per_mw": 75e3,
        "offtake.shortfall_penalty": 1e4,
        "green.subsidy": 30.0,
    }
    if has_battery:
        prices |= {"battery.capex_per_mwh": 2e4, "battery.capex_per_mw": 1e4}
    return {key: money * price for key, price in prices.items()} | {
        "scenarios.paths": [str(folder)],
        "ppa": {"wind": {"price_per_mwh": 75.0 * money}},
        "futures.products": ["base_y"],
        "green.min_share": [0.0, 0.7][seed // 2 % 2],
        "risk": {"alpha": 0.6, "beta": [0.0, 0.9, 0.5][seed % 3]},
        "solver.gap": GAP,
        **({"electrolyser.module_mw": power} if seed % 3 == 1 else {}),
    }


@pytest.mark.slow
@pytest.mark.parametrize("recourse", RECOURSES)
@pytest.mark.parametrize("seed", range(6))
def test_units_do_not_change_a_plant(tmp_path, seed, recourse):
    money, power = units_of(seed)
    power = min(power, 3e5)  # a demand of over a terawatt is refused as a mistake
    has_battery = recourse != "kernel" and seed % 3 == 0
    plain = plant_in_units(tmp_path / "plain", seed, 1.0, 1.0, has_battery)
    optimum = solve_study(overrides=plain | {"solver.method": "ef", "solver.gap": 1e-8}).objective
    study = plant_in_units(tmp_path / "scaled", seed, money, power, has_battery)
    for method in methods_of(seed):
        result = solve_study(overrides=study | RECOURSES[recourse] | {"solver.method": method})
        assert_certifies(result, optimum * money * power)


@pytest.mark.slow
@pytest.mark.parametrize("recourse", ["simplex", "interior_point"])
@pytest.mark.parametrize("seed", range(6))
def test_units_do_not_change_a_model(seed, recourse):
    def solve(money, power, more):
        units = {"model.money": money, "model.power": power, "model.seed": seed}
        risk = {"risk.alpha": 0.6, "risk.beta": [0.0, 0.5, 1.0][seed % 3]}
        return solve_model(CASES / "any_units.py", 3, overrides=units | risk | more)

    money, power = units_of(seed)
    optimum = solve(1.0, 1.0, {"solver.method": "ef", "solver.gap": 1e-8}).objective
    for method in methods_of(seed):
        more = RECOURSES[recourse] | {"solver.method": method, "solver.gap": GAP}
        assert_certifies(solve(money, power, more), optimum * money)


@pytest.mark.parametrize(
    ("file", "count", "overrides", "optimum"),
    [
        ("millions.py", 3, {"model.money": 1e-9}, 0.01902667),
        *(("watts.py", 3, {"solver.method": method}, 227.448) for method in METHODS),
        *(("zero_probability.py", 3, {"solver.method": method}, 50) for method in METHODS),
        *(
            ("zero_probability.py", 3, {"solver.method": method, "risk.beta": 0.5}, 50)
            for method in METHODS
        ),
        ("zero_probability.py", 3, RECOURSES["interior_point"] | {"risk.beta": 0.5}, 50),
    ],
)
def test_small_models_reach_their_known_optimum(file, count, overrides, optimum):
    result = solve_model(CASES / file, count, overrides=overrides | {"solver.gap": GAP})
    assert_certifies(result, optimum)


def test_costs_times_small_probabilities_still_count():
    optimum = solve_model(
        CASES / "millions.py", 100, overrides={"model.money": 1, "solver.gap": 1e-8}
    )
    overrides = {"model.money": 1e-7, "solver.method": "ef"}
    result = solve_model(CASES / "millions.py", 100, overrides=overrides)
    assert_certifies(result, 1e-7 * optimum.objective)


def test_many_scenarios_may_have_no_probability(tmp_path):
    text = (CASES / "zero_probability.py").read_text()
    text = text.replace("s = int(name[4:])", "s = min(int(name[4:]), 2)")
    (tmp_path / "many.py").write_text(text)
    assert_certifies(solve_model(tmp_path / "many.py", 80, overrides={"solver.gap": GAP}), 50)


def test_rounded_probabilities_are_normalised_with_a_note():
    result = solve_model(CASES / "rounded_probability.py", 6, overrides={"solver.gap": GAP})
    assert_certifies(result, 105)
    assert any("add up to 1.00002" in note for note in result.notes)
    with pytest.raises(InputError, match="check --count"):
        solve_model(CASES / "rounded_probability.py", 5)


def test_the_refusal_of_piecewise_names_a_way_out_that_works(tmp_path):
    with pytest.raises(InputError, match='pw_repn="INC"'):
        solve_model(CASES / "concave_cost.py", 3, overrides={"solver.method": "ef"})
    text = (CASES / "concave_cost.py").read_text()
    (tmp_path / "inc.py").write_text(text.replace('"EQ"', '"EQ", pw_repn="INC"'))
    result = solve_model(tmp_path / "inc.py", 3, overrides={"solver.method": "ef"})
    assert_certifies(result, 60)


@cache
def solved_case(name, method):
    overrides = {"solver.method": method, "solver.gap": GAP}
    return solve_study(CASES / name / "study.toml", overrides=overrides)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["benders", "ef"])
@pytest.mark.parametrize(
    ("name", "optimum", "last_digit"),
    [("modules-yen", 697.32e9, 1e7), ("modules-pesos", 4.649e9, 1e6), ("pesos", 3.36e9, 1e7)],
)
def test_studies_in_small_currencies(name, optimum, last_digit, method):
    result = solved_case(name, method)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, abs=last_digit)


def test_pesos_cost_a_thousand_times_the_euros():
    assert_certifies(solved_case("pesos", "benders"), 1000 * solved_case("euros", "ef").objective)


def test_rupiah_by_the_lp_and_by_the_kernel():
    assert_certifies(solved_case("rupiah", "benders"), solved_case("rupiah", "ef").objective)


def test_whole_numbers_and_cvar_in_rupiah(tmp_path):
    in_euros = ROOT / "models" / "heat_network.py"
    text = in_euros.read_text().replace(
        "expr=model.design_cost + running_cost", "expr=17_000 * (model.design_cost + running_cost)"
    )
    (tmp_path / "rupiah.py").write_text(text)
    overrides = {"solver.method": "ef", "risk.beta": 0.5, "solver.gap": GAP}
    optimum = 17_000 * solve_model(in_euros, 2, overrides=overrides).objective
    assert_certifies(solve_model(tmp_path / "rupiah.py", 2, overrides=overrides), optimum)


def test_the_gap_follows_the_unit_of_money_and_its_floor_is_at_most_one():
    assert Progress(GAP, cost_scale=1e-9).gap_between(2e-9, 1e-9) == pytest.approx(0.5)
    assert Progress(GAP, cost_scale=1e9).gap_between(0.0, -0.5) == 0.5


@pytest.mark.parametrize(
    ("price", "holds"), [(100.0, True), (99.5, True), (98.9, False), (100.1, False)]
)
def test_a_price_outside_the_certificate_refutes_it(price, holds):
    solution = Solution(Status.OPTIMAL, np.zeros(1), [Step(1, 0.0, 100.0, 99.0, 0.01)], 100.0)
    checked = verified(solution, price, 0.01)
    assert (checked is solution) == holds
    assert holds or checked.log == [Step(1, 0.0, price, None, None)]


def test_an_extensive_form_that_is_solved_wrongly_is_not_certified(monkeypatch):
    def unscaled(program):
        return Scales(np.ones(len(program.row_lower)), np.ones(len(program.cost)), 1.0)

    monkeypatch.setattr(extensive_form, "scales_of", unscaled)
    steps, overrides = [], {"solver.method": "ef"}
    result = solve_model(CASES / "watts.py", 3, overrides=overrides, on_step=steps.append)
    assert (result.status, result.lower_bound, result.gap) == ("uncertified", None, None)
    assert [step.bound for step in steps] == [None]
    assert result.objective == pytest.approx(np.mean([one.objective for one in result.scenarios]))
    assert any("not certified" in note for note in result.notes)


def test_the_final_accounts_refute_a_wrong_bound_also_in_a_sweep(monkeypatch):
    honest = Progress.solution

    def too_high(progress, status):
        solution = honest(progress, status)
        last = solution.log[-1]
        return replace(solution, log=[replace(last, bound=1.01 * last.objective)])

    monkeypatch.setattr(Progress, "solution", too_high)
    result = solve_study(overrides=SMALL_STUDY)
    [point] = sweep_study(None, {"risk.beta": [0.5]}, overrides=SMALL_STUDY).points
    for one in (result, point):
        assert (one.status, one.lower_bound, one.gap) == ("uncertified", None, None)
    assert any("not certified" in warning for warning in result.warnings)
