"""A project's phases and terms, in every job."""

import csv
import signal
from pathlib import Path

import highspy
import numpy as np
import pytest
from helpers import run_json, write_folder

import h2decomp
from h2decomp.common.errors import InputError
from h2decomp.study.files import study_to_toml, with_overrides
from h2decomp.study.phases import phases_of
from h2decomp.study.schema import Study

SHIPPED = Path(__file__).parents[3] / "models" / "hourly_from_2030.toml"
SHORT = {"scenarios.synthetic.hours": 72, "scenarios.synthetic.count": 4, "solver.gap": 1e-7}
GROWING = {
    "early": {"years": 4},
    "late": {
        "years": 9,
        "expand": True,
        "set": {"scenarios.synthetic.demand_mwh_per_year": 36e3, "green.subsidy": 60},
    },
}


def short_study(**keys):
    return h2decomp.load_study(
        overrides=SHORT | {key.replace("__", "."): v for key, v in keys.items()}
    )


def flat_study(**keys):
    """2 MW of hydrogen from power at 50, with no discounting and an electrolyser of ten years."""
    flat = {
        "scenarios.synthetic": {"count": 1, "hours": 24},
        "market.flat_price_per_mwh": 50,
        "offtake.volume_mw": 2,
        "finance.discount_rate": 0,
        "electrolyser": {"efficiency": 0.5, "capex_per_mw": 1e6, "lifetime_years": 10},
        "grid.capex_per_mw": 0,
        "solver.gap": 1e-9,
    }
    return with_overrides(Study(), flat | {key.replace("__", "."): v for key, v in keys.items()})


RAMP = {
    "small": {"years": 2},
    "large": {
        "years": 6,
        "expand": True,
        "set": {"offtake.volume_mw": 5, "electrolyser.capex_per_mw": 4e5},
    },
}


def test_each_building_step_keeps_its_own_capital_cost():
    result = h2decomp.solve_study(flat_study(phase=RAMP))
    small, large = result.phases
    assert (small.design["electrolyser_mw"], large.design["electrolyser_mw"]) == pytest.approx(
        (4, 10)
    )
    assert [one.plan[0].investment for one in result.phases] == pytest.approx([4e6, 2.4e6])
    costs = np.array([4e5 + 4 * 8760 * 50, 4e5 + 2.4e5 + 10 * 8760 * 50])
    kg, years = np.array([2, 5]) * 8760 * 30, np.array([2, 6])
    assert result.objective == pytest.approx(years @ costs / 8)
    assert [small.lcoh.mean, large.lcoh.mean] == pytest.approx(costs / kg)
    assert result.lcoh.mean == pytest.approx((years @ costs) / (years @ kg))
    assert sum(result.lcoh.breakdown.values()) == pytest.approx(result.lcoh.mean)
    assert result.design == small.design
    tested = h2decomp.evaluate_plan(result, overrides={"electrolyser.capex_per_mw": 2e6})
    assert tested.objective == pytest.approx(result.objective + 4e5)
    assert any("The phase large sets electrolyser.capex_per_mw" in one for one in tested.warnings)
    cheaper = {"phase.large.set.electrolyser.capex_per_mw": 0}
    tested = h2decomp.evaluate_plan(result, overrides=cheaper)
    assert tested.objective == pytest.approx(result.objective - 2.4e5 * 6 / 8)


def test_capacity_never_shrinks_and_grows_only_where_a_phase_expands():
    falling = {"large": RAMP["large"] | {"expand": False}, "small": {"years": 2, "expand": True}}
    rising = {"small": RAMP["small"], "large": RAMP["large"] | {"expand": False}}
    for phases in (falling, rising):
        result = h2decomp.solve_study(flat_study(phase=phases))
        assert [one.design["electrolyser_mw"] for one in result.phases] == pytest.approx([10, 10])


