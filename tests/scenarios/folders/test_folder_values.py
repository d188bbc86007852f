"""What a study makes of a folder's values: their units, their range and their size."""

import json
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import run_json, scenarios_in

from h2decomp import InputError, generate_scenarios, import_scenarios, load_study, solve_study
from h2decomp.scenarios.folders.listing import read_weights
from h2decomp.scenarios.tables import size_limits

FILES = Path(__file__).parents[1] / "downloads" / "files"
IN_KG = {"scenarios.demand_unit": "kg_per_hour"}
HOURS = np.arange("2018-01-01T00", "2018-01-15T00", dtype="datetime64[h]")
PRICES = 50 + np.arange(len(HOURS)) % 24


def write(folder, price=PRICES, demand_header="2018", time_header="time"):
    folder.mkdir(exist_ok=True)
    rows = (f"{hour}:00,{value}" for hour, value in zip(HOURS, price, strict=True))
    (folder / "price.csv").write_text("\n".join([f"{time_header},2018", *rows]))
    (folder / "demand.csv").write_text(demand_header + "\n68.5" * len(HOURS))
    return folder


def demand_of(path, overrides=IN_KG):
    return scenarios_in(path, overrides).held[0].demand_mw.mean()


@pytest.mark.slow
def test_every_rank_converts_a_demand_in_kilograms(tmp_path):
    folders = [f"--scenarios={write(tmp_path / name)}" for name in ("one", "two", "three")]
    keys = "--set=scenarios.demand_unit=kg_per_hour", "--set=ppa={}"
    result = run_json("solve", *folders, *keys, ranks=2)
    demands = [one["demand_mwh"] for one in result["scenarios"]]
    assert demands == pytest.approx([68.5 / 30 * 8760] * 3)


@pytest.mark.parametrize("kg_per_mwh", [30, 33.3])
def test_a_demand_in_kilograms_is_converted_once_by_every_route(tmp_path, kg_per_mwh):
    year, keys = write(tmp_path / "year"), IN_KG | {"offtake.kg_per_mwh": kg_per_mwh}
    (tmp_path / "study.toml").write_text('[scenarios]\ndemand_unit = "kg_per_hour"')
    routes = [year, write(tmp_path / "named", demand_header="2018 (kg/h)")]
    for name, top in (("plain", ""), ("with study", 'study = "study.toml"\n')):
        routes.append(recipe := tmp_path / f"{name}.toml")
        recipe.write_text(f'{top}sets = ["year"]\n[generate]\nmethod = "reshape"\ncount = 2')
        routes.append(Path(generate_scenarios(recipe, out=tmp_path / name).sets[0].folder))
    files = {"price.files": year / "price.csv", "demand.files": year / "demand.csv"}
    for name, unit in (("no unit", {}), ("imported", {"demand.unit": "kg/h"})):
        given = files | unit | {"demand.start": "2018-01-01", "timezone": "UTC"}
        routes.append(Path(import_scenarios(out=tmp_path / name, overrides=given).sets[0].folder))
    routes.append(again := tmp_path / "again.toml")
    again.write_text('sets = ["imported"]')
    for route in routes:
        assert demand_of(route, keys) == pytest.approx(68.5 / kg_per_mwh), route.name
    assert demand_of(tmp_path / "imported", {}) == pytest.approx(68.5 / 30)
    for name in ("no unit", "imported"):  # as the first release wrote them
        manifest = tmp_path / name / "scenario-set.json"
        stored = json.loads(manifest.read_text())
        del stored["is_demand_in_mw"], stored["demand_kg_per_mwh"]
        manifest.write_text(json.dumps(stored))
        assert demand_of(tmp_path / name) == pytest.approx(68.5 / 30)


def test_a_header_in_mw_is_not_read_as_kilograms(tmp_path):
    with pytest.raises(InputError, match=r"another unit.*scenarios\.demand_unit"):
        demand_of(write(tmp_path, demand_header="2018 (MW)"))


