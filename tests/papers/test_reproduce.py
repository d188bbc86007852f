"""The command `reproduce`, and the figures on which we agree with the papers."""

import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, opened_report, write_folder
from in_process import run_here
from reproducing import inputs_of, tables_of

from h2decomp import InputError, finance_plant, load_study
from h2decomp.cli.main import main
from h2decomp.common.ranks import Ranks
from h2decomp.common.shipped import shipped_study
from h2decomp.papers import (
    PAPERS,
    bessin,
    bessin_fits,
    bessin_market,
    gaspar,
    matute,
    matute_year,
    palmer_2025,
)
from h2decomp.papers.reproducing import reproduce_paper
from h2decomp.scenarios.describe import arima
from h2decomp.scenarios.loading import load_scenarios


@pytest.mark.parametrize("paper", PAPERS)
def test_without_its_data_a_paper_says_where_to_get_it(paper, tmp_path, capsys):
    for data, words in ([], "name a folder"), ([tmp_path], "lacks"), ([tmp_path / "x"], "is not a"):
        assert main(["reproduce", paper, *map(str, data), "--out", str(tmp_path / "out")]) == 2
        message = " ".join(capsys.readouterr().err.split())
        assert words in message
        assert any(place in message for place in ("GitHub repository", ".org.br", "kaggle.com"))
    assert list(tmp_path.iterdir()) == []


def test_a_file_in_two_places_is_not_guessed_between(tmp_path):
    for name in "ab":
        write_folder(tmp_path / name, DE_data=[1.0])
    with pytest.raises(InputError, match="in several places"):
        reproduce_paper("bessin", tmp_path)


def test_every_study_is_found_with_its_recipe():
    for file in (ROOT / "models").glob("*.toml"):
        assert shipped_study(file.stem).samefile(file)


@pytest.mark.slow
def test_the_two_may_days_and_the_year_from_the_command_line(shared, tmp_path, browser):
    command = ("reproduce", "zwickl-bernhard", shared / "data", "--out", out := tmp_path / "out")
    done = run_here(*command)
    assert done.returncode == 0 and "22,706" in done.stdout, done.stderr
    shown = opened_report(browser, out / "report.html").inner_text("main")
    assert "Flexible production" in shown and "Diesel at" in shown and "diesel_price" not in shown
    days, year, paths = (
        pd.read_csv(out / "report-tables" / f"{name}.csv", index_col=0)
        for name in ("table_1", "full_year", "table_2")
    )
    theirs, ours = days.iloc[:5].astype(float).values.T
    assert ours == pytest.approx(theirs, rel=0.01)
    assert days.iloc[-1].tolist() == ["37 38 39 40"] * 2
    assert year["Ours"].values[:6] == pytest.approx(year["Theirs"].values[:6], abs=1)
    assert len(paths) == 4
    for frame, first in paths.values:
        assert int(frame[:4]) <= first <= int(frame[-4:])
    with pytest.raises(InputError, match="already holds a reproduction"):
        reproduce_paper("zwickl-bernhard", shared / "data", out=out)
    days_only = reproduce_paper("zwickl-bernhard", shared / "data/norway-may", out=out, force=True)
    assert "inputs_full_year.xlsx was not found" in days_only.warnings[0]
    assert not (out / "report-tables" / "full_year.csv").exists()


def test_the_workbook_of_another_run_is_refused(shared, tmp_path):
    for name in ("IAMC_inputs.xlsx", "IAMC_hourly.xlsx"):
        shutil.copyfile(shared / "data/norway-may/IAMC_inputs.xlsx", tmp_path / name)
    with pytest.raises(InputError, match=r"IAMC_hourly\.xlsx: needs one value of Hydrogen"):
        reproduce_paper("zwickl-bernhard", tmp_path)


@pytest.mark.slow
def test_gaspars_cases_rank_as_hers_on_public_data(shared, tmp_path):
    inputs = inputs_of(gaspar, shared / "data" / "brazil", tmp_path)
    study = inputs.study("brazil")
    plans = gaspar.plans_on(inputs, study, inputs.saved("real", gaspar.real_years(inputs, study)))
    reference, backup, storage, flexible, *_, by_grid, _, carbon = gaspar.findings(
        inputs, study, plans
    )
    assert backup < flexible < storage < reference
    assert [reference, storage] == pytest.approx([6.4, 6.1], rel=0.05)
    assert by_grid == pytest.approx(99, abs=0.5)
    assert carbon == pytest.approx((backup - 2.5) / 0.012)


