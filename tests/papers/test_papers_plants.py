"""The Brazilian and German studies, and the keys that they brought."""

import math

import numpy as np
import pytest
from helpers import ROOT, SMALL_STUDY, opened_report, run, run_json, scenarios_in, write_folder
from in_process import json_here, run_here

import h2decomp
from h2decomp import InputError, load_study, solve_study

pytestmark = pytest.mark.slow

BRAZIL, GERMANY = (ROOT / "models" / f"{name}.toml" for name in ("brazil", "germany"))
FEW = {"scenarios.synthetic.count": 10}


def parks_mw(plan):
    return plan.design["generation_wind_mw"] + plan.design["generation_solar_mw"]


def test_gaspars_cases_change_the_plan_as_she_found():
    survey = h2decomp.compare_policies(BRAZIL, suite="own", overrides=FEW)
    reference, backup, storage, flexible = (point.planning for point in survey.points)
    assert survey.status == "optimal"
    for case in (backup, storage, flexible):
        assert (
            case.recourse == "kernel" and case.profit.risk_adjusted > reference.profit.risk_adjusted
        )
        assert case.lcoh.mean < reference.lcoh.mean and parks_mw(case) < parks_mw(reference)
    assert backup.unserved_mwh < 0.02 * reference.unserved_mwh
    assert storage.unserved_mwh < 0.7 * reference.unserved_mwh and storage.design["storage_mwh"] > 0


def test_a_higher_price_builds_more_and_a_low_one_nothing(browser, tmp_path):
    vary = {"offtake.price_per_kg": [2, 7, 12]}
    h2decomp.sweep_study(BRAZIL, vary, overrides=FEW, out=tmp_path / "s")
    survey = h2decomp.load_result(tmp_path / "s")
    nothing, usual, dear = (point.planning for point in survey.points)
    assert survey.status == "optimal" and nothing.objective == 0 and math.isnan(nothing.lcoh.mean)
    assert parks_mw(dear) > parks_mw(usual) and dear.unserved_mwh < usual.unserved_mwh
    page = opened_report(browser, h2decomp.build_report(survey).write(tmp_path / "r.html"))
    assert "build nothing in: Offtake: hydrogen price = 2 " in page.inner_text("header")


@pytest.mark.parametrize("ranks", [None, 2])
def test_build_nothing_is_said_and_certified(tmp_path, ranks):
    study = (BRAZIL, "--set", "scenarios.synthetic.count=4", "--set", "offtake.price_per_kg=1")
    command = ("solve", *study, "--out", tmp_path / "run")
    done = run(*command, ranks=ranks) if ranks else run_here(*command)
    assert done.returncode == 0 and "Build nothing" in done.stdout
    tested = json_here("evaluate", tmp_path / "run")
    assert (tested["lcoh"]["mean"], tested["profit"]["mean"]) == (None, 0)
    assert run_here("report", tmp_path / "run", "--tables").returncode == 0


def test_own_wind_a_ppa_futures_and_a_battery_just_work(browser, tmp_path):
    more = {
        "generation.wind": {
            "technology": "wind",
            "capex_per_mw": 9e5,
            "size_mw": {"min": 1, "max": 9},
        }
    }
    more |= {"battery.size_mwh.min": 2, "battery.size_mw.min": 1, "green.subsidy_per_kg": 1}
    result = solve_study(overrides=SMALL_STUDY | more)
    truth = solve_study(overrides=SMALL_STUDY | more | {"solver.method": "ef"})
    assert result.objective == pytest.approx(truth.objective, rel=1e-4)
    assert "battery" in " ".join(result.notes)
    opened_report(browser, h2decomp.build_report(result).write(tmp_path / "r.html"))


