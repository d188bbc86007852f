"""Making many years from a few, and a few from many."""

import itertools
from datetime import datetime

import numpy as np
import pytest
from helpers import FRANCE, ROOT, scenarios_in, write_folder
from in_process import json_on_ranks, run_here

import h2decomp
from h2decomp import InputError, describe_scenarios, generate_scenarios, reduce_scenarios
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.scenarios.describe.diagnostics import diagnose, turning_point_score
from h2decomp.scenarios.generators.generator import YearGenerator
from h2decomp.scenarios.generators.reduction import forward_selection
from h2decomp.scenarios.generators.train_test_split import split
from h2decomp.scenarios.recipes.schema import Generate, load_recipe
from h2decomp.scenarios.recipes.source_years import source_years
from h2decomp.scenarios.timeline import Timeline
from h2decomp.solve.risk import RiskMeasure

pytestmark = pytest.mark.slow

METHODS = ["bootstrap", "reshape", "autoregressive"]
PARKS = {"ppa.sun.price_per_mwh": 50, "ppa.wind.price_per_mwh": 60}
YEARS, HOURS = (2017, 2018, 2019, 2020), 24 * 120


def years_in(*folders, **keys):
    return source_years(load_recipe(None, {"sets": folders, **keys}), Notes())


def made(source, count, **settings):
    generator = YearGenerator(source, Generate(count=count, **settings), "planning", Ranks())
    return generator.metadata, generator.make(range(count))


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """Four springs, each with its own weekdays and price level, named in the headers alone."""
    random, folder = np.random.default_rng(0), tmp_path_factory.mktemp("source")
    calendars = [Timeline(datetime(year, 1, 1), HOURS, "Europe/Paris") for year in YEARS]
    works = np.array([one.month_weekday_hour()[1] <= 5 for one in calendars])
    wind = random.uniform(0, 1, works.shape)
    sun = np.sin(np.arange(HOURS) % 24 * np.pi / 12 - 2).clip(0) * random.uniform(0, 1, works.shape)
    price = np.array([[30], [50], [70], [250]]) * (1 + 0.3 * works - 0.4 * wind)
    write_folder(folder, price_x=price, demand_x=1 + works, ppa_sun_x=sun, ppa_wind_x=wind)
    for file in folder.iterdir():
        file.write_text(file.read_text().replace("s1,s2,s3,s4", ",".join(map(str, YEARS))))
    return folder


@pytest.fixture(scope="module")
def france(shared):
    return years_in(shared / "data/france/In-Sample Set 2")


@pytest.mark.parametrize("method", METHODS)
def test_a_thousand_french_years_match_their_source(france, method):
    metadata, years = made(france, 1000, method=method)

    def figures(values):
        within = np.mean([np.corrcoef(year)[0, 2:] for year in values], axis=0)
        # Over all hours of all years, which the dear ones dominate.
        pooled = np.corrcoef(values[:300].swapaxes(0, 1).reshape(values.shape[1], -1))[0, 2:]
        return values.mean(axis=(0, 2)), values[:, 0].mean(axis=1).std(), [*within, *pooled]

    means, spread, within = figures(france.values)
    own_means, own_spread, own_within = figures(years)
    assert own_means == pytest.approx(means, rel=0.02)
    assert own_spread == pytest.approx(spread, rel=0.15)
    assert own_within == pytest.approx(within, abs=0.05)
    assert years[:, 2:].min() >= 0 and years[:, 2:].max() <= 1
    assert len(np.unique(years[:, 0].mean(axis=1))) == 1000
    # The cheap days are those of low demand, and both fall on the set's own weekends.
    for label, year in zip(metadata.labels[:20], years, strict=False):
        weekend = label.timeline.month_weekday_hour()[1] > 5
        assert (year[:2, weekend].mean(axis=1) < year[:2, ~weekend].mean(axis=1)).all()