def test_a_subsidy_is_counted_only_for_its_term():
    green = {"subsidy": 30, "zone_renewable_share": 1.0}
    for_ever = h2decomp.solve_study(flat_study(green=green, finance__discount_rate=0.1))
    four_years = h2decomp.solve_study(for_ever.study, overrides={"green.subsidy_years": 4})
    lost = 30 * 2 * 8760 * (1.1**-4 - 1.1**-10) / (1 - 1.1**-10)
    assert four_years.objective == pytest.approx(for_ever.objective + lost)
    assert [one.name for one in four_years.phases] == ["years 1-4", "years 5-10"]
    tested = h2decomp.evaluate_plan(for_ever, overrides={"green.subsidy_years": 4})
    assert tested.objective == pytest.approx(four_years.objective)
    doubled = h2decomp.evaluate_plan(four_years, overrides={"green.subsidy_per_kg": 2})
    assert doubled.phases[1].objective == pytest.approx(four_years.phases[1].objective)
    whole_life = h2decomp.solve_study(for_ever.study, overrides={"green.subsidy_years": 10})
    assert (whole_life.phases, whole_life.objective) == ([], for_ever.objective)
    longer = h2decomp.evaluate_plan(four_years, overrides={"green.subsidy_years": 10})
    assert longer.objective == pytest.approx(for_ever.objective)


def test_a_ppa_of_a_fixed_size_ends_with_its_term_and_is_signed_again():
    wind = {"technology": "wind", "price_per_mwh": 70, "size_mwp": 3, "term_years": 3}
    phases = {"one": {"years": 5}, "two": {"years": 5, "expand": True}}
    result = h2decomp.solve_study(flat_study(ppa__wind=wind, phase=phases))
    assert [(one.name, one.design["ppa_wind_mwp"]) for one in result.phases] == [
        ("one, years 1-3", 3),
        ("one, years 4-5", 0),
        ("two, years 6-8", 3),
        ("two, years 9-10", 0),
    ]


def test_one_phase_is_the_plain_study_to_the_digit_and_alike_phases_agree():
    plain = h2decomp.solve_study(short_study())
    one = h2decomp.solve_study(short_study(phase={"life": {"years": 13}}))
    assert (one.objective, one.design, one.iterations) == (
        plain.objective,
        plain.design,
        plain.iterations,
    )
    alike = {name: {"years": 4, "expand": name == "b"} for name in "abc"}
    several = h2decomp.solve_study(short_study(phase=alike))
    assert several.objective == pytest.approx(plain.objective, rel=2e-7)
    assert several.lcoh.mean == pytest.approx(plain.lcoh.mean, rel=1e-3)
    tests = [h2decomp.evaluate_plan(plain, overrides=keys) for keys in ({}, {"phase": alike})]
    for field in ("objective", "hedge_ratio", "green_share", "load_factor", "break_even_price"):
        assert getattr(tests[1], field) == pytest.approx(getattr(tests[0], field))
    for field in ("mean", "worst", "best", "cvar", "breakdown", "mean_interval"):
        assert getattr(tests[1].lcoh, field) == pytest.approx(getattr(tests[0].lcoh, field))


@pytest.mark.slow
def test_batches_ranks_spokes_and_the_exported_file_give_one_answer(tmp_path):
    study = short_study(
        phase=GROWING, scenarios__synthetic__hours=24, scenarios__synthetic__count=65
    )
    (file := tmp_path / "study.toml").write_text(study_to_toml(study))
    solver = highspy.Highs()
    solver.readModel(str(h2decomp.export_mps(study, tmp_path / "whole.mps")))
    solver.run()
    truth = solver.getObjectiveValue()
    assert h2decomp.solve_study(study).objective == pytest.approx(truth, rel=2e-7)
    assert run_json("solve", file, ranks=2)["objective"] == pytest.approx(truth, rel=2e-7)
    few = ["--set", "scenarios.synthetic.count=3"]
    truth = h2decomp.solve_study(study, overrides={"scenarios.synthetic.count": 3}).objective
    by_lp = ["--recourse", "lp", "--set", "solver.lp_algorithm=interior_point", "--gap", "1e-5"]
    by_ph = ["--method", "ph", "--gap", "1e-2"]
    for ranks, flags, gap in ((2, by_lp, 1e-5), (2, by_ph, 1e-2), (3, by_ph, 1e-2)):
        found = run_json("solve", file, *few, *flags, ranks=ranks)
        assert found["lower_bound"] <= truth + 1e-7 * abs(truth)
        assert found["objective"] == pytest.approx(truth, rel=1.1 * gap)


