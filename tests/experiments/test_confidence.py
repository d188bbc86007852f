"""Intervals cover the truth as often as they claim, on problems whose answers are known."""

from functools import partial

import numpy as np
import pytest
from helpers import SMALL_STUDY, run_json, solve_problem, write_folder
from scipy.stats import norm

from h2decomp import assess_confidence, evaluate_plan, solve_study
from h2decomp.common.ranks import Ranks
from h2decomp.results.statistics import cvar_interval, mean_interval, quantiles, upper_limit
from h2decomp.solve.problem import Cut, FirstStage, Recourse, TwoStageProblem
from h2decomp.solve.replication import replicate
from h2decomp.solve.risk import RiskMeasure

DRAWS = 2000


@pytest.mark.parametrize("count", [100, 500])
@pytest.mark.parametrize(
    ("draw", "mean", "cvar"),
    [("normal", 0, norm.pdf(norm.ppf(0.9)) / 0.1), ("exponential", 1, 1 + np.log(10))],
)
def test_coverage_of_the_mean_and_the_cvar(draw, mean, cvar, count):
    samples = getattr(np.random.default_rng(1), draw)(size=(DRAWS, count))
    chances = np.full(count, 1 / count)
    for truth, interval in ((mean, mean_interval), (cvar, partial(cvar_interval, 0.9))):
        low, high = np.array([interval(sample, chances) for sample in samples]).T
        covered = np.mean((low <= truth) & (truth <= high))
        assert 0.92 <= covered <= 0.98


class Newsvendor(Recourse):
    """Each unit ordered costs 1, and each unit of demand beyond the order costs 4."""

    def __init__(self, demands):
        self.demands = demands

    def cut(self, scenario, design):
        demand = self.demands[scenario]
        price = 4.0 * (demand > design[0])
        return Cut(price * (demand - design[0]), price * demand, np.array([-price]))

    def problem(self, risk):
        one, count = np.ones(1), len(self.demands)
        first = FirstStage(["order"], one, 0 * one, one, one, one / 2, np.zeros(1, dtype=bool))
        names, chances = list(map(str, range(count))), np.full(count, 1 / count)
        return TwoStageProblem(first, names, chances, risk, self, None, Ranks(), "")


@pytest.mark.parametrize("risk", [RiskMeasure(), RiskMeasure(0.5, 0.5)])
def test_coverage_of_the_true_gap(risk):
    """With a uniform demand and an order x >= 0.5, the cost is x + weight (1 - x)^2."""
    weight, order = 2 * (1 + risk.beta), 0.6
    true_gap = order + weight * (1 - order) ** 2 - (1 - 1 / (4 * weight))
    random, limits = np.random.default_rng(2), []
    for _ in range(40):
        problem = Newsvendor(random.uniform(size=150)).problem(risk)
        solve = partial(solve_problem, gap=1e-3)
        costs, bounds = replicate(problem, np.array([order]), 5, solve)
        limits.append(upper_limit(costs - bounds))
    assert np.mean(np.array(limits) >= true_gap) >= 0.9
    assert np.median(limits) < 3 * true_gap


def test_quantiles_follow_the_weights():
    values, chances = np.array([3.0, 1.0, 2.0]), np.array([0.1, 0.5, 0.4])
    assert quantiles(values, chances, [0.5, 0.9, 0.95]) == [1, 2, 3]


@pytest.fixture
def flat(tmp_path):
    """Twenty years whose prices are 10, 20, ... 200, and a future that is quoted too high."""
    prices = np.repeat(10.0 * np.arange(1, 21)[:, None], 24, axis=1)
    write_folder(tmp_path / "y", price=prices, demand=np.ones((20, 24)), ppa_sun=prices / 200)
    (study := tmp_path / "study.toml").write_text(
        'scenarios.paths = "y"\nrisk.beta = 0.5\nsolver.gap = 1e-8\nstorage.size_mwh = 0\n'
        "electrolyser = { efficiency = 1, capex_per_mw = 0 }\ngrid.capex_per_mw = 0\n"
        "ppa.sun.price_per_mwh = 300\n"
        '[futures]\nproducts = ["base_y"]\nprice_per_mwh.base_y = 170\n'
    )
    return solve_study(study)


def test_break_even_and_entry_prices_by_hand(flat):
    assert flat.break_even_price == pytest.approx({"p50": 100 / 30, "p90": 6, "p95": 190 / 30})
    entries = {one.key: one.entry_per_mwh for one in assess_confidence(flat).entry_prices}
    prices = 10.0 * np.arange(1, 21)
    weights = 0.5 / 20 + 0.5 / 2 * (prices > 180)
    by_output = weights * prices / (weights @ prices)
    assert entries == pytest.approx(
        {"futures_base_y_mwh": weights @ prices, "ppa_sun_mwp": by_output @ prices}, abs=0.05
    )


def test_years_that_were_planned_on_prove_nothing(flat):
    found = assess_confidence(flat)
    assert found.needs_more_scenarios and found.true_gap is None
    assert found.test.lcoh.mean_interval is None
    assert any("flatters" in warning for warning in found.warnings)
    assert any("holds only 2 of these 20" in warning for warning in flat.warnings)


def test_a_hedge_is_bought_just_below_its_entry_price_and_not_above():
    tight = SMALL_STUDY | {"solver.gap": 1e-8, "ppa.wind_inland.price_per_mwh": 200}
    prices = assess_confidence(solve_study(overrides=tight), replications=3).entry_prices
    [entry] = (one.entry_per_mwh for one in prices if one.key == "ppa_wind_inland_mwp")
    below, above = (
        solve_study(overrides=tight | {"ppa.wind_inland.price_per_mwh": entry + change})
        for change in (-0.5, 0.5)
    )
    assert below.design["ppa_wind_inland_mwp"] > 0.01 > above.design["ppa_wind_inland_mwp"]


def test_the_verdict_tells_too_few_years_from_enough(tmp_path):
    day = {"scenarios.synthetic.hours": 24, "risk.alpha": 0.5, "futures.products": []}
    few = solve_study(overrides=day | {"scenarios.synthetic.count": 2})
    assert assess_confidence(few, tolerance=0.1).needs_more_scenarios
    many = solve_study(overrides=day | {"scenarios.synthetic.count": 200}, out=tmp_path / "run")
    found = run_json("confidence", tmp_path / "run", "--tolerance", 0.1, ranks=2)
    assert not found["needs_more_scenarios"] and found["verdict"].startswith("No more")
    low, high = evaluate_plan(many).lcoh.mean_interval
    assert low < found["test"]["lcoh"]["mean"] < high