def test_the_french_split_keeps_reshaped_years_with_their_originals(france):
    parts = split(france, Generate(test_count=1))
    years = {part: [label.year for label in one.metadata.labels] for part, one in parts.items()}
    assert years == {"planning": [2014, 2018, 2022] * 2, "test": [2016, 2020] * 2}


@pytest.mark.parametrize("is_dated", [True, False])
def test_whole_weeks_are_drawn_jointly_on_their_weekdays_and_in_their_season(
    source, tmp_path, is_dated
):
    real = years_in(source)
    if not is_dated:
        names = ("price", "demand", "ppa_sun", "ppa_wind")
        tables = dict(zip(names, real.values[:3, :, : 24 * 80].swapaxes(0, 1), strict=True))
        real = years_in(write_folder(tmp_path, **tables))
    origin = {v: at for at, v in np.ndenumerate(real.values[:, 3])}
    for price, demand, sun, wind in made(real, 8)[1]:
        donors, hours = np.array([origin[value] for value in wind]).T
        assert (sun == real.values[donors, 2, hours]).all()
        assert (demand == real.values[donors, 1, hours]).all()
        shifts = hours - np.arange(len(hours))
        assert not (shifts % 24).any() and abs(shifts).max() <= 17 * 24
        joins = np.flatnonzero(np.diff(shifts) | np.diff(donors)) + 1
        assert len(joins) > 5 and (demand[joins] > demand[joins - 1]).all()  # Mondays
        week = slice(*joins[:2]) if joins[1] - joins[0] <= 168 else slice(joins[0], joins[0] + 144)
        drawn = real.values[donors[week], 0, hours[week]]
        assert np.corrcoef(price[week], drawn)[0, 1] > 0.999


def test_reshaping_sets_level_swing_and_spread_apart(source):
    real = years_in(source).only([0])
    plain = {"method": "reshape", "level": [1, 1], "seasonal_swing": [1, 1], "daily_spread": [1, 1]}
    days = real.values[0, 0].reshape(-1, 24)
    wider = made(real, 1, **plain | {"daily_spread": [2, 2]})[1][0, 0].reshape(-1, 24)
    assert wider.mean(axis=1) == pytest.approx(days.mean(axis=1))
    assert wider.std(axis=1) == pytest.approx(2 * days.std(axis=1))
    real.values[0, 0] += np.linspace(-20, 20, HOURS)
    days = real.values[0, 0].reshape(-1, 24)
    flatter = made(real, 1, **plain | {"seasonal_swing": [0, 0]})[1][0, 0].reshape(-1, 24)
    assert flatter.std(axis=1) == pytest.approx(days.std(axis=1), rel=2e-2)
    assert flatter.mean(axis=1).std() < 0.5 * days.mean(axis=1).std()


@pytest.mark.parametrize("method", METHODS)
def test_the_forward_price_is_held_and_the_seed_counts(source, method):
    real = years_in(source)
    first, again, other = (
        made(real, 7, method=method, forward_price_per_mwh=85, seed=seed)[1] for seed in (1, 1, 2)
    )
    assert first[:, 0].mean() == pytest.approx(85, rel=1e-12)
    assert (first == again).all() and (first != other).any()
    is_night = ~real.values[:, 2].any(axis=0)
    assert not first[:, 2, is_night].any()


def test_contracts_are_mixed_by_their_probability(source):
    keys = {"contract.a.tonnes_per_year": 300, "contract.b.tonnes_per_year": 600}
    demand = made(years_in(source, **keys, **{"contract.a.probability": 3}), 200)[1][:, 1]
    # Independent draws would stray by 6 years in 200; balanced ones stay within 3.
    assert abs(np.sum(demand.mean(axis=1) < 1.5) - 150) <= 3