@pytest.mark.slow
def test_a_stopped_run_resumes_on_other_ranks_and_refuses_other_phases(tmp_path):
    study, out = short_study(phase=GROWING), tmp_path / "run"
    (file := tmp_path / "study.toml").write_text(study_to_toml(study))

    def stop_early(step):
        if step.iteration == 6:
            signal.raise_signal(signal.SIGINT)

    stopped = h2decomp.solve_study(study, out=out, on_step=stop_early)
    assert stopped.status == "interrupted"
    with pytest.raises(InputError, match=r"phase\.early\.years was 4 and is 5"):
        h2decomp.solve_study(study, overrides={"phase.early.years": 5}, out=out, resume=True)
    resumed = run_json("solve", file, "--out", out, "--resume", "--dispatch", ranks=2)
    assert resumed["convergence"][5] == stopped.to_dict()["convergence"][5]
    assert resumed["objective"] == pytest.approx(h2decomp.solve_study(study).objective, rel=2e-7)
    assert len(list((out / "dispatch").iterdir())) == 8
    with (out / "phases.csv").open(encoding="utf-8-sig") as stream:
        rows = [row for row in csv.DictReader(stream) if row["key"] == "electrolyser_mw"]
    sizes = [phase["design"]["electrolyser_mw"] for phase in resumed["phases"]]
    assert [float(row["value"]) for row in rows] == pytest.approx(sizes)
    assert h2decomp.load_result(out).to_dict()["phases"] == resumed["phases"]


def test_a_longer_project_is_another_problem_once_the_subsidy_ends(tmp_path):
    study = short_study(green__subsidy=60, green__subsidy_years=5, solver__gap=1e-2)
    h2decomp.solve_study(study, out=tmp_path / "run")
    with pytest.raises(InputError, match="the phases' years"):
        h2decomp.solve_study(
            study, overrides={"finance.years": 30}, out=tmp_path / "run", resume=True
        )


def test_a_phase_has_its_own_scenarios_and_test_years_beside_the_study_file(tmp_path, monkeypatch):
    for name, price in {"now": 40, "later": 80, "test": 50, "later-test": 100}.items():
        write_folder(tmp_path / name, price=np.full(24, price), demand=np.ones(24))
    (tmp_path / "study.toml").write_text(
        'scenarios.paths = ["now"]\nelectrolyser.efficiency = 0.5\n[phase.a]\nyears = 1\n'
        "[phase.b]\nyears = 1\n"
        'set = { "scenarios.paths" = "later", testing.scenarios = "later-test" }\n'
        '[phase.c]\nyears = 1\nset = { scenarios.paths = ["later"] }\n'
    )
    monkeypatch.chdir(tmp_path / "now")
    result = h2decomp.solve_study(tmp_path / "study.toml", overrides={"solver.gap": 1e-8})
    tested = h2decomp.evaluate_plan(result, scenarios=tmp_path / "test")
    for found, prices in ((result, [40, 80, 80]), (tested, [50, 100, 80])):
        paid = [one.mean_operating_cost / (2 * 8760) for one in found.phases]
        assert paid == pytest.approx(prices)
    assert any(one.startswith("In c: The plan was made on 1 of") for one in tested.warnings)