@pytest.mark.slow
def test_a_deterministic_plan_costs_30_percent_more_under_stress(shared, tmp_path):
    inputs = inputs_of(palmer_2025, shared / "data" / "france-2025", tmp_path)
    years = palmer_2025.planning_sets(inputs)["uncertain"]
    folds = palmer_2025.folds_of(years)
    assert sorted(number for fold in folds for number in fold) == list(range(25))
    assert [years.values[fold, 0].mean() for fold in folds] == pytest.approx([70] * 5, rel=0.1)
    folder = inputs.saved("years", years)
    _, expert, stochastic = (
        point.tests["test"].lcoh.worst for point in palmer_2025.compare(inputs, folder, folder)
    )
    assert expert / stochastic - 1 == pytest.approx(0.30, abs=0.05)


@pytest.mark.slow
def test_bessins_sizes_fits_and_realised_costs(shared, tmp_path):
    inputs = inputs_of(bessin, shared / "data" / "germany-national", tmp_path)
    years = bessin.national_years(inputs)
    wind, solar, electrolyser, tank, _, _, curtailed, _ = bessin.sized(inputs, years, True)
    assert [electrolyser, tank] == pytest.approx([107.1, 51.6], rel=0.01)
    assert [wind, solar, curtailed] == pytest.approx([142.8, 194.5, 29.9], rel=0.06)
    _, theirs, ours = zip(*bessin_fits.coefficients(inputs, years, arima.PRICE_MODEL), strict=True)
    assert ours == pytest.approx(theirs, abs=0.03)
    costs = bessin_market.realised_costs(inputs, years, seed=1)
    assert min(costs.values()) == costs["perfect_foresight"]
    assert costs["weeks_annealed_targets"] <= costs["weeks_no_targets"]
    # Following a plan costs several times the optimum, as it does in their result files.
    assert costs["weeks_no_targets"] > 3 * costs["perfect_foresight"]


@pytest.mark.slow
def test_matutes_cases_11_and_5_on_the_prices_of_2018(shared, tmp_path):
    data = shared / "data" / "spain-2018"
    inputs = inputs_of(matute, data, tmp_path)
    year = matute_year.year_2018(inputs)
    study = inputs.study("spain", {"scenarios.paths": [year], "finance.lifetimes": 10})
    prices = pd.read_csv(data / "prices_2018.csv")["day_ahead_eur_mwh"].values
    assert load_scenarios(study, Ranks()).held[0].price_per_mwh == pytest.approx(prices)
    merchant = finance_plant(study, policy="case_11")
    assert merchant.equity_irr == pytest.approx(0.0290, abs=0.015)
    assert matute.their_lcoh(merchant) == pytest.approx((3.54, 3.84), abs=0.05)
    later = finance_plant(merchant, overrides={"finance.construction_years": 1})
    assert matute.their_lcoh(later) == pytest.approx(matute.their_lcoh(merchant), rel=0.1)
    base = finance_plant(matute.charging_all_output(study), policy="case_5")
    assert base.equity_irr == pytest.approx(0.1104, abs=0.015)


def test_the_spanish_tariff_is_6_1a_with_the_electricity_tax(shared):
    rates = pd.read_csv(shared / "data" / "spain-2018" / "tariff_6.1A.csv")
    slots = load_study(shipped_study("spain")).grid.slots.values()
    energy, power = np.transpose([(one.energy_per_mwh, one.power_per_mw_year) for one in slots])
    assert energy == pytest.approx(1.0511 * rates["energy_eur_mwh"].values, abs=0.005)
    by_period = -np.diff(power, append=0)
    assert by_period == pytest.approx(1051.1 * rates["power_eur_kw_year"].values, abs=1)


@pytest.mark.slow
def test_matutes_orderings_hold_on_three_spanish_days(shared, tmp_path):
    study = load_study(shipped_study("spain"), {"scenarios.paths": shared / "data/spain"})
    years = load_scenarios(study, Ranks())
    assert (years.names, years.hours) == (["2020", "2021"], 8760)
    may, year = slice(3000, 3072), years.held[1]
    series = {"price": year.price_per_mwh[may], "ppa_pv": year.capacity_factors[:, may]}
    inputs = inputs_of(matute, shared / "data", tmp_path, {"calendar.start": "2021-05-06"})
    tables = tables_of(matute.page_on(inputs, write_folder(tmp_path / "days", **series)))
    npv = tables["table_5"]["NPV kEUR, ours"].values
    by_demand_and_park = np.column_stack([npv[9:], npv[:9].reshape(3, 3)])
    assert (np.diff(by_demand_and_park, axis=0) > 0).all()
    assert (np.diff(by_demand_and_park[:, :3], axis=1) > 0).all()
    assert (tables["table_6"]["Cheaper, ours"] > tables["table_6"]["Dearer, ours"]).all()
    assert tables["figure_6"]["Case 9"].is_monotonic_increasing
    assert (tables["figure_8"]["EUR/kg saved, ours"] > 0).all()
