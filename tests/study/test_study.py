import numpy as np
import pytest
from helpers import FRANCE

from h2decomp import InputError, init_study, load_study
from h2decomp.study.files import overrides_of, study_to_toml, with_overrides
from h2decomp.study.toml_files import parse_setting


def problems_of(tmp_path, text, overrides=None):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(InputError) as refused:
        load_study(tmp_path / "study.toml", overrides)
    return refused.value.problems


def test_all_errors_come_at_once_with_line_and_fix(tmp_path):
    text = """
        [electrolyser]
        efficiency = 56
        capex_per_kw = 1700
        size_mw = -1
        [risk]
        beta = "0,9"
        alhpa = 0.9
        [ppa.sun]
        price_per_mwh = 60
        pric = 3
    """
    problems = problems_of(tmp_path, text, {"green.min_share": 85})
    expected = [
        "line 3: electrolyser.efficiency: 56 is out of range. It must be at most 1: shares are",
        "line 4: electrolyser.capex_per_kw: wrong unit in the key. Convert the value and use",
        "line 5: electrolyser.size_mw: -1 is out of range",
        "line 7: risk.beta: '0,9' is text",
        "line 8: risk.alhpa: unknown key. Did you mean alpha?",
        "line 11: ppa.sun.pric: unknown key. Did you mean price_per_mwh?",
        "--set green.min_share: 85 is out of range",
    ]
    assert len(problems) == len(expected)
    for phrase in expected:
        assert any(phrase in problem for problem in problems), phrase


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("[risk]\nbeta = 0,9", "line 2"),
        ("format_version = 2", "Upgrade h2decomp"),
        ("", "empty"),
        ("[risk]\nbeta = nan", "risk.beta"),
        ("[storage]\nsize_mwh = {min = 3, max = 2}", "above max"),
        ("[calendar]\ntimezone = 'Paris'", "not a time zone"),
        ("[grid]\ntariff = 'custom'", "no slot covers"),
        ("[futures]\nprice_per_mwh = {base_y = 70}", "not in products"),
    ],
)
def test_bad_studies(tmp_path, text, phrase):
    assert phrase in problems_of(tmp_path, text)[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes('name = "Fos-sur-Mer, été"\r\n'.encode(encoding))
    assert load_study(tmp_path / "s.toml").name == "Fos-sur-Mer, été"


def test_paths_are_relative_to_the_study(tmp_path):
    (tmp_path / "s.toml").write_text('[scenarios]\npaths = "years"')
    assert load_study(tmp_path / "s.toml").scenarios.paths == [str(tmp_path / "years")]


def test_a_resolved_study_reads_back_the_same(tmp_path):
    changes = {
        "storage.size_mw.max": float("inf"),
        "calendar.start": "2030-01-01",
        "grid.size_mw": 4,
    }
    study = load_study(FRANCE, changes)
    (tmp_path / "s.toml").write_text(study_to_toml(study))
    assert load_study(tmp_path / "s.toml") == study


def test_setting_one_end_of_a_fixed_size_keeps_the_other():
    size = load_study(overrides={"grid.size_mw": 4, "grid.size_mw.max": 9}).grid.size_mw
    assert (size.min, size.max) == (4, 9)


@pytest.mark.parametrize(
    ("setting", "value"),
    [
        ("a=False", False),
        ("a = .5", 0.5),
        ("a=1e-6", 1e-6),
        ("a=turpe7", "turpe7"),
        ("a=[1, 2]", [1, 2]),
    ],
)
def test_settings(setting, value):
    assert parse_setting(setting) == ("a", value)


def test_init_never_overwrites(tmp_path):
    file = init_study(tmp_path / "new")
    assert list(load_study(file).ppa) == ["wind", "solar"]
    file.write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        init_study(tmp_path / "new")
    assert file.read_text() == "mine"


@pytest.mark.parametrize(
    ("key", "start"),
    [
        ("ppa.wind_cost.size_mwp", "ppa.wind_cost: is a new table. Did you mean wind_coast? If"),
        ("ppa.WIND_COAST.size_mwp", "ppa.WIND_COAST: is a new table. Did you mean wind_coast?"),
        ("ppa.hydro.size_mwp", "ppa.hydro: is a new table. Set its price_per_mwh too."),
        ("generation.sun.size_mw", "generation.sun: is a new table. Set its capex_per_mw too."),
    ],
)
def test_a_table_made_by_a_setting_is_not_blamed_on_the_file(key, start):
    with pytest.raises(InputError) as refused:
        load_study(overrides={key: 5})
    assert refused.value.problems[0].startswith(f"--set {start}")


def test_a_key_missing_from_the_file_is_blamed_on_it(tmp_path):
    (problem,) = problems_of(tmp_path, "[ppa.sun]", {"ppa.sun.size_mwp": 5})
    assert problem.endswith("line 1: ppa.sun.price_per_mwh: is missing. Add it.")


@pytest.mark.parametrize(
    ("overrides", "kg_per_mwh"),
    [
        ({}, 25),
        ({"offtake.kg_per_mwh": np.int64(33)}, 33),
        ({"offtake": {"kg_per_mwh": 33}}, 33),
        ({"offtake": {}}, 30),
    ],
)
def test_kilograms_are_converted_at_the_rate_that_the_study_ends_with(overrides, kg_per_mwh):
    study = load_study({"offtake": {"kg_per_mwh": 25}, "storage": {"capex_per_kg": 500}}, overrides)
    assert (study.offtake.kg_per_mwh, study.storage.capex_per_mwh) == (kg_per_mwh, 500 * kg_per_mwh)


def test_an_empty_table_in_a_policy_removes_the_ppas_or_adds_a_part():
    study = load_study(FRANCE, {"risk.beta": 0.2, "policy.p.set": {"ppa": {}, "battery": {}}})
    study = with_overrides(study, {"policy.p.set.risk": {}})
    changed = with_overrides(study, overrides_of(study.policy["p"], study))
    assert study.ppa and not changed.ppa and changed.battery and changed.risk.beta == 0.2


def test_a_path_may_start_at_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "s.toml").write_text('name = "Home"')
    assert load_study("~/s.toml").name == "Home"
