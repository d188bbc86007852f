"""From series on different clocks to a set of years that a study reads."""

import json
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, scenarios_in
from in_process import json_here, run_here

from h2decomp import InputError, describe_scenarios, import_scenarios
from h2decomp.scenarios.generators.contract_demand import demand_mw
from h2decomp.scenarios.recipes.schema import Contract
from h2decomp.scenarios.timeline import Timeline

pytestmark = pytest.mark.slow

FLAT = {"contract.flat.tonnes_per_year": 540}


def download(file, header, first, stop, zone="UTC", value=None, without=()):
    """By default each value is its hour since 1970, in millionths."""
    instants = pd.date_range(first, stop, freq="h", tz=zone, inclusive="left")
    values = instants.as_unit("s").asi8 // 3600 / 1e6 if value is None else value(instants)
    table = pd.DataFrame({header[1]: values}, instants.tz_localize(None).rename(header[0]))
    table.drop(pd.to_datetime(list(without))).to_csv(file)
    return file


def prices(folder, first="2023", stop="2025", **options):
    header = ("time (CET/CEST)", "price (EUR/MWh)")
    return download(folder / f"price {first}.csv", header, first, stop, "Europe/Paris", **options)


def test_series_line_up_on_the_instant_and_keep_their_calendar(tmp_path):
    prices(tmp_path, "2023", "2024-02"), prices(tmp_path, "2024", "2025-04")
    wind = download(tmp_path / "wind.csv", ("time (UTC)", "wind"), "2022", "2026")
    keys = {"price.files": tmp_path / "price*.csv", "ppa.wind.files": wind, **FLAT}
    saved = import_scenarios(out=tmp_path / "set", overrides=keys)
    years = scenarios_in(tmp_path / "set", {"ppa.wind.price_per_mwh": 1})
    assert years.names == ["2023", "2024"]
    for name, year in zip(years.names, years.held.values(), strict=True):
        assert (year.price_per_mwh == year.capacity_factors[0]).all()
        instants = pd.to_datetime(np.rint(1e6 * year.price_per_mwh), unit="h", utc=True)
        local = instants.tz_convert("Europe/Paris").tz_localize(None)
        assert (local == year.timeline.local_times()).all() and set(local.year) == {int(name)}
        assert year.demand_mw.sum() == pytest.approx(18_000)
    for told in ("744 values repeat", "left out 2025, of which", "left out 2022", "29 February"):
        assert any(told in note for note in saved.notes), told
    in_london = scenarios_in(tmp_path / "set", {"calendar.timezone": "Europe/London"})
    assert in_london.held[0].timeline.start == datetime(2022, 12, 31, 23)


def test_the_leap_day_is_the_local_one_where_clocks_change_in_february(tmp_path):
    zone = "America/Sao_Paulo"
    file = download(
        tmp_path / "price.csv", ("time", "price"), "2016", "2018", zone, lambda times: times.day
    )
    keys = {"price.files": file, "timezone": zone, "contract.standard.tonnes_per_year": 1, **FLAT}
    saved = import_scenarios(out=tmp_path / "set", overrides=keys)
    year = scenarios_in(tmp_path / "set", {"calendar.timezone": zone}).held[0]
    assert (year.price_per_mwh == year.timeline.day_codes() % 100).all()
    assert "Each year appears once with each contract: standard, flat." in saved.notes


@pytest.fixture(scope="module")
def prices_with_a_gap(tmp_path_factory):
    def value(instants):
        return instants.hour + 1000 * (instants.year - 2021) + 3000 * (instants.year == 2024)

    folder = tmp_path_factory.mktemp("gap")
    return prices(folder, "2021", "2025", value=value, without=["2021-06-01 10:00"])


def test_gaps_are_named_and_refused(prices_with_a_gap, tmp_path):
    with pytest.raises(InputError, match=r"1 hours in all, from 2021-06-01 10:00 \(1 h\).*--fill"):
        import_scenarios(out=tmp_path / "set", overrides={"price.files": prices_with_a_gap})
    assert not (tmp_path / "set").exists()