def test_ranks_and_a_recipe_give_the_same_years_to_plan_and_test_on(source, tmp_path):
    recipes = [tmp_path / f"{method}.toml" for method in METHODS]
    for recipe in recipes:
        recipe.write_text(
            f'sets = "{source}"\n[generate]\nmethod = "{recipe.stem}"\ncount = 7\ntest_count = 3\n'
            "forward_price_per_mwh = 70\n"
        )
    (study := tmp_path / "study.toml").write_text("[ppa.wind]\nprice_per_mwh = 90\n")
    solved, *_ = json_on_ranks(
        2,
        ["solve", study, "--scenarios", source, "--scenarios", recipes[0]],
        *(["scenarios", "generate", one, "--out", tmp_path / one.stem] for one in recipes),
    )
    for recipe, part in itertools.product(recipes, ("planning", "test")):
        stored = scenarios_in(tmp_path / recipe.stem / part, PARKS)
        fresh = scenarios_in(recipe, PARKS, is_test=part == "test")
        assert stored.fingerprint() == fresh.fingerprint(), (recipe.stem, part)
        assert (stored.names, stored.held[1].timeline) == (fresh.names, fresh.held[1].timeline)
        assert {name[:4] for name in stored.names} == (
            {"2018", "2020"} if part == "test" else {"2017", "2019"}
        )

    alone = h2decomp.solve_study(study, scenarios=[source, recipes[0]])
    assert (solved["fingerprint"], len(alone.scenarios)) == (alone.fingerprint, 4 + 7)
    tested = h2decomp.evaluate_plan(alone, scenarios=recipes[0])
    assert len(tested.scenarios) == 3 and not any("made on" in one for one in tested.warnings)


def test_a_generated_set_is_read_by_the_study_that_reads_its_source(shared, tmp_path):
    sources = [shared / f"data/france/In-Sample Set {number}" for number in (1, 4)]
    generate_scenarios(sources=sources, count=2, out=tmp_path / "set")
    keys = {"scenarios.price": "da_IS_1.xlsx", "futures.calendar": "traded", "market.resale": False}
    assert h2decomp.solve_study(FRANCE, scenarios=tmp_path / "set", overrides=keys).gap <= 1e-4
    saved = generate_scenarios(
        ROOT / "scenarios/france.toml", sources=sources[0], count=4, out=tmp_path / "mixed"
    )
    assert saved.sets[0].means["da_IS_1"] == pytest.approx(70)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"generate.count": 1_000_000, "sets": "long"}, "years on one rank need"),
        ({"generate.test_count": 2, "generate.test_years": 1999}, "has no year 1999"),
        ({"generate.test_count": 2, "generate.test_years": YEARS}, "a source year of their own"),
        ({"sets": "odd"}, "epex.csv: its name does not say"),
        ({"sets": "out"}, "holds the source years"),
        ({"generate.count": 0}, "at least 1"),
    ],
)
def test_faults(source, tmp_path, monkeypatch, keys, message):
    monkeypatch.chdir(tmp_path)
    write_folder(tmp_path / "odd", epex=np.full(48, 50))
    write_folder(tmp_path / "long", price=np.arange(87_600))
    with pytest.raises(InputError, match=message):
        generate_scenarios(out="out", overrides={"sets": source, "generate.count": 3} | keys)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["long", "odd"]


@pytest.mark.parametrize("seed", range(5))
def test_forward_selection_takes_the_best_point_at_each_step(seed):
    random = np.random.default_rng(seed)
    points, chances = random.normal(size=(30, 3)), random.dirichlet(np.ones(30))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    expected = []
    for _ in range(6):
        expected.append(min(range(30), key=lambda at: chances @ distances[[*expected, at]].min(0)))
    kept, weights = forward_selection(points, chances, 6, [])
    owners = distances[expected].argmin(axis=0)
    assert kept.tolist() == expected
    assert weights == pytest.approx([chances[owners == at].sum() for at in range(6)])


