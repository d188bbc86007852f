"""Study keys that change by the hour, by every route that scenarios take."""

import numpy as np
import pytest
from helpers import run_json, scenarios_in, write_folder
from in_process import json_here

from h2decomp import (
    InputError,
    compare_policies,
    generate_scenarios,
    reduce_scenarios,
    solve_study,
)

KEY = "electrolyser.availability"
PLANT = {"ppa": {}, "futures": {}, "storage": {"size_mwh": 0, "size_mw": 0}}


def years(tmp_path, hours=48):
    """Year n has a price of about 10 n, and n outages a day."""
    outages = [np.resize([0.0] * n + [1.0] * (24 - n), hours) for n in (1, 2, 3)]
    prices = [10.0 * n + np.resize([0, 1, 2], hours) for n in (1, 2, 3)]
    return write_folder(tmp_path / "years", price=prices, demand=np.ones((3, hours)), up=outages)


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [None, 2])
def test_each_scenario_has_its_own_column_on_any_rank(tmp_path, ranks):
    keys = ["ppa={}", "storage.size_mwh=0", f'{KEY}={{series="up"}}']
    command = "solve", "--scenarios", years(tmp_path), *(f"--set={key}" for key in keys)
    result = run_json(*command, ranks=ranks) if ranks else json_here(*command)
    unserved = [one["unserved_mwh"] for one in result["scenarios"]]
    assert unserved == pytest.approx([365, 730, 1095], rel=1e-3)


@pytest.mark.slow
def test_a_file_is_relative_to_its_study_and_serves_later_jobs(tmp_path, monkeypatch):
    (folder := tmp_path / "study").mkdir()
    (folder / "up.csv").write_text("Verfügbarkeit;\n" + "0,5;\n1;\n" * 24, encoding="cp1252")
    (folder / "study.toml").write_text(
        f'format_version = 1\nscenarios.synthetic.hours = 48\n{KEY} = {{ file = "up.csv" }}\n'
        "electrolyser.size_mw = 1\n"
    )
    monkeypatch.chdir(tmp_path)
    solve_study("study/study.toml", out="run")
    tested = run_json("evaluate", tmp_path / "run", cwd=folder, ranks=2)
    assert tested["load_factor"] == pytest.approx(0.75, abs=0.02)


def test_a_changed_file_is_not_resumed(tmp_path):
    keys = {"scenarios.synthetic.hours": 48, KEY: {"file": (file := tmp_path / "up.csv")}}
    file.write_text("up\n" + "1\n" * 48)
    solve_study(overrides=keys, out=tmp_path / "run")
    file.write_text("up\n" + "0.5\n" * 48)
    with pytest.raises(InputError, match="resume"):
        solve_study(overrides=keys, out=tmp_path / "run", resume=True)


def test_reduced_and_generated_sets_keep_the_series_with_its_year(tmp_path):
    source, keys = years(tmp_path, 8760), PLANT | {KEY: {"series": "up"}}
    (study := tmp_path / "study.toml").write_text(
        f'format_version = 1\nppa = {{}}\n{KEY} = {{ series = "up" }}\n'
    )
    reduce_scenarios(source, out=tmp_path / "few", count=2, study=study)
    recipe = {"study": study, "generate.method": "reshape"}
    generate_scenarios(out=tmp_path / "many", sources=source, count=6, overrides=recipe)
    for one in scenarios_in(tmp_path / "few", keys).held.values():
        assert (one.side_series[KEY] == 0).sum() == 365 * (one.price_per_mwh.mean() // 10)
    made = scenarios_in(tmp_path / "many", keys).held.values()
    assert sorted((one.side_series[KEY] == 0).sum() // 365 for one in made) == [1, 1, 2, 2, 3, 3]


def test_the_expected_value_plan_sees_the_mean_of_the_series(tmp_path):
    keys = PLANT | {KEY: {"series": "up"}, "scenarios.paths": [years(tmp_path)]}
    keys |= {"policy": {"mean": {"sees": "average_year"}}}
    [point] = (one for one in compare_policies(overrides=keys).points if one.name == "mean")
    # The first hour of a day is lost in all years, and the second in two of three.
    assert point.planning.unserved_share == pytest.approx(1 / 24, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("up\n" + "1\n" * 47, "has 47 hours, but the scenarios have 48"),
        ("a,b\n" + "1,1\n" * 48, "takes one"),
        ("up\n" + "97\n" * 48, "Divide per cent by 100"),
        (None, "was not found"),
    ],
)
def test_a_bad_file_is_refused_with_the_fix(tmp_path, text, message):
    if text:
        (tmp_path / "up.csv").write_text(text)
    keys = {"scenarios.synthetic.hours": 48, KEY: {"file": tmp_path / "up.csv"}}
    with pytest.raises(InputError, match=message):
        solve_study(overrides=keys)


def test_synthetic_years_have_no_series():
    with pytest.raises(InputError, match="these years are synthetic"):
        solve_study(overrides={KEY: {"series": "up"}})