@pytest.mark.parametrize(
    ("how", "filled"), [("carry", 9), ("interpolate", 10), ("mean", 3010), ("median", 2010)]
)
def test_gaps_are_filled_on_request(prices_with_a_gap, tmp_path, how, filled):
    saved = import_scenarios(
        out=tmp_path / "set", overrides={"price.files": prices_with_a_gap, "fill": how, **FLAT}
    )
    assert f"price: filled 1 of 35,040 hours ({how})." in saved.notes
    year = scenarios_in(tmp_path / "set").held[0]
    assert (
        year.price_per_mwh[year.timeline.local_times() == np.datetime64("2021-06-01T10")] == filled
    )


@pytest.mark.parametrize(("stop", "is_warned"), [("2023-02-02", False), ("2023-03", True)])
def test_a_month_in_another_unit_gets_a_warning(tmp_path, stop, is_warned):
    prices(tmp_path, "2023-01", "2023-02", value=lambda instants: 50 + instants.hour)
    prices(tmp_path, "2023-02", stop, value=lambda instants: (50 + instants.hour) / 1000)
    keys = {"price.files": tmp_path / "price*.csv", **FLAT}
    warnings = import_scenarios(out=tmp_path / "set", overrides=keys).warnings
    assert any("100 times smaller" in text for text in warnings) == is_warned


def test_weather_in_utc_lacks_the_first_hour_of_a_local_year(tmp_path):
    wind = download(tmp_path / "wind.csv", ("time (UTC)", "wind"), "2023", "2024")
    keys = {"price.files": prices(tmp_path, stop="2024"), "ppa.wind.files": wind}
    with pytest.raises(InputError, match=r"ppa.wind has gaps.*2023-01-01 00:00 \(1 h\)"):
        import_scenarios(out=tmp_path / "set", overrides=keys)
    short = download(tmp_path / "short.csv", ("time (UTC)", "wind"), "2023", "2023-12-31")
    with pytest.raises(InputError, match="no other year has those hours"):
        import_scenarios(
            out=tmp_path / "set", overrides=keys | {"fill": "mean", "ppa.wind.files": short}
        )
    keys["price.files"] = prices(tmp_path, "2020", "2021")
    with pytest.raises(InputError, match="share no hour"):
        import_scenarios(out=tmp_path / "set", overrides=keys)


@pytest.mark.parametrize(
    ("first", "stop", "hours", "is_partial"),
    [("2024", "2025", 8784, False), ("2024-06-30 13:00", "2024-08", 744, True)],
)
def test_a_leap_year_alone_and_part_of_a_year(tmp_path, first, stop, hours, is_partial):
    keys = {"price.files": prices(tmp_path, first, stop), **FLAT}
    saved = import_scenarios(out=tmp_path / "set", overrides=keys)
    assert (saved.sets[0].hours, bool(saved.warnings)) == (hours, is_partial)
    assert scenarios_in(tmp_path / "set").held[0].timeline.start.hour == 0


def test_spanish_years_without_timestamps(shared, tmp_path):
    files = shared / "data/spain/*.csv"
    keys = {"price.files": files, "ppa.sun.files": files, "ppa.sun.column": "solar"}
    with pytest.raises(InputError, match=r"8761 rows.*one row too many, and no timestamps"):
        import_scenarios(out=tmp_path / "set", overrides=keys)
    one = {"price.files": files.with_name("ES_Timeseriesdata2021.csv"), "price.skip_rows": 8762}
    expected = pd.read_csv(one["price.files"]).Dayahead_price[:8760].mean()
    saved = import_scenarios(out=tmp_path / "set", overrides=one)
    assert saved.sets[0].means["price"] == pytest.approx(expected)


