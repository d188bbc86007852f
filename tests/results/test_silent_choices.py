"""What a job takes for granted, or overrules, is said beside its result."""

import json

import numpy as np
import pytest
from helpers import write_folder

import h2decomp
from h2decomp import Study, evaluate_plan, finance_plant, operate_plant, solve_study
from h2decomp.report.summary import evaluation_summary, result_summary
from h2decomp.study.files import dotted, with_overrides
from h2decomp.study.markers import IsMoney, markers_of

TINY = {"scenarios.synthetic.hours": 48, "scenarios.synthetic.count": 2}
IN_YEN = {
    "currency": "JPY",
    "electrolyser.capex_per_mw": 2.5e8,
    "offtake.shortfall_penalty": 1.5e6,
    "grid.capex_per_mw": 1e7,
}


def said(result, words):
    return " ".join(warning for warning in result.warnings if words in warning)


def test_every_large_default_is_marked_as_money_or_known_not_to_be():
    tables = {"battery": {}, "compressor": {}}
    defaults = dotted(with_overrides(Study(), tables).model_dump())
    marked = {".".join(key) for key, one in markers_of(Study) if isinstance(one, IsMoney)}
    named = ("cost", "capex", "price", "penalty", "tariff", "subsidy")
    money = {
        key
        for key, value in defaults.items()
        if isinstance(value, float) and value and any(word in key for word in named)
    }
    assert marked == money


def test_euro_defaults_are_listed_where_they_count(tmp_path):
    more = {"grid.tariff": "turpe7", "storage.size_mw": 0}
    plan = solve_study(Study(), overrides=TINY | IN_YEN | more, out=tmp_path / "run")
    listed = 'storage.capex_per_mwh = 75,000; the rates of grid.tariff = "turpe7". Give them in JPY'
    assert f"not converted: {listed}" in said(plan, "in EUR")
    for job in (evaluate_plan, operate_plant):
        assert "testing.shortfall_penalty = 1,000" in said(job(tmp_path / "run"), "in EUR")
    tested = evaluate_plan(plan, overrides={"testing.shortfall_penalty": 1.5e5})
    assert listed in said(tested, "in EUR") and not said(tested, "shortfall_penalty =")
    assert not said(solve_study(Study(), overrides=TINY | more), "in EUR")


@pytest.mark.slow
def test_every_job_that_drops_a_resale_ban_says_so():
    plan = solve_study(overrides=TINY | {"market.resale": False})
    survey = h2decomp.compare_policies(plan.study)
    confidence = h2decomp.assess_confidence(plan, replications=3)
    for result in (evaluate_plan(plan), finance_plant(plan), survey, confidence):
        assert "testing.resale=false" in said(result, "bans resale")
    for resale in (False, True):
        assert not said(evaluate_plan(plan, overrides={"testing.resale": resale}), "bans resale")


def test_a_test_says_that_it_drops_the_studys_penalty_and_weights(tmp_path):
    years = write_folder(tmp_path / "years", price=[[50] * 24, [90] * 24], demand=np.ones((2, 24)))
    chosen = {"offtake.shortfall_penalty": 3000, "scenarios.weights": [1, 3]}
    plan = solve_study(Study(), scenarios=years, overrides=chosen)
    tested, kept = evaluate_plan(plan), evaluate_plan(plan, overrides=chosen)
    for words in ("is 3,000 a MWh, but this test uses 1,000", "scenarios.weights"):
        assert said(tested, words) and not said(kept, words)


def test_finance_names_the_running_costs_that_are_zero():
    bare = said(finance_plant(solve_study(Study(), overrides=TINY)), "running costs are zero")
    costs = {
        "electrolyser.fixed_om_share": 0.02,
        "electrolyser.stack_cost_per_mw": 4e5,
        "grid.import_tariff_per_mw_year": 5e4,
    }
    assert all(key in bare for key in costs)
    plan = solve_study(Study(), overrides=TINY | costs | {"storage.fixed_om_share": 0.01})
    assert not said(finance_plant(plan), "running costs are zero")


@pytest.mark.parametrize("source", ["recipe", "set", "released set", "reduced set"])
def test_the_real_years_behind_generated_ones_stand_beside_the_result(tmp_path, source):
    prices = np.random.default_rng(0).normal(60, 20, (2, 336))
    real = write_folder(tmp_path / "real", price=prices, demand=np.ones((2, 336)))
    for file in real.iterdir():
        file.write_text(file.read_text().replace("s1,s2", "2023,2024"))
    years = tmp_path / "recipe.toml"
    years.write_text('sets = ["real"]\n[generate]\ncount = 4\n')
    if source != "recipe":
        h2decomp.generate_scenarios(years, out=(years := tmp_path / "many"))
    if source == "released set":
        manifest = json.loads((years / "scenario-set.json").read_text())
        del manifest["source_years"]
        (years / "scenario-set.json").write_text(json.dumps(manifest))
    if source == "reduced set":
        h2decomp.reduce_scenarios(years, count=2, out=(years := tmp_path / "few"))
    plan = solve_study(Study(), scenarios=years, out=tmp_path / "run")
    words = "generated from 2 real years (2023, 2024)"
    assert words in result_summary(plan) and words in evaluation_summary(evaluate_plan(plan))
    if source == "set":
        assert words in "".join(h2decomp.build_report(tmp_path / "run")._page.lead)
        assert solve_study(Study(), scenarios=real).source_years == []
