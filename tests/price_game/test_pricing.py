"""The price game: the authors' figures, the closed form against the MILP, and the commitment."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import FRANCE, ROOT, opened_report, run_json, solve_problem, write_folder
from in_process import json_here, run_here

import h2decomp
from h2decomp import H2DecompError, InputError, price_hydrogen
from h2decomp.common.ranks import Ranks
from h2decomp.price_game.equilibrium import equilibrium_of
from h2decomp.price_game.follower import verified_shadow_prices
from h2decomp.price_game.forward_commitment import CommitmentRecourse
from h2decomp.price_game.hydropower_scenarios import HydropowerYear
from h2decomp.price_game.milp import big_ms, solve_milp
from h2decomp.price_game.study import Game
from h2decomp.solve.risk import RiskMeasure

pytestmark = pytest.mark.slow

HYDROPOWER = ROOT / "models" / "hydropower.toml"
ONE_GAME = {"scenarios.count": 1, "sweeps": {"co2_prices": [], "future_prices": []}}


@pytest.mark.parametrize(
    ("co2_price", "futures", "hydrogen"), [(100, 60_312_600, 0), (255, 52_428_600, 8_289_066)]
)
def test_the_authors_revenues(shared, co2_price, futures, hydrogen):
    setting = f"game.co2_price={co2_price}"
    found = json_here("price", HYDROPOWER, "--scenarios", shared / "data/norway", "--set", setting)
    expected = {"spot": 12_713_680, "futures": futures, "hydrogen": hydrogen}
    assert found["revenue"] == pytest.approx(expected, abs=1)
    assert found["break_even_co2_price"] == pytest.approx(242.5, abs=0.05)
    assert found["first_profitable_year"] == 2027


def test_the_break_even_is_where_hydrogen_starts_and_the_unit_slip_removes_it():
    def play(**game):
        return price_hydrogen(HYDROPOWER, overrides=ONE_GAME | {"game": game})

    exact = play().break_even_co2_price
    assert [play(co2_price=exact + step).full_load_hours for step in (-1e-6, 1e-6)] == [0, 8760]
    mended = play(diesel_price=117.959, co2_price=0)
    assert mended.break_even_co2_price < 0 and mended.warnings == []
    assert mended.hydrogen_price == pytest.approx(1.372 * 117.959)


def test_each_co2_path_has_its_first_year_and_the_unnamed_one_leads():
    def play(**game):
        keys = {f"game.{key}": value for key, value in game.items()}
        return price_hydrogen(HYDROPOWER, overrides=ONE_GAME | keys)

    # The break-even of 242.5 is passed after 1.5, 3.9, 1.6 and 0 years.
    assert list(play().first_profitable_years.values()) == [2027, 2034, 2037, 2040]
    own = play(co2_path={"2030": 100, "2050": 200})
    assert own.first_profitable_year is None and len(own.first_profitable_years) == 5
    with pytest.raises(InputError, match="second co2_path"):
        play(co2_path={"2030": 1}, co2_paths={"co2_path": {"2030": 2}})


def random_game(random, hours=12):
    game = Game(
        band_mw=float(random.choice([0, 10, 60])),
        efficiency=float(random.choice([0.5, 0.8])),
        future_price=float(random.uniform(-5, 70)),
        diesel_price=float(random.choice([0, 0.1, 50])),
        co2_price=float(random.choice([0, 100, 300])),
        diesel_co2_t_per_mwh=float(random.choice([0, 0.27, 0.27])),
        production=str(random.choice(["constant", "flexible"])),
    )
    demand = random.choice([0.0, 8, 10, 20], hours, p=[0.03, 0.32, 0.35, 0.3])
    return game, HydropowerYear(
        "y", random.normal(35, 30, hours), random.uniform(60, 100, hours), demand
    )


@pytest.mark.parametrize("seed", range(80))
def test_the_closed_form_equals_the_milp(seed):
    game, year = random_game(np.random.default_rng(seed))
    found = equilibrium_of(game, year), solve_milp(game, year, big_ms(game, year))
    exact, milp = (sum(one.revenue(game, year).values()) for one in found)
    assert exact == pytest.approx(milp, abs=1e-4)
    for one in found:
        verified_shadow_prices(game, year, one)


def test_the_checks_catch_a_wrong_answer():
    game, year = (
        Game(co2_price=300.0),
        HydropowerYear("y", np.ones(3), np.full(3, 180.0), np.full(3, 10.0)),
    )
    right = equilibrium_of(game, year)
    for factor, share in ((1.001, 1), (0.999, 0.5), (1, 1.1)):
        wrong = replace(
            right, price_per_mwh=factor * right.price_per_mwh, hydrogen_mw=share * right.hydrogen_mw
        )
        with pytest.raises(H2DecompError, match="would not buy"):
            verified_shadow_prices(game, year, wrong)
    with pytest.raises(H2DecompError, match="big-M of hydrogen binds"):
        solve_milp(game, year, big_ms(game, year) | {"hydrogen": 5.0})


@pytest.mark.parametrize("seed", range(30))
def test_the_commitment_equals_its_extensive_form(seed):
    random = np.random.default_rng(seed)
    game, year = random_game(random)
    years = [
        replace(random_game(random)[1], generation_mw=share * year.generation_mw, weight=1 + share)
        for share in random.uniform(0.2, 1.2, 5)
    ]
    problem = CommitmentRecourse(game, years).problem(
        RiskMeasure(0.7, random.choice([0, 0.6, 1])), Ranks()
    )
    ours, truth = (
        solve_problem(problem, 1e-8, method=m).log[-1].objective for m in ("benders", "ef")
    )
    assert ours == pytest.approx(truth, rel=1e-7, abs=1e-4)


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_careful_owner_promises_what_a_dry_year_gives(tmp_path, ranks):
    years = write_folder(
        tmp_path, price=[[30] * 24, [60] * 24], generation=[[200] * 24, [100] * 24]
    )
    risk = ("--set", "risk.alpha=0.5", "--set", "risk.beta=1", "--set", "game.future_price=65")
    command = ("price", HYDROPOWER, "--scenarios", years, *risk)
    found = (run_json(*command, ranks=ranks) if ranks else json_here(*command))["commitment"]
    assert (found["futures_mw"], found["cvar_revenue"]) == pytest.approx(
        (100, 100 * 65 * 24), rel=1e-5
    )


def test_the_report_has_every_chart(browser, tmp_path):
    found = price_hydrogen(HYDROPOWER, overrides={"scenarios.count": 5}, out=tmp_path / "game")
    assert h2decomp.load_result(tmp_path / "game") == found
    page = opened_report(
        browser, h2decomp.build_report(tmp_path / "game").write(tmp_path / "r.html")
    )
    assert page.locator(".chart").count() == 9


def test_files_as_people_save_them(tmp_path):
    (tmp_path / "clean.csv").write_text("Time,Spot,Generation\n1,40.5,180\n2,-3.25,190.5\n")
    text = "Vannkraft\n\nGENERATION (MW);spot price;CO2 price\n180;40,5;9\n\n190,5;-3,25;9\n"
    (tmp_path / "saved.csv").write_text(text, encoding="utf-16")
    clean, saved = (
        price_hydrogen(HYDROPOWER, scenarios=tmp_path / n) for n in ("clean.csv", "saved.csv")
    )
    assert (
        clean.revenue
        == saved.revenue
        == {"spot": 27 * 40.5, "futures": 2 * 153 * 45, "hydrogen": 0}
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Spot,Load\n1,2\n", "needs one column headed Generation"),
        ("Spot,Generation\n" + "9,180\n" * 30 + "x,180\n2,180\n", "row 32, column A"),
        ("Spot,Generation\n1,180\n2,100\n", "not firm: year gives only 100 in hour 2"),
    ],
)
def test_bad_years_are_refused(tmp_path, text, words):
    (tmp_path / "year.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        price_hydrogen(HYDROPOWER, scenarios=tmp_path)


def test_a_study_for_the_other_command_says_which():
    assert "h2decomp price" in run_here("solve", HYDROPOWER).stderr
    assert "h2decomp solve" in run_here("price", FRANCE).stderr
