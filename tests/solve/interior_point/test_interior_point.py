"""The interior point against simplex and the extensive form, on seeded random LPs and plants."""

import signal
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import random_design, random_plant, run_json, solve_problem
from random_programs import random_problem, true_optimum

from h2decomp import InputError, evaluate_plan, solve_study
from h2decomp.common import progress_line
from h2decomp.planning.setup import problem_of
from h2decomp.plant.recourse import make_recourse
from h2decomp.solve.progress import Status
from h2decomp.solve.recourse.interior_point import certificate, mehrotra, seeding

pytestmark = pytest.mark.slow

INTERIOR = {"solver.lp_algorithm": "interior_point"}
BATTERY = {
    "scenarios.synthetic.hours": 336,
    "scenarios.synthetic.count": 6,
    "green.min_share": 0.9,
    "battery": {"capex_per_mwh": 5e4, "capex_per_mw": 3e4, "charge_efficiency": 0.9},
}


def assert_solves_to(problem, truth, gap=1e-5):
    solution = solve_problem(problem, gap)
    last, size = solution.log[-1], max(abs(truth), 1)
    assert solution.status is Status.OPTIMAL
    assert truth - 1e-7 * size <= last.objective <= truth + 1.01 * gap * size
    assert last.bound <= truth + 1e-8 * size
    return solution


@pytest.mark.parametrize("seed", range(400))
def test_random_programs_agree_with_their_extensive_form(seed):
    checked_kind(seed)


@cache
def checked_kind(seed):
    """Check a random program, and say how it ended."""
    problem, programs = random_problem(seed)
    truth = true_optimum(problem, programs)
    if truth == "infeasible":  # a scenario may be unbounded at a design that another refuses
        with pytest.raises(InputError, match=r"^infeasible|^scenario s\d: unbounded"):
            solve_problem(problem, 1e-5)
    elif truth == "unbounded" or has_unbounded_scenario(problem, programs):
        with pytest.raises(InputError, match="unbounded"):
            solve_problem(problem, 1e-5)
    else:
        assert_solves_to(problem, truth)
        return "helped" if problem.recourse.notes() else "alone"
    return truth


def has_unbounded_scenario(problem, programs):
    """With a beta of 1 the extensive form ignores such a scenario, but we refuse it."""
    blended = replace(problem, risk=replace(problem.risk, beta=0.5))
    return problem.risk.beta == 1 and true_optimum(blended, programs) == "unbounded"


def test_random_programs_are_of_every_kind_and_seldom_need_simplex():
    kinds = Counter(map(checked_kind, range(150)))
    assert min(kinds["infeasible"], kinds["unbounded"]) >= 3
    assert kinds["alone"] > 8 * kinds["helped"]


def both_recourses(seed, most_scenarios):
    further = "any contracts" if seed >= 7000 else "any"
    plants = [random_plant(seed, most_scenarios, one, further) for one in (INTERIOR, {})]
    return plants[0], *(make_recourse(plant, "lp", len) for plant in plants)


@pytest.mark.parametrize("seed", [*range(100), *range(7000, 7040)])
def test_cuts_of_random_plants_are_valid_and_tight(seed):
    plant, interior, simplex = both_recourses(seed, 4)
    random, held = np.random.default_rng(seed), list(plant.scenarios.held)
    designs = np.array([random_design(plant, random) for _ in range(6)])
    truths = np.array([[cut.cost for cut in simplex.cuts(held, design)] for design in designs]).T
    design_costs = designs @ plant.first_stage().cost
    for at, design in enumerate(designs):
        for cut, truth in zip(interior.cuts(held, design), truths, strict=True):
            values, runs = cut.constant + designs @ cut.slope, np.isfinite(truth)
            if runs[at]:
                size = abs(truth[at]) + design_costs[at] + 1e5
                assert [cut.cost, values[at]] == pytest.approx([truth[at]] * 2, abs=2e-6 * size)
                assert (values[runs] <= truth[runs] + 1e-3 + 1e-9 * np.abs(truth[runs])).all()
            else:
                assert cut.cost == np.inf and values[at] > 0
                assert (values[runs] <= 1e-8 * (1 + abs(cut.constant))).all()


