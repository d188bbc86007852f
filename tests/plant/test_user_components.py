"""Components and constraints that a user writes in Python."""

import numpy as np
import pytest
from helpers import ROOT, run_json, write_folder

import h2decomp
from h2decomp import InputError, evaluate_plan, operate_plant, solve_study

HEAD = "import pyomo.environ as pyo\n\ndef add_to_plant(block, plant):\n"


def study_with(tmp_path, *lines, **keys):
    """48 hours of 1 MW at prices of 10 and 30 in turn, from an electrolyser of 2 MW."""
    (file := tmp_path / "own.py").write_text(HEAD + "".join(f"    {line}\n" for line in lines))
    folder = write_folder(tmp_path / "years", price=[10.0, 30.0] * 24, demand=np.ones(48))
    plant = {"electrolyser": {"efficiency": 1.0, "size_mw": 2}, "ppa": {}, "futures": {}}
    plant |= {"storage": {"size_mwh": 0, "size_mw": 0}, "grid.size_mw": 9}
    return plant | {"scenarios.paths": [folder], "component.own": {"source": file, **keys}}


@pytest.mark.slow
@pytest.mark.parametrize("solver", [{"method": "ef"}, {"lp_algorithm": "interior_point"}, {}])
def test_a_component_with_a_size_a_series_and_a_cost(tmp_path, solver):
    (tmp_path / "toll.csv").write_text("toll\n" + "25\n5\n" * 24)
    keys = study_with(
        tmp_path,
        "block.bought_mw = pyo.Var(plant.hours, bounds=(0, None))",
        "pipe_mw = plant.size('pipe')",
        "block.most = pyo.Constraint(plant.hours, rule=lambda b, h: b.bought_mw[h] <= pipe_mw)",
        "plant.supply('hydrogen', block.bought_mw)",
        "plant.add_cost(plant.times('toll', block.bought_mw))",
        series={"toll": {"file": tmp_path / "toll.csv"}},
        sizes={"pipe": {"size": {"max": 5}, "capex_per_unit": 1000}},
    )
    result = solve_study(overrides=keys | {"solver": solver})
    assert result.design["own_pipe"] == pytest.approx(1, rel=1e-3)
    assert result.mean_operating_cost == pytest.approx((10 + 5) / 2 * 8760, rel=1e-3)
    assert result.year.series["own_bought_mw"][:2] == pytest.approx([0, 1], abs=1e-3)


@pytest.mark.parametrize(
    "hourly",
    [
        "{hour: hour % 2 for hour in reversed(plant.hours)}",
        "pandas.Series([0.0, 1.0] * 24, pandas.date_range('2030', periods=48, freq='h'))",
    ],
)
def test_hourly_values_reach_their_own_hours(tmp_path, hourly):
    """The component meets the demand of the expensive hours."""
    keys = study_with(tmp_path, "import pandas", f"plant.supply('hydrogen', {hourly})")
    assert solve_study(overrides=keys).mean_operating_cost == pytest.approx(10 / 2 * 8760)


@pytest.mark.parametrize("solver", [{"method": "ef"}, {"lp_algorithm": "interior_point"}, {}])
def test_a_constraint_on_the_sizes_alone(tmp_path, solver):
    keys = study_with(tmp_path, "block.rule = pyo.Constraint(expr=plant.size('grid_mw') >= 3)")
    result = solve_study(overrides=keys | {"grid.size_mw": {"min": 0}, "solver": solver})
    assert result.design["grid_mw"] == pytest.approx(3, rel=1e-3)
    with pytest.raises(InputError, match=r"component\.own must hold"):
        evaluate_plan(result, overrides={"grid.size_mw": 2})


@pytest.mark.parametrize(
    ("rule", "short", "is_broken"), [("<= 36", 0.25, False), (">= 99", 0, True)]
)
def test_a_yearly_rule_is_kept_in_operation_or_its_breach_is_said(tmp_path, rule, short, is_broken):
    line = f"block.rule = pyo.Constraint(expr=sum(plant.flow('electrolysis_mw')) {rule})"
    study = h2decomp.load_study(overrides=study_with(tmp_path, line))
    found = operate_plant(study, overrides={"operation": {"window_hours": 12, "states": False}})
    assert found.unserved_share == pytest.approx(short)
    assert any("own components" in one for one in found.warnings) == is_broken


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            "plant.flow('power')",
            r"own\.py, line 4: .*no flow 'power'\. Use one of .*electrolysis_mw",
        ),
        ("1 / 0", r"own\.py, line 4: add_to_plant failed: ZeroDivisionError"),
        ("plant.use('hydrogen', [1, 2])", "2 values for 48 hours"),
        ("block.on = pyo.Var(plant.hours, within=pyo.Binary)", "on is integer"),
        ("block.aim = pyo.Objective(expr=0)", "state costs with plant.add_cost"),
        ("plant.add_cost([x * x for x in plant.flow('hydrogen_mw')])", "is not linear"),
        ("block.cost = pyo.Var(plant.hours)", "own_cost, which is taken"),
        ("(", "cannot be loaded: SyntaxError"),
    ],
)
def test_faults_in_the_code_are_bad_input(tmp_path, line, message):
    with pytest.raises(InputError, match=message):
        solve_study(overrides=study_with(tmp_path, line))


def test_opening_a_result_and_reporting_it_never_run_the_code(tmp_path):
    mark = tmp_path / "ran"
    keys = study_with(tmp_path, "pass")
    keys |= {"testing.scenarios": keys["scenarios.paths"]}
    with (tmp_path / "own.py").open("a") as file:
        file.write(f"open({str(mark)!r}, 'w').close()\n")
    solve_study(overrides=keys, out=(plan := tmp_path / "plan"))
    h2decomp.finance_plant(plan, out=(funded := tmp_path / "funded"))
    mark.unlink()
    (plan / "year.json").unlink()
    h2decomp.load_result(plan)
    page = h2decomp.build_report(plan, funded).write(tmp_path / "report.html").read_text()
    with pytest.raises(InputError, match="a report never"):
        h2decomp.build_report(plan, confidence=True)
    assert "never runs the study" in page and not mark.exists()


def test_changed_code_is_noticed_by_a_test_and_by_resume(tmp_path):
    keys = study_with(tmp_path, "pass")
    solve_study(overrides=keys, out=tmp_path / "plan")
    study_with(tmp_path, "plant.add_cost(5)")
    assert any("own.py has changed" in one for one in evaluate_plan(tmp_path / "plan").warnings)
    with pytest.raises(InputError, match=r"code of component\.own"):
        solve_study(overrides=keys, out=tmp_path / "plan", resume=True)


@pytest.mark.slow
def test_the_ammonia_example_on_two_ranks_and_before_a_lender(tmp_path):
    study = ROOT / "models" / "ammonia.toml"
    week = "--set=scenarios.synthetic.hours=168"
    result = run_json("solve", study, week, "--out", tmp_path / "run", ranks=2)
    truth = solve_study(study, overrides={"scenarios.synthetic.hours": 168, "solver.method": "ef"})
    assert result["objective"] == pytest.approx(truth.objective, rel=2e-4)
    made, size = truth.year.series["ammonia_tonnes"], truth.design["ammonia_loop"]
    assert size > 0 and min(made) >= 0.4 * size - 1e-4
    funded = h2decomp.finance_plant(tmp_path / "run", overrides={"offtake.price_per_kg": 6})
    assert funded.capital["Ammonia loop"] > 0 and funded.cash_flows["component_ammonia"][1] > 0
    page = h2decomp.build_report(tmp_path / "run").write(tmp_path / "report.html")
    assert "Ammonia loop" in page.read_text()