def test_a_head_start_leaves_the_optimum_alone():
    short = {"scenarios.synthetic.hours": 1008, "solver.gap": 1e-5}
    ours, truth = (
        solve_study(GERMANY, overrides=short | {"solver.method": m}) for m in ("benders", "ef")
    )
    assert ours.lower_bound <= truth.objective * (1 + 1e-9) and ours.status == "optimal"
    assert ours.objective == pytest.approx(truth.objective, rel=1e-5)
    assert ours.convergence[0].objective < 1.3 * truth.objective


def test_the_german_downloads_are_read_through_the_studys_recipe(shared):
    simpler = {"electrolyser.change_cost_per_kg": 0}
    study = load_study(GERMANY, simpler).model_copy(update={"battery": None})
    result = solve_study(study, scenarios=shared / "data" / "germany")
    assert [one.name for one in result.scenarios] == list(map(str, range(2015, 2025)))
    assert result.scenarios[0].demand_mwh * 30 == pytest.approx(8_760_000)


def test_a_plant_off_the_grid_with_a_volume_needs_only_its_parks(tmp_path):
    years = write_folder(tmp_path / "y", generation_wind=[[0.5] * 24])
    rules = {"generation.wind.capex_per_mw": 1e6, "offtake.volume_kg_per_hour": 30}
    rules |= {"grid.size_mw": 0, "grid.export_mw": 0, "electrolyser.efficiency": 0.5}
    result = solve_study(h2decomp.Study(), scenarios=years, overrides=rules | {"solver.gap": 1e-8})
    assert result.design["generation_wind_mw"] == pytest.approx(4)


def test_kilograms_and_mwh_say_the_same(tmp_path):
    study = load_study(BRAZIL)
    assert study.electrolyser.efficiency == pytest.approx(1000 / 57 / 30)
    assert (study.storage.capex_per_mwh, study.offtake.volume_mw.max) == pytest.approx(
        (28_500, 1000 / 30)
    )
    changed = load_study(BRAZIL, {"electrolyser.efficiency": 0.7, "storage.size_kg.max": 300})
    assert (changed.electrolyser.efficiency, changed.storage.size_mwh.max) == (0.7, 10)
    years = write_folder(tmp_path, price=[[1] * 24], demand=[[60] * 24])
    read = scenarios_in(years, {"scenarios.demand_unit": "kg_per_hour"})
    assert np.array_equal(read.held[0].demand_mw, [2] * 24)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[storage]\nsize_kg = 1\nsize_mwh = 1", "line 2: storage.size_kg: says the same"),
        ("[electrolyser]\nkwh_per_kg = 5", "line 2: electrolyser.kwh_per_kg: 5 is out of range"),
        ('[offtake]\nprice_per_kg = "7 USD"', "is not a number"),
        ("[offtake]\nprise_per_kg = 7", "Did you mean price_per_kg"),
        ("[offtake]\nvolume_mw = { min = 1 }", "needs a max"),
        ("[offtake]\nexcess_price_share = 1", "Add price_per_mwh"),
        ("[electrolyser]\npart_load = [[0.2, 0.4], [0.5, 0.6]]", "not concave"),
        ("[battery]\ncapex_mwh = 1", "use capex_per_mwh"),
        ("[generation.wind]\nsize_mw = 1", "capex_per_mw: is missing"),
    ],
)
def test_bad_keys_are_named(tmp_path, text, words):
    (file := tmp_path / "study.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        load_study(file)


def test_ranks_go_on_when_only_the_battery_makes_the_plant_feasible(tmp_path):
    (study := tmp_path / "study.toml").write_text(
        "scenarios.synthetic = { hours = 1000, count = 2 }\nmarket.resale = false\n"
        "electrolyser.size_mw = 3\nstorage = { size_mwh = 1000, size_mw = 0 }\n"
        "battery = { size_mwh = { min = 100, max = 200 }, size_mw = 10, charge_efficiency = 0.5 }\n"
        'futures = { products = ["base_y"], size_mwh.base_y = 26500 }\n'
    )
    assert run_json("solve", study, "--gap", 0.05, ranks=2)["status"] == "optimal"
