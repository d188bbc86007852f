"""Comparisons, frontiers and sweeps give what separate solves would."""

import numpy as np
import pytest
from helpers import SMALL, SMALL_STUDY, run, run_json, write_folder

from h2decomp import (
    InputError,
    compare_policies,
    evaluate_plan,
    load_result,
    operate_plant,
    solve_study,
    sweep_study,
    trace_frontier,
)

pytestmark = pytest.mark.slow

TIGHT = SMALL_STUDY | {"solver.gap": 1e-7}


@pytest.mark.parametrize(
    "vary",
    [
        {"risk.alpha": [0.2, 0.8], "risk.beta": [0.3, 1], "storage.capex_per_mwh": [2e4, 9e4]},
        {"electrolyser.efficiency": [0.5, 0.7], "market.resale": [True, False]},
        {"ppa.wind_coast.price_per_mwh": [40, 70], "futures.price_per_mwh.base_y": [50, 90]},
        {"electrolyser.size_mw": [3, 6], "scenarios.synthetic.seed": [1, 2]},
    ],
)
def test_a_sweep_that_reuses_cuts_finds_each_points_own_optimum(vary):
    for point in sweep_study(None, vary, overrides=TIGHT).points:
        alone = solve_study(overrides=TIGHT | point.settings)
        assert point.planning.objective == pytest.approx(alone.objective, rel=3e-7)
        assert point.lower_bound <= alone.objective + 1e-9 * abs(alone.objective)


def test_the_frontier_trades_mean_for_tail_and_saves_iterations():
    points = trace_frontier(overrides=TIGHT).points
    plans = [point.planning for point in points]
    means = [one.design_cost + one.mean_operating_cost for one in plans]
    tails = [one.design_cost + one.cvar_operating_cost for one in plans]
    assert len(points) == 11 and tails[-1] < tails[0]
    assert min(np.diff(means)) > -10 and max(np.diff(tails)) < 10
    alone = solve_study(overrides=TIGHT).iterations
    assert sum(point.iterations for point in points) < 11 * alone / 2


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_sweep_survives_bad_and_infeasible_points(tmp_path, ranks):
    forced = ("--set", "market.resale=false", "--vary", "futures.size_mwh.base_y=0,-1,1e9,100")
    found = run_json("sweep", *SMALL, *forced, "--out", tmp_path / "s", status=3, ranks=ranks)
    assert [one["status"] for one in found["points"]] == ["optimal", "failed", "failed", "optimal"]
    assert "infeasible" in found["points"][2]["error"]
    assert load_result(tmp_path / "s").to_dict() == found


def test_a_tornado_changes_one_key_at_a_time():
    keys = ("--vary", "risk.beta=0.5:1:2", "--vary", "grid.tariff=none,turpe7")
    points = run_json("sweep", *SMALL, *keys, "--tornado")["points"]
    assert [list(one["settings"].values()) for one in points] == [
        *([], [0.5], [1]),
        *(["none"], ["turpe7"]),
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("sweep", "--vary", "risk.betta=0,1"), "Did you mean beta"),
        (("sweep", "--vary", "risk.beta"), "give a key and its values"),
        (("sweep", "--vary", "risk.beta=0:1:1"), "LOW:HIGH:N"),
        (("frontier", "--betas", "0,2"), "at most 1"),
        (("compare", "--policy", "mine"), "risk_averse"),
        (("compare", "--test", "nowhere"), "nowhere"),
    ],
)
def test_bad_requests_are_refused(arguments, cause):
    done = run(*arguments, *SMALL)
    assert done.returncode == 2 and cause in done.stderr


def test_policies_are_tested_alike_and_the_metrics_follow():
    own = {"policy.big.set": {"electrolyser": {"size_mw": 9}}}
    own["compare.metrics.Oversizing"] = ["big", "risk_averse"]
    experiment = compare_policies(overrides=TIGHT | own)
    points = {point.name: point for point in experiment.points}
    assert len({point.tests["test"].fingerprint for point in experiment.points}) == 1
    alone = evaluate_plan(solve_study(overrides=TIGHT))
    assert points["risk_averse"].tests["test"].lcoh.mean == pytest.approx(alone.lcoh.mean, rel=1e-3)
    assert points["big"].planning.design["electrolyser_mw"] == 9
    assert points["pessimistic_expert"].planning.hedge_ratio == pytest.approx(1)
    for metric in experiment.metrics:
        before, after = (points[one].tests["test"].lcoh for one in (metric.baseline, metric.policy))
        assert metric.worst_share == pytest.approx(1 - after.worst / before.worst)
    assert {"VAES", "Oversizing"} < {metric.name for metric in experiment.metrics}


