"""Results as tables, as short descriptions, and as saved evaluations."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, run, write_folder
from in_memory import STUDY, frames

import h2decomp
from h2decomp import InputError

PHASES = {
    "early": {"years": 4},
    2030: {"years": 16, "expand": True, "set": {"scenarios.synthetic.demand_mwh_per_year": 36e3}},
}
SHORT = {"scenarios": {"synthetic": {"count": 3, "hours": 72}}}


@pytest.fixture(scope="module")
def plan():
    return h2decomp.solve_study(STUDY, scenarios=frames())


def assert_dispatch_gives_the_costs(result):
    for position, outcome in enumerate(result.scenarios):
        hours = result.dispatch(outcome.name)
        assert hours.equals(result.dispatch(position))
        yearly = 8760 * (hours["day_ahead_mw"] * hours["price_per_mwh"]).mean()
        traded = outcome.costs["day_ahead"] + outcome.costs.get("resale", 0)
        assert yearly == pytest.approx(traded, rel=1e-6)
        assert 8760 * hours["hydrogen_mw"].mean() == pytest.approx(outcome.produced_mwh)


def test_the_tables_hold_the_result(plan):
    tables = plan.tables
    assert tables["plan"]["value"].to_dict() == plan.design
    assert tables["lcoh"]["mean"].sum() == pytest.approx(plan.lcoh.mean)
    years = tables["scenarios"]
    assert years["lcoh"].idxmax() == plan.lcoh.worst_scenario
    by_item = years.filter(like="_cost").drop(columns="operating_cost")
    assert np.allclose(by_item.sum(axis="columns"), years["operating_cost"])
    assert tables["convergence"]["gap"].iloc[-1] == plan.gap


def test_the_dispatch_of_every_scenario_gives_its_costs(plan):
    assert_dispatch_gives_the_costs(plan)
    assert (plan.dispatch(-1).index == frames()["price"].index).all()
    for unknown in ("e", 4, 1.5):
        with pytest.raises(InputError, match="position from 0 to 3, or one of the names 'a'"):
            plan.dispatch(unknown)


def test_a_year_names_its_scenario():
    tables = {k: v.set_axis(range(2020, 2024), axis="columns") for k, v in frames().items()}
    result = h2decomp.solve_study(STUDY, scenarios=tables)
    assert result.dispatch(2022)["price_per_mwh"].tolist() == tables["price"][2022].tolist()


def test_each_phase_is_dispatched_with_its_own_plant(tmp_path):
    result = h2decomp.solve_study(STUDY | SHORT | {"phase": PHASES})
    assert_dispatch_gives_the_costs(result)
    most_mw = result.dispatch("2030: synthetic 1")["electrolysis_mw"].max()
    assert most_mw > result.design["electrolyser_mw"]
    h2decomp.evaluate_plan(result, out=tmp_path / "test")
    assert_dispatch_gives_the_costs(h2decomp.load_result(tmp_path / "test"))


def test_changed_scenarios_are_not_dispatched(tmp_path):
    series = {name: table.to_numpy().T for name, table in frames().items()}
    result = h2decomp.solve_study(STUDY, scenarios=write_folder(tmp_path, **series))
    write_folder(tmp_path, price=series["price"] + 1)
    with pytest.raises(InputError, match="the scenarios have changed"):
        result.dispatch(0)


def test_an_evaluation_is_saved_opened_and_reported(plan, tmp_path):
    test = h2decomp.evaluate_plan(plan, scenarios=frames(1), out=tmp_path / "test")
    stored = h2decomp.load_result(tmp_path / "test")
    assert isinstance(stored, h2decomp.Evaluation) and stored.to_dict() == test.to_dict()
    assert set(test.to_dict()) == set(h2decomp.Evaluation.model_fields)
    assert_dispatch_gives_the_costs(stored)
    report = h2decomp.build_report(tmp_path / "test")
    assert f"{test.lcoh.mean:.2f} EUR/kg" in repr(report) and report.figures
    with pytest.raises(InputError, match="already holds a result"):
        h2decomp.evaluate_plan(plan, out=tmp_path / "test")
    with pytest.raises(InputError, match="is of the kind 'evaluation'"):
        h2decomp.evaluate_plan(tmp_path / "test")


@pytest.mark.slow
def test_evaluate_saves_from_the_command_line_but_never_over_its_plan(tmp_path):
    h2decomp.solve_study(STUDY | SHORT, out=tmp_path / "run")
    refused = run("evaluate", "run", "--out", "run", "--force", cwd=tmp_path)
    assert refused.returncode == 2 and "holds the input" in refused.stderr
    assert "Saved in test." in run("evaluate", "run", "--out", "test", cwd=tmp_path).stdout
    assert run("report", "test", cwd=tmp_path).returncode == 0
    assert "was tested on 3 SYNTHETIC" in (tmp_path / "test" / "report.html").read_text()


STORED = sorted(file.parent for file in (ROOT / "tests/stored/v1").glob("*/result.json"))


@pytest.mark.parametrize("folder", STORED, ids=lambda folder: folder.name)
def test_every_kind_of_result_is_shown_briefly_and_has_tables(folder):
    result = h2decomp.load_result(folder)
    assert result.name in repr(result) and str(result) == repr(result)
    assert len(repr(result)) < 1500 and len(result._repr_html_()) < 3000
    assert result.tables and all(isinstance(x, pd.DataFrame) for x in result.tables.values())


def test_cash_flows_have_a_row_for_each_year():
    financing = h2decomp.load_result(ROOT / "tests/stored/v1/finance")
    flows = financing.tables["cash_flows"]
    discounted = flows["equity_cash_flow"] / (1 + financing.equity_irr) ** flows.index.to_numpy()
    assert discounted.sum() == pytest.approx(0, abs=1e-6 * financing.equity)
    assert flows["dscr"].min() == pytest.approx(financing.min_dscr)


def test_text_of_users_stays_text_and_short():
    markup = "<b>Harbour</b>"
    study = STUDY | {"name": markup + "x" * 5000, "currency": "<i>"}
    tables = {k: v.add_prefix(markup) for k, v in frames().items()}
    result = h2decomp.solve_study(study, scenarios=tables)
    for shown in (result, result.study, h2decomp.build_report(result), result.year):
        page = shown._repr_html_()
        assert "&lt;b&gt;Harbour" in page and "<b>" not in page and "<i>" not in page
        assert len(repr(shown)) < 1500