@pytest.mark.slow
def test_sweeps_confidence_and_the_report_take_phases(tmp_path):
    study = short_study(phase=GROWING, solver__gap=1e-6)
    key = "phase.late.set.electrolyser.capex_per_mw"
    sweep = h2decomp.sweep_study(study, {key: [1e6, 2e6], "phase.early.years": [1, 4]})
    for point in sweep.points:
        alone = h2decomp.solve_study(study, overrides=point.settings)
        assert point.planning.objective == pytest.approx(alone.objective, rel=2e-6)
    confidence = h2decomp.assess_confidence(alone, replications=3)
    assert 0 < confidence.true_gap.estimate < confidence.true_gap.upper_limit
    report = h2decomp.build_report(alone.model_copy(update={"year": None}))
    assert "dispatch" in report.figures
    assert list(report.tables["phases"].iloc[0]) == ["Years", "1 to 4", "5 to 13"]
    assert "For year 5 (late), add " in report.write(tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_the_shipped_study_shows_what_ignoring_a_later_rule_costs():
    keys = {"scenarios.synthetic.hours": 168, "scenarios.synthetic.count": 2, "solver.gap": 1e-7}
    comparison = h2decomp.compare_policies(SHIPPED, suite="own", overrides=keys)
    prepared, adapts, once, never = (point.planning for point in comparison.points)
    assert prepared.objective * (1 - 2e-7) <= adapts.objective < never.objective
    assert prepared.objective < once.objective < never.objective
    for_ever = {"phase": {}, "green.matching": "monthly", "finance.years": 20}
    assert adapts.design == pytest.approx(
        h2decomp.solve_study(SHIPPED, overrides=keys | for_ever).design, abs=1e-3
    )
    assert never.phases[1].design == never.design
    assert len(comparison.metrics) == 3


def test_each_phase_is_operated_with_what_stands_in_it(tmp_path):
    sizes = {"electrolyser.size_mw": 4, "storage.size_mwh": 0, "storage.size_mw": 0}
    large = RAMP["large"] | {"set": RAMP["large"]["set"] | {"electrolyser.size_mw": 10}}
    study = with_overrides(flat_study(), sizes | {"phase": RAMP | {"large": large}})
    operation = h2decomp.operate_plant(study, out=tmp_path / "run", dispatch=True)
    assert operation.objective == pytest.approx(h2decomp.solve_study(study).objective)
    phases = h2decomp.load_result(tmp_path / "run").by_phase()
    assert [one.equipment[0].cost for one in phases] == pytest.approx([4e6, 2.4e6])
    assert [one.uses[0].power_mwh for one in phases] == pytest.approx([4 * 8760, 10 * 8760])
    assert [one.scenarios[0].probability for one in phases] == pytest.approx([1, 1])
    assert len(list((tmp_path / "run" / "dispatch").iterdir())) == 2
    with pytest.raises(InputError, match=r"phase\.large: electrolyser\.size_mw .* expand = true"):
        h2decomp.operate_plant(study, overrides={"phase.large.expand": False})


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        (
            "",
            "set = { green.matchng = 'hourly' }",
            r"line 8: phase\.b\.set\.green\.matchng: .*matching",
        ),
        ("", "set = { risk.beta = 0 }", r"line 8: phase\.b\.set\.risk\.beta: .* whole life"),
        ("[finance]\nyears = 20", "", r"finance\.years: is 20, but the phases last 5"),
        ("", "set = { battery.capex_per_mwh = 1 }", "phase.b: has Battery .* Add expand = true"),
        ("set = { battery.capex_per_mwh = 1 }", "", "lacks Battery .* repeat those"),
        (
            "set = { electrolyser.size_mw = 5 }",
            "set = { electrolyser.size_mw = 4 }",
            "never shrinks",
        ),
    ],
)
def test_a_phase_that_cannot_be_is_refused_with_its_place_and_fix(tmp_path, first, second, words):
    (file := tmp_path / "study.toml").write_text(
        "scenarios.synthetic = { count = 1, hours = 24 }\n"
        f"[phase.a]\nyears = 2\n{first}\n\n[phase.b]\nyears = 3\n{second}\n"
    )
    with pytest.raises(InputError, match=words):
        h2decomp.solve_study(file)


def test_a_preset_in_a_phase_replaces_that_of_the_study():
    green = {"preset": "eu_until_2029", "grid_emissions_kg_per_mwh": 300}
    later = {"years": 1, "set": {"green.preset": "eu_from_2030"}}
    study = with_overrides(Study(), {"green": green, "phase": {"a": {"years": 1}, "b": later}})
    assert [one.study.green.matching for one in phases_of(study)] == ["monthly", "hourly"]