def test_perfect_information_and_uncertain_demand_by_hand(tmp_path):
    """The demand is 1 MW or 3 MW. Knowing which saves 1 MW of electrolyser, on average."""
    years = write_folder(tmp_path / "y", price=[[50] * 24] * 2, demand=[[1] * 24, [3] * 24])
    (study := tmp_path / "study.toml").write_text(
        "finance.discount_rate = 0\nstorage.size_mwh = 0\ngrid.capex_per_mw = 0\n"
        "solver.gap = 1e-8\n"
        "[electrolyser]\nefficiency = 1\ncapex_per_mw = 1e6\nlifetime_years = 10\n"
    )
    experiment = compare_policies(study, scenarios=years)
    assert experiment.perfect_information.per_year == pytest.approx(1e5, rel=1e-5)
    [demand] = (metric for metric in experiment.metrics if metric.name == "VS-Dem")
    lacks_1_mw, idles_2_mw = (2e5 / 8760 + 2 * 50 + 1000) / 90, (3e5 / 8760 + 50) / 30
    assert demand.worst_saving == pytest.approx(lacks_1_mw - idles_2_mw, rel=1e-5)
    assert any("flatters" in warning for warning in experiment.warnings)


def test_ranks_agree_on_a_comparison():
    one, two = (run_json("compare", *SMALL, "--gap", 1e-7, ranks=ranks) for ranks in (None, 2))
    for alone, shared in zip(one["points"], two["points"], strict=True):
        objective = alone["planning"]["objective"]
        assert shared["planning"]["objective"] == pytest.approx(objective, rel=1e-6)
    assert two["perfect_information"] == pytest.approx(one["perfect_information"], rel=1e-4)


@pytest.mark.parametrize(("suite", "order"), [("matching", [2, 1, 0]), ("contexts", [1, 2])])
def test_stricter_green_rules_cost_more(suite, order):
    points = compare_policies(suite=suite, overrides=TIGHT).points
    objectives = [points[at].planning.objective for at in order]
    assert min(np.diff(objectives)) > -1 and objectives[-1] > objectives[0] + 100


def test_an_experiment_is_no_plan():
    with pytest.raises(InputError, match="only a plant's plan"):
        evaluate_plan(trace_frontier(betas=[1], overrides=SMALL_STUDY))


def test_ranks_keep_in_step_when_some_points_take_the_root_alone():
    keys = ("risk.beta=0,0.5", "electrolyser.efficiency=0.5,0.6,0.7", "solver.method=benders,ef")
    tiny = ("--set", "scenarios.synthetic.hours=24", "--set", "scenarios.synthetic.count=2")
    found = run_json("sweep", *tiny, *(f"--vary={key}" for key in keys), ranks=2, timeout=90)
    objectives = [point["planning"]["objective"] for point in found["points"]]
    assert objectives[::2] == pytest.approx(objectives[1::2], rel=2e-4)


def test_a_kilogram_that_changes_after_reading_is_told():
    def is_told(result):
        return any("offtake.kg_per_mwh changed" in one for one in result.warnings)

    heavier = {"offtake.kg_per_mwh": 33}
    plan = solve_study(overrides=SMALL_STUDY)
    assert not is_told(solve_study(overrides=SMALL_STUDY | heavier))
    assert not is_told(evaluate_plan(plan))
    assert is_told(evaluate_plan(plan, overrides=heavier))
    assert is_told(operate_plant(plan, overrides=heavier | {"scenarios.synthetic.count": 1}))
    sweep = sweep_study(None, {"offtake.kg_per_mwh": [30, 33]}, overrides=SMALL_STUDY)
    assert [one[:32] for one in sweep.warnings if "kg_per_mwh" in one] == [
        "offtake.kg_per_mwh changed to 33"
    ]
    assert is_told(solve_study(plan.study, overrides=heavier))
    assert is_told(sweep_study(plan.study, {"risk.beta": [0]}, overrides=heavier))
    in_phases = solve_study(plan.study, overrides={"phase": {"a": {"years": 2}, "b": {"years": 2}}})
    assert not is_told(in_phases) and is_told(evaluate_plan(in_phases, overrides=heavier))