@pytest.mark.parametrize(("how", "mean", "first"), [("accept", 0.6071, 1.042), ("clip", 0.5933, 1)])
def test_capacity_factors_above_one(tmp_path, how, mean, first):
    folder, wind = FILES / "wind-above-one", {"ppa.wind.price_per_mwh": 70}
    with pytest.raises(InputError, match=r'scenarios\.factors_above_one to "accept" or "clip"'):
        scenarios_in(folder, wind)
    (tmp_path / "r.toml").write_text(f"sets = {json.dumps(str(folder))}")
    for path in (folder, tmp_path / "r.toml"):
        years = scenarios_in(path, wind | {"scenarios.factors_above_one": how})
        factors = np.array([year.capacity_factors[0] for year in years.held.values()])
        assert factors.shape == (2, 72) and factors[:, 0].tolist() == [0.594, first]
        assert factors.mean() == pytest.approx(mean, abs=5e-5)
        assert any("27 capacity factors are above 1" in note for note in years.notes)


def test_accepted_factors_give_the_plan_of_the_extensive_form():
    folder = FILES / "wind-above-one"
    keys = {
        "scenarios.paths": [folder],
        "scenarios.factors_above_one": "accept",
        "solver.gap": 1e-7,
    }
    fast, whole = (
        solve_study(folder / "study.toml", overrides=keys | {"solver.method": method})
        for method in ("benders", "ef")
    )
    assert fast.objective == pytest.approx(whole.objective, rel=1e-6)


@pytest.mark.parametrize("per_euro", [1e-3, 1, 17_000, 1e6])
def test_prices_are_read_in_any_currency_and_fill_values_are_not(tmp_path, per_euro):
    prices = PRICES * float(per_euro)
    prices[5] *= 300  # a spike to the market's cap
    assert (scenarios_in(write(tmp_path, prices)).held[0].price_per_mwh == prices).all()
    prices[7] = -max(1e5 * prices[0], 9_999_999)
    with pytest.raises(InputError, match=r"row 9, column B.*is not a valid price"):
        scenarios_in(write(tmp_path, prices))


def test_notes_on_doubtful_prices(tmp_path):
    rows = [f"{price},{price / 1000}" for price in PRICES]
    write(tmp_path).joinpath("price.csv").write_text("\n".join(["a,b", "-999,0", *rows[1:]]))
    (tmp_path / "demand.csv").write_text("a,b" + "\n1,1" * len(rows))
    notes = " ".join(scenarios_in(tmp_path).notes)
    assert "1 prices are -999" in notes and "prices of b are over 100 times smaller" in notes


def test_a_header_that_says_utc_wins_over_the_calendar(tmp_path):
    year = scenarios_in(write(tmp_path, time_header="time (UTC)")).held[0]
    assert year.timeline.start == datetime(2018, 1, 1, 1)


def test_size_limits_hold_for_folders_weights_and_studies(tmp_path):
    wide = b"71.2," * (size_limits.MOST_COLUMNS + 1)
    write(tmp_path).joinpath("price.csv").write_bytes(b"a\n" + b"1\n" * 300 + wide)
    with pytest.raises(InputError, match=r"price\.csv: has more than 20,000 columns"):
        scenarios_in(tmp_path)
    (tmp_path / "price.csv").write_bytes(b"a,b\n" + b"1,1\n" * 10_000 + wide[:90_000])
    with pytest.raises(InputError, match="100,000,000 cells"):
        scenarios_in(tmp_path)
    for name, read in (("weights.csv", lambda f: read_weights(f, ["a"])), ("a.toml", load_study)):
        with (tmp_path / name).open("wb") as stream:
            stream.truncate(size_limits.MOST_BYTES + 1)
        with pytest.raises(InputError, match="bytes, which is the limit"):
            read(tmp_path / name)


def test_a_stray_cell_is_named(tmp_path):
    book = openpyxl.Workbook()
    for cell, value in (("A1", "y1"), ("A2", 50), ("XFD1048576", "x")):
        book.active[cell] = value
    book.save(write(tmp_path) / "price.xlsx")
    (tmp_path / "price.csv").unlink()
    with pytest.raises(InputError, match=r"XFD1048576.*Delete the cells far outside the table"):
        scenarios_in(tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "scenario,weight\ndry,1\nwet,3\nTotal,4",
        "scenario,weight\n,-\ndry,1\nwet,3",
        "Details,Values\nscenario,weight\ndry,1\nwet,3",
        "scenario,weight\nwet,3\ndry,1",
        ",weight\nwet,3\ndry,1",
        "case,weight\nb,1\na,3",
        "scenario,Weight (%)\ndry,25\nwet,75",
    ],
)
def test_weights_as_people_save_them(tmp_path, text):
    (tmp_path / "weights.csv").write_text(text)
    assert read_weights(tmp_path / "weights.csv", ["dry", "wet"]) == [0.5, 1.5]