@pytest.mark.parametrize("seed", range(500, 580))
def test_random_plants_agree_with_their_extensive_form(seed):
    plant, interior, simplex = both_recourses(seed, 6)
    # Stacked from the template, which `test_template.py` compares with Pyomo.
    stacked = replace(problem_of(plant, simplex), model_of=None)
    truth = solve_problem(stacked, 1e-9, method="ef").log[-1].objective
    solution = assert_solves_to(problem_of(plant, interior), truth)
    for scenario in plant.scenarios.held:
        cost, dispatch = interior.dispatch(scenario, solution.design)
        exact = simplex.cut(scenario, solution.design).cost
        assert cost == pytest.approx(exact, abs=2e-6 * (abs(exact) + abs(truth) + 1e5))
        assert min(dispatch["charge_mw"].min(), dispatch["unserved_mw"].min()) >= 0


@pytest.mark.parametrize("seed", range(40))
def test_a_cut_from_any_duals_is_valid_or_refused(seed):
    """Noise must be paid for by the bounds' prices, or there must be no cut."""
    plant, random = random_plant(seed, 1, INTERIOR, "any"), np.random.default_rng(seed)
    lp = make_recourse(plant, "lp", len)._lp
    family, (form, _) = lp.family_of([lp._without_design_cost(0)], b"")
    [block] = family.blocks(form)
    lp.become_exact()
    designs = np.array([random_design(plant, random) for _ in range(4)])
    truths = np.array([lp.cut(0, design).cost for design in designs])
    for scale in (0.0, 1e-6, 1e-2, 1.0):
        duals = random.normal(0, scale, len(block.right))
        if bound := certificate.dual_bound(block, duals):
            assert (bound[0] + designs @ bound[1] <= truths + 1e-3 + 1e-9 * np.abs(truths)).all()


@pytest.fixture(scope="module")
def by_simplex():
    return solve_study(overrides=BATTERY | {"solver.lp_algorithm": "simplex", "solver.gap": 1e-7})


def test_cheap_hours_that_differ_between_scenarios_keep_one_pattern():
    rule = {"matching": "monthly", "subsidy": 60, "low_price_per_mwh": 60}
    study = {"scenarios.synthetic.hours": 744, "scenarios.synthetic.count": 6, "green": rule}
    result = solve_study(overrides=study)
    assert "The interior point solves the scenarios' LPs." in result.notes
    assert not any("took over" in note for note in result.notes)
    truth = solve_study(overrides=study | {"solver.lp_algorithm": "simplex"})
    assert result.objective == pytest.approx(truth.objective, rel=1e-4)


def test_auto_takes_the_interior_point_and_its_seed_closes_the_gap(by_simplex):
    result = solve_study(overrides=BATTERY)
    assert "The interior point solves the scenarios' LPs." in result.notes
    assert not any("took over" in note for note in result.notes)
    assert (result.status, result.iterations, result.recourse) == ("optimal", 1, "lp")
    assert result.objective == pytest.approx(by_simplex.objective, rel=1e-6)
    assert result.lcoh.mean == pytest.approx(by_simplex.lcoh.mean, rel=1e-4)
    hours = result.year.series
    assert not np.minimum(hours["charge_mw"], hours["discharge_mw"]).any()
    tests = [
        evaluate_plan(result, overrides={"solver.lp_algorithm": name})
        for name in ("interior_point", "simplex")
    ]
    assert tests[0].objective == pytest.approx(tests[1].objective, rel=1e-7)


def test_simplex_takes_over_where_the_interior_point_stalls(by_simplex, monkeypatch):
    monkeypatch.setattr(mehrotra, "MOST_ITERATIONS", 3)
    result = solve_study(overrides=BATTERY)
    assert any("Benders took over" in note for note in result.notes)
    assert any("Simplex took over" in note for note in result.notes)
    assert result.status == "optimal"
    assert result.lower_bound <= by_simplex.objective <= result.objective * (1 + 1e-7)


