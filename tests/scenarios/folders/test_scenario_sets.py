import numpy as np
import pandas as pd
import pytest
from helpers import FRANCE, write_folder

from h2decomp import InputError, Study, load_study, solve_study
from h2decomp.common.ranks import Ranks
from h2decomp.scenarios.generators.expected_value import averaged
from h2decomp.scenarios.loading import load_scenarios
from h2decomp.study.files import with_overrides
from h2decomp.study.toml_files import listed_paths

ONES = np.ones((2, 24))


def load(*folders, **overrides):
    return load_scenarios(
        with_overrides(Study(), {"scenarios.paths": folders, **overrides}), Ranks()
    )


def test_folders_stack_with_their_weights(tmp_path):
    first = write_folder(tmp_path / "a", price=ONES * [[1], [2]], demand=ONES)
    second = write_folder(tmp_path / "b", PRICE_2030=3 * ONES[:1], Demand=ONES[:1], other=ONES)
    (first / "weights.csv").write_text("scenario;Weight\ns1;0,25\ns2;0,75\n")
    (first / "~$price.xlsx").write_text("a lock file")
    scenarios = load(first, second)
    assert scenarios.names == ["a/s1", "a/s2", "b/s1"]
    assert scenarios.probabilities == pytest.approx([1 / 6, 3 / 6, 2 / 6])
    assert [held.price_per_mwh[0] for held in scenarios.held.values()] == [1, 2, 3]
    assert "b: the study does not use other.csv." in scenarios.notes


def test_a_park_whose_name_starts_like_anothers_keeps_its_own_file(tmp_path):
    write_folder(tmp_path, price=ONES, demand=ONES, ppa_wind=ONES / 2, ppa_wind_north=ONES / 4)
    parks = {"ppa.wind.price_per_mwh": 1, "ppa.wind_north.price_per_mwh": 1}
    assert load(tmp_path, **parks).held[0].capacity_factors[:, 0].tolist() == [0.5, 0.25]


@pytest.mark.parametrize("pattern", ["ppa_wind", "ppa_wind.csv", "ppa_wind_*"])
def test_two_contracts_on_one_park_share_its_table(tmp_path, pattern):
    folder = write_folder(tmp_path / "years", price=ONES, demand=ONES, ppa_wind=ONES / 2)
    (recipe := tmp_path / "recipe.toml").write_text('sets = "years"')
    parks = {"ppa.wind.price_per_mwh": 1, "ppa.collar": {"floor_per_mwh": 1, "series": pattern}}
    for path in (folder, recipe):
        assert load(path, **parks).held[1].capacity_factors[:, 0].tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    ("columns", "index", "first"),
    [([2020, 2019], [2019, 2020], 0.75), ([2020, 2019], [2020, 2019], 0.25), ([1, 0], None, 0.25)],
)
def test_weights_in_memory_follow_their_index(columns, index, first):
    table, weights = pd.DataFrame(ONES.T, columns=columns), pd.Series([1, 3], index)
    given = listed_paths({"price": table, "demand": table, "weights": weights})
    assert load(*given).probabilities.tolist() == [first, 1 - first]


def test_a_recipe_is_checked_like_a_folder_and_names_its_idle_keys(tmp_path):
    write_folder(tmp_path / "years", price=ONES, demand=ONES)
    (recipe := tmp_path / "recipe.toml").write_text(
        'sets = "years"\nyears = 2020\nprice.files = "a"'
    )
    assert any("does not use price, years" in note for note in load(recipe).notes)
    write_folder(tmp_path / "years", demand=ONES * [[1], [0]])
    with pytest.raises(InputError, match="demand of s2 is zero in every hour"):
        load(recipe)


def test_a_doubt_about_a_download_is_a_warning_of_the_plan_that_reads_its_recipe(tmp_path):
    hours = pd.date_range("2023-03-01", periods=72, freq="h", tz="UTC", name="time")
    pd.DataFrame({"price (EUR/MWh)": 40.0 + hours.hour}, hours).to_csv(tmp_path / "prices.csv")
    (recipe := tmp_path / "recipe.toml").write_text('timezone = "UTC"\nprice.files = "prices.csv"')
    plan = solve_study({"offtake": {"volume_mw": 1}}, scenarios=recipe)
    assert any("no whole calendar year" in warning for warning in plan.warnings)