def test_a_reduced_set_keeps_the_tail_its_weights_and_its_dates(source, tmp_path):
    generate_scenarios(
        sources=source, count=120, out=tmp_path / "all", overrides={"generate.method": "reshape"}
    )
    reduce_scenarios(tmp_path / "all", 15, out=tmp_path / "few")
    whole, few = (scenarios_in(tmp_path / name, PARKS) for name in ("all", "few"))

    def figures(years):
        costs = np.array([year.price_per_mwh @ year.demand_mw for year in years.held.values()])
        chances = years.probabilities
        return chances @ costs, RiskMeasure(0.9).cvar(costs, chances), costs.max()

    assert figures(few) == pytest.approx(figures(whole), rel=0.03)
    assert figures(few)[2] == figures(whole)[2] and len(few.names) == 15
    for name, year in zip(few.names, few.held.values(), strict=True):
        assert year.timeline == whole.held[whole.names.index(name)].timeline
    for count, alpha in itertools.product((1, 2, 4), (0, 0.5, 0.9)):
        saved = reduce_scenarios(source, count, alpha=alpha, out=tmp_path / "few", force=True)
        assert saved.sets[0].scenarios == count
    with pytest.raises(InputError, match="has 4 scenarios"):
        reduce_scenarios(source, 5, out=tmp_path / "more")


def test_diagnostics_tell_noise_from_a_walk():
    noise = np.random.default_rng(1).standard_normal(5000)
    plain, walk = diagnose(noise[None]), diagnose(np.cumsum(noise)[None])
    assert plain.turning_point_p > 0.05 > walk.turning_point_p and plain.adf_p < 0.05 < walk.adf_p
    moving = diagnose((noise[1:] + noise[:-1])[None])
    assert moving.acf[1:3] + moving.pacf[1:3] == pytest.approx([0.5, 0, 0.5, -1 / 3], abs=0.04)
    assert turning_point_score(np.array([1, 3, 3, 2, 4, 5])) == 0  # 2 turns in 5 values
    assert diagnose(np.ones((1, 100))) is None


def test_a_generated_set_is_described_beside_its_source(source, tmp_path):
    generate_scenarios(sources=source, count=8, out=tmp_path / "$x^$")
    real = describe_scenarios(tmp_path / "$x^$").source
    price, _, _, wind = years_in(source).values.swapaxes(0, 1)
    assert real.capture_prices["ppa_wind_x"] == pytest.approx((price * wind).sum() / wind.sum())
    within = np.mean([np.corrcoef(pair)[0, 1] for pair in zip(price, wind, strict=True)])
    assert real.correlations["price_x"]["ppa_wind_x"] == pytest.approx(within)
    figures = real.series["price_x"]
    assert figures.yearly_mean_sd == pytest.approx(price.mean(axis=1).std())
    assert figures.duration_curve[40] == pytest.approx(np.quantile(price, 0.6), rel=1e-2)
    assert figures.seasonal_shape[0] == pytest.approx(price[:, :744].mean())
    done = run_here("scenarios", "describe", tmp_path / "$x^$", "--out", tmp_path / "charts")
    assert "capture price" in done.stdout and len(list(tmp_path.glob("charts/*.png"))) == 5


def test_a_few_named_years_are_drawn(source, tmp_path):
    describe_scenarios(source / "price_x.csv", out=tmp_path / "charts")
    assert [file.name for file in tmp_path.glob("charts/*.png")] == ["series_1.png"]


def test_results_have_a_short_repr_and_an_html_one(source, tmp_path):
    saved = generate_scenarios(sources=source, count=20, out=tmp_path / "<b>")
    described = describe_scenarios(tmp_path / "<b>")
    (tmp_path / "price.csv").write_text("<b> (EUR/MWh)\n10\n30\n")
    of_file = describe_scenarios(tmp_path / "price.csv")
    for result in (saved, saved.sets[0], described, described.series["price_x"], of_file):
        assert len(repr(result)) < 700 and len(html := result._repr_html_()) < 2000
        assert "<table>" in html and "<b>" not in html
    assert "20 scenarios of 2,880 hours" in repr(described)
    assert "mean 20, from 10 to 30 (per MWh)" in repr(of_file)