def test_a_gap_below_its_accuracy_is_still_certified(by_simplex, monkeypatch):
    monkeypatch.setattr(mehrotra, "TARGET_ERROR", 5e-6)
    result = solve_study(overrides=BATTERY | {"solver.gap": 1e-9})
    assert any("so small a gap" in note for note in result.notes)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(by_simplex.objective, rel=1e-7)


def test_a_time_limit_stops_it_with_a_usable_plan(by_simplex):
    result = solve_study(overrides=BATTERY | {"solver.time_limit_s": 1e-3})
    assert result.status == "time_limit"
    assert (result.lower_bound or 0) <= by_simplex.objective < result.objective


@pytest.mark.parametrize("ranks", [2, 7])
def test_any_number_of_ranks_gives_the_same_optimum(by_simplex, ranks):
    result = run_json("solve", *arguments_of(BATTERY), ranks=ranks)
    assert (result["status"], result["iterations"]) == ("optimal", 1)
    assert result["objective"] == pytest.approx(by_simplex.objective, rel=1e-6)


def arguments_of(study):
    return [f"--set={key}={str(value).replace(':', ' =')}" for key, value in study.items()]


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_run_that_dies_in_the_whole_problem_goes_on_from_its_iterate(
    by_simplex, monkeypatch, tmp_path, ranks
):
    steps, report = [], seeding.Seeding._report

    def counted(self, iteration, now):
        steps.append(now.gap)
        if dies and now.gap < 1e-3:
            raise KeyboardInterrupt
        return report(self, iteration, now)

    monkeypatch.setattr(seeding.Seeding, "_report", counted)
    monkeypatch.setattr(seeding, "SECONDS_BETWEEN_CHECKPOINTS", 0.0)
    dies, out = True, tmp_path / "plan"
    with pytest.raises(KeyboardInterrupt):
        solve_study(overrides=BATTERY, out=out)
    dies, before = False, steps[-2]
    steps.clear()
    if ranks == 1:
        result = solve_study(overrides=BATTERY, out=out, resume=True).model_dump()
        assert steps[0] == pytest.approx(before, rel=0.1)
    else:
        result = run_json("solve", *arguments_of(BATTERY), "--out", out, "--resume", ranks=ranks)
    assert "Going on from the interior point's last iterate." in result["notes"]
    assert not any("does not fit" in note for note in result["notes"])
    assert (result["status"], result["iterations"]) == ("optimal", 1)
    assert result["objective"] == pytest.approx(by_simplex.objective, rel=1e-6)
    with np.load(out / "checkpoint.npz") as stored:
        assert not any(name.startswith("iterate_") for name in stored)


def test_a_stopped_run_keeps_its_iterate_beside_its_plan(by_simplex, monkeypatch, tmp_path):
    report = seeding.Seeding._report

    def interrupted(self, iteration, now):
        if now.gap < 0.05 and not self._is_stopped:
            signal.raise_signal(signal.SIGTERM)
        return report(self, iteration, now)

    with monkeypatch.context() as patch:
        patch.setattr(seeding.Seeding, "_report", interrupted)
        stopped = solve_study(overrides=BATTERY, out=tmp_path / "plan")
    assert stopped.status == "interrupted"
    result = solve_study(overrides=BATTERY, out=tmp_path / "plan", resume=True)
    assert "Going on from the interior point's last iterate." in result.notes
    assert (result.status, result.iterations) == ("optimal", 2)
    assert result.objective == pytest.approx(by_simplex.objective, rel=1e-6)


def test_a_long_solve_logs_its_steps_where_there_is_no_terminal(monkeypatch, caplog):
    monkeypatch.setattr(progress_line, "LOGGED_SECONDS_APART", 0.0)
    with caplog.at_level("INFO", "h2decomp"):
        solve_study(overrides=BATTERY)
    assert "interior point: step 5, distance to go" in caplog.text