def test_the_mean_year_keeps_a_shared_series_and_averages_every_buyers_demand(tmp_path):
    week = np.tile(np.repeat([2.0, 2, 2, 2, 2, 1, 1], 24), 3)
    demand, outage = np.array([week, np.roll(week, 24)]), np.repeat([1, 0, 1], [240, 24, 240])
    write_folder(tmp_path, up=outage)
    folder = write_folder(tmp_path / "years", price=demand, demand=demand, b=demand * [[1], [3]])
    keys = {
        "electrolyser.availability.file": tmp_path / "up.csv",
        "buyer.b.demand_mw.series": "b",
    }
    years = load(folder, **keys)
    mean = averaged(years, Ranks(), only_demand=False).held[0]
    assert (mean.side_series["electrolyser.availability"] == outage).all()
    for one in averaged(years, Ranks(), only_demand=True).held.values():
        assert one.side_series["buyer.b.demand_mw"] == pytest.approx(2 * one.demand_mw)


def test_all_faults_of_a_folder_come_at_once(tmp_path):
    write_folder(
        tmp_path, price=ONES, demand=ONES * [[0], [1]], ppa_a=40 * ONES[:1], ppa_b=ONES[:, :20]
    )
    with pytest.raises(InputError) as refused:
        load(tmp_path, tmp_path / "nowhere", **{f"ppa.{name}.price_per_mwh": 1 for name in "abc"})
    phrases = [
        "no file matches 'ppa_c_*'",
        "per cent",
        "20 hours by 2",
        "zero in every hour",
        "nowhere",
    ]
    assert len(refused.value.problems) == len(phrases)
    for problem, phrase in zip(refused.value.problems, phrases, strict=True):
        assert phrase in problem


def test_columns_in_another_order_are_pointed_out(tmp_path):
    write_folder(tmp_path, price=ONES)
    (tmp_path / "demand.csv").write_text("s2,s1\n" + "1,2\n" * 24)
    assert "demand.csv: has the headers of price.csv in another order" in load(tmp_path).notes[0]


def test_a_tariff_needs_dates(tmp_path):
    write_folder(tmp_path, price=ONES, demand=ONES)
    with pytest.raises(InputError, match=r"calendar\.start"):
        load(tmp_path, **{"grid.tariff": "turpe7"})
    dated = load(tmp_path, **{"grid.tariff": "turpe7", "calendar.start": "2031-07-01"})
    assert dated.held[0].timeline.month_weekday_hour()[0][0] == 7


def test_the_fingerprint_follows_the_numbers_not_the_files(tmp_path):
    plain = load(write_folder(tmp_path / "a", price=ONES, demand=ONES))
    renamed = load(write_folder(tmp_path / "b", price_2030=ONES, demand=ONES))
    changed = load(write_folder(tmp_path / "c", price=ONES + 1e-9 * np.eye(2, 24), demand=ONES))
    assert plain.fingerprint() == renamed.fingerprint() != changed.fingerprint()


def test_synthetic_years_look_real():
    study = load_study(FRANCE, {"scenarios.synthetic.count": 40})
    years = list(load_scenarios(study, Ranks()).held.values())
    prices = np.array([year.price_per_mwh for year in years])
    parks = np.array([year.capacity_factors for year in years])
    sun, wind, ordinary = parks[:, 3], parks[:, 6], prices.mean(axis=1) < 120
    targets = [ppa.synthetic_capacity_factor for ppa in study.ppa.values()]
    assert parks.mean(axis=(0, 2)) == pytest.approx(targets, rel=0.05)
    assert parks.min() >= 0 and parks.max() <= 1
    assert 2 <= (~ordinary).sum() <= 5
    assert 0.002 < (prices < 0).mean() < 0.05
    by_hour, by_fifth = (
        prices.reshape(-1, 24).mean(axis=0),
        prices[ordinary].reshape(-1, 5, 1752).mean(axis=(0, 2)),
    )
    assert by_hour[19] > 1.2 * by_hour[3] and by_fifth[0] > 1.1 * by_fifth[2]
    assert sun[:, ::24].max() == 0
    assert np.corrcoef(wind[:, 12:].ravel(), wind[:, :-12].ravel())[0, 1] > 0.4
    for output in (sun, wind):
        assert np.corrcoef(prices[ordinary].ravel(), output[ordinary].ravel())[0, 1] < -0.1
    assert years[0].demand_mw.sum() == pytest.approx(18_000)


def test_a_synthetic_year_depends_on_its_seed_and_number_alone():
    def first_prints(count, seed):
        changes = {"scenarios.synthetic": {"count": count, "seed": seed, "hours": 48}}
        return load_scenarios(load_study(overrides=changes), Ranks()).fingerprints[:2]

    assert first_prints(2, 1) == first_prints(7, 1) != first_prints(2, 2)


def test_more_years_than_memory_holds_are_refused_at_once():
    huge = {"scenarios.synthetic": {"count": 1_000_000, "hours": 87_600}}
    with pytest.raises(InputError, match="GB"):
        load_scenarios(load_study(overrides=huge), Ranks())