def test_a_report_runs_no_component_of_a_later_phase(tmp_path):
    mark = tmp_path / "ran"
    (source := tmp_path / "own.py").write_text(
        f"def add(block, plant):\n    open({str(mark)!r}, 'w').close()\n"
    )
    own = {"component.own": {"source": str(source), "function": "add"}}
    result = h2decomp.solve_study(
        flat_study(phase={"a": {"years": 1}, "b": {"years": 1, "set": own}})
    )
    mark.unlink()
    h2decomp.build_report(result)
    assert not mark.exists()


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"phase.small.years": 3}, "other sizes or contracts from year 3"),
        ({"phase.large.expand": False}, "from 4 to 10 MW. That needs expand = true"),
        ({"phase.large.set.electrolyser.size_mw": 1}, "from 4 to 1 MW. Capacity never shrinks"),
        ({"ppa.wind.term_years": 1}, "signed for other terms"),
    ],
)
def test_a_test_keeps_to_the_rules_of_building(overrides, words):
    wind = {"technology": "wind", "price_per_mwh": 70, "size_mwp": 1}
    result = h2decomp.solve_study(flat_study(phase=RAMP, ppa__wind=wind))
    with pytest.raises(InputError, match=words):
        h2decomp.evaluate_plan(result, overrides=overrides)


def test_a_key_that_has_no_effect_in_its_phase_is_named(tmp_path):
    write_folder(tmp_path, price=np.full(24, 40), demand=np.ones(24))
    idle = {"scenarios.synthetic.demand_mwh_per_year": 1, "electrolyser.capex_per_mw": 1}
    study = {"phase": {"a": {"years": 1}, "b": {"years": 1, "set": idle}}}
    warnings = " ".join(h2decomp.solve_study(study, scenarios=tmp_path).warnings)
    assert "demand_mwh_per_year, which has no effect on years that are not synthetic" in warnings
    assert "capex_per_mw, which has no effect, because nothing is bought" in warnings


def test_a_phase_takes_empty_tables_dotted_names_and_presets_as_the_study_does():
    later = {
        "battery": {},
        "ppa": {"wind 2.0": {"price_per_mwh": 9}},
        "green.preset": "eu_from_2030",
    }
    study = {
        "green": {"matching": "monthly", "grid_emissions_kg_per_mwh": 300},
        "ppa": {"wind 2.0": {"price_per_mwh": 70}},
        "phase": {"a": {"years": 1}, "b": {"years": 1, "expand": True, "set": later}},
    }
    own = phases_of(with_overrides(Study(), study))[1].study
    assert own.battery is not None
    assert (own.ppa["wind 2.0"].price_per_mwh, own.green.matching) == (9, "hourly")


def test_an_empty_table_of_a_phase_takes_the_further_buyers_away():
    phases = {"a": {"years": 1}, "b": {"years": 1, "set": {"buyer": {}}}}
    study = flat_study(buyer__steel={"volume_mw": 1}, phase=phases)
    first, second = h2decomp.solve_study(study).scenarios
    assert (first.demand_mwh, second.demand_mwh) == pytest.approx((3 * 8760, 2 * 8760))


def test_an_expert_buys_for_the_demand_of_each_phase():
    wind = {"technology": "wind", "price_per_mwh": 70}
    study = flat_study(phase=RAMP, ppa__wind=wind, policy__expert={"cover": {"wind": 1}})
    [point] = h2decomp.compare_policies(study, suite="own").points
    assert [one.hedge_ratio for one in point.planning.phases] == pytest.approx([1, 1])


def test_finance_takes_a_new_price_for_a_phase_and_names_one_that_is_overruled():
    phases = {"a": {"years": 5}, "b": {"years": 5, "set": {"offtake.price_per_kg": 6}}}
    plan = h2decomp.solve_study(flat_study(phase=phases, offtake__price_per_kg=6))
    operation = h2decomp.operate_plant(plan)
    base, first, both = (
        h2decomp.finance_plant(
            operation, overrides={f"{at}offtake.price_per_kg": 7 for at in places}
        )
        for places in ((), [""], ["", "phase.b.set."])
    )
    assert any("The phase b sets offtake.price_per_kg itself" in one for one in first.warnings)
    sales = [np.array(one.cash_flows["hydrogen_sales"][1:]) for one in (base, first, both)]
    assert sales[1] / sales[0] == pytest.approx([7 / 6] * 5 + [1] * 5)
    assert sales[2] / sales[0] == pytest.approx([7 / 6] * 10)
