"""How the years of a lifetime are drawn."""

from types import SimpleNamespace

import numpy as np
import pytest
from finance_cases import financed, operated
from helpers import ROOT
from scipy.stats import norm

from h2decomp import load_study
from h2decomp.finance.draws import random_years
from h2decomp.study.finance import Finance


def scenarios(chances, costs):
    return [SimpleNamespace(probability=p, lcoh=c) for p, c in zip(chances, costs, strict=True)]


@pytest.mark.parametrize("persistence", [None, 0.0])
def test_without_persistence_the_draw_is_that_of_the_first_release(persistence):
    for seed in range(5):
        chances = np.random.default_rng(seed).dirichlet(np.ones(7))
        terms = Finance(seed=seed, persistence=persistence)
        [draw] = random_years([scenarios(chances, -chances)], [20], terms)
        released = np.random.default_rng(seed).choice(7, (1000, 20), p=chances)
        assert (draw(list(range(7))) == released).all()


@pytest.mark.parametrize("persistence", [0.5, 0.95, 1.0])
def test_every_year_keeps_the_distribution_of_the_scenarios(persistence):
    chances, terms = [0.1, 0.6, 0.05, 0.25], Finance(lifetimes=40_000, persistence=persistence)
    [draw] = random_years([scenarios(chances, [5, 3, np.nan, 4])], [12], terms)
    for year in draw([0, 1, 2, 3]).T:
        assert np.bincount(year) / len(year) == pytest.approx(chances, abs=0.01)


def test_the_key_is_the_correlation_also_across_a_phase_boundary():
    scores = norm.ppf((np.arange(500) + 0.5) / 500)
    costs = [np.random.default_rng(seed).permutation(scores) for seed in (1, 2)]
    phases = [scenarios([1 / 500] * 500, one) for one in costs]
    draws = random_years(phases, [2, 2], Finance(lifetimes=20_000, persistence=0.6))
    years = np.hstack([draw(list(one)) for draw, one in zip(draws, costs, strict=True)])
    lags = np.abs(np.subtract.outer(range(4), range(4)))
    assert np.corrcoef(years.T) == pytest.approx(0.6**lags, abs=0.02)


def test_persistence_widens_the_spread_and_its_absence_is_warned_of(tmp_path):
    plant = operated(tmp_path, [10.0, 30, 5, 20])
    left_out, zero, lasting = (
        financed(plant, lifetimes=500, persistence=one) for one in (None, 0, 0.8)
    )
    assert lasting.npv == zero.npv and lasting.p90.npv < zero.p90.npv == left_out.p90.npv
    warned = [any("finance.persistence" in w for w in one.warnings) for one in (left_out, zero)]
    assert warned == [True, False]


def test_the_shipped_studies_set_it():
    plants = [one for one in (ROOT / "models").glob("*.toml") if "hydropower" not in one.stem]
    for file in [*plants, *(ROOT / "h2decomp/study").glob("*.toml")]:
        assert load_study(file).finance.persistence, file.name