def test_a_contract_keeps_its_volume_its_shape_and_its_limit():
    year = Timeline(datetime(2030, 1, 1), 8760, "Europe/Paris")
    months, weekdays, hours = year.month_weekday_hour()
    terms = {
        "tonnes_per_year": 540,
        "weekly_shape": [2, 2, 2, 2, 2, 1, 0],
        "daily_shape": [1] * 8 + [3] * 16,
        "monthly_factors": [1] * 7 + [0.4] + [1] * 4,
    }
    free = demand_mw("c", Contract(**terms), year)
    shape = np.array([0, 2, 2, 2, 2, 2, 1, 0])[weekdays] * np.where(hours < 8, 1, 3)
    assert free == pytest.approx(free.max() / 6 * shape * np.where(months == 8, 0.4, 1))
    capped = demand_mw("c", Contract(**terms, max_kg_per_hour=90), year)
    assert free.max() > 3 and capped.max() == pytest.approx(3)
    assert (free.sum(), capped.sum()) == pytest.approx((18_000, 18_000))
    assert not capped[weekdays == 7].any()
    with pytest.raises(InputError, match=r"Raise it to 71\.89"):
        demand_mw("c", Contract(**terms, max_kg_per_hour=70), year)


def test_a_recipes_faults_name_their_line(tmp_path):
    (tmp_path / "r.toml").write_text('fill = "guess"\n[price]\nfiles = "a.csv"\ncolum = "x"\n')
    with pytest.raises(InputError, match=r"(?s)line 1: fill.*line 4: price.colum.*mean column\?"):
        import_scenarios(tmp_path / "r.toml", out=tmp_path / "set")
    with pytest.raises(InputError, match="part of a file"):
        import_scenarios(out=tmp_path / "set", overrides={'ppa."../x".files': "a.csv"})


def test_nothing_of_the_users_is_replaced(tmp_path):
    keys = {"price.files": prices(tmp_path, stop="2023-02")}
    import_scenarios(out=tmp_path / "set", overrides=keys)
    with pytest.raises(InputError, match="--force"):
        import_scenarios(out=tmp_path / "set", overrides=keys)
    import_scenarios(out=tmp_path / "set", overrides=keys, force=True)
    (tmp_path / "set" / "demand.csv").write_text("my own")
    with pytest.raises(InputError, match=r"demand\.csv, which would be lost"):
        import_scenarios(out=tmp_path / "set", overrides=keys, force=True)
    manifest = tmp_path / "set" / "scenario-set.json"
    manifest.write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="Upgrade"):
        describe_scenarios(tmp_path / "set")


def test_the_command_line_alone(tmp_path):
    sun = download(tmp_path / "sun.csv", ("time (UTC)", "sun"), "2022-12", "2023-03")
    arguments = (
        "--price",
        prices(tmp_path, stop="2023-02"),
        "--ppa",
        f"sun={sun}",
        "--tonnes",
        540,
    )
    [saved] = json_here("scenarios", "import", *arguments, "--out", tmp_path / "set")["sets"]
    assert list(saved["means"]) == ["price", "ppa_sun", "demand"] and saved["hours"] == 744
    described = json_here("scenarios", "describe", tmp_path / "set" / "price.csv")
    assert described["series"]["price"]["mean"] == pytest.approx(saved["means"]["price"])
    refused = run_here("scenarios", "import", sun, "--out", tmp_path / "other")
    assert refused.returncode == 2 and "--price FILE" in refused.stderr


def test_the_german_recipe(shared, tmp_path):
    keys = {"folder": shared / "data/germany"}
    import_scenarios(ROOT / "scenarios/cuxhaven.toml", out=tmp_path / "set", overrides=keys)
    year = scenarios_in(tmp_path / "set", {"ppa.wind.price_per_mwh": 1}).held[0]
    wind = pd.read_csv(keys["folder"] / "wind_cuxhaven_2015-2024.csv", index_col=0).electricity
    assert year.price_per_mwh.mean() == pytest.approx(95.1755, abs=5e-5)
    assert year.capacity_factors[0].tolist() == wind["2022-12-31 23:00":"2023-12-31 22:00"].tolist()
