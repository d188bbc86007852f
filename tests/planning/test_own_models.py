"""Users' own Pyomo models, by every method, against their extensive forms."""

import subprocess
import sys

import highspy
import numpy as np
import pytest
from helpers import ROOT, SMALL_STUDY, run, run_json

from h2decomp import (
    InputError,
    assess_confidence,
    evaluate_plan,
    export_mps,
    load_result,
    solve_model,
    solve_study,
)

pytestmark = pytest.mark.slow

FARMER, APL1P = "mpisppy.tests.examples.farmer", "mpisppy.tests.examples.apl1p"
HEAT = ROOT / "models" / "heat_network.py"
CVAR = {"risk.alpha": 0.7, "risk.beta": 0.6}
METHODS = ["benders", "ph", "ef"]

RANDOM_MODEL = """
import numpy as np
import pyomo.environ as pyomo
from mpisppy.utils.sputils import attach_root_node, extract_num

def scenario_creator(name, seed=0, num_scens=None):
    # A known point can be run in every scenario, and a price on |x| keeps the optimum finite.
    shape, draw = np.random.default_rng(seed), np.random.default_rng([seed, extract_num(name)])
    sign, scale = shape.choice([1, -1]), shape.choice([1, 1000])
    model = pyomo.ConcreteModel()
    model.x = pyomo.Var(range(4))
    model.y = pyomo.Var(range(5), bounds=(0, 6 * scale))
    model.size = pyomo.Var(range(4))
    model.rules = pyomo.ConstraintList()
    known = shape.integers(-5, 6, 4) * scale
    for at, kind in enumerate(shape.integers(0, 5, 4)):
        if kind == 0 and scale == 1:
            model.x[at].domain = pyomo.Integers
        if kind == 1:
            model.x[at].setlb(known[at] - 3)
        if kind == 2:
            model.x[at].fix(known[at])
        model.rules.add(model.size[at] >= model.x[at])
        model.rules.add(model.size[at] >= -model.x[at])
    model.rules.add(sum(model.x.values()) <= int(known.sum()) + 2 * scale)
    used = draw.uniform(1, 5, 5) * scale
    for row in range(6):
        link, own = (draw.integers(-3, 4, n) * (draw.random(n) < 0.6) for n in (4, 5))
        link[row % 4] = 1
        value = float(link @ known + own @ used)
        variables = [*model.x.values(), *model.y.values()]
        body = sum(int(a) * v for a, v in zip([*link, *own], variables))
        is_equation = row == 0 and own.any()
        within = (value - 2 * scale, body, value + 9 * scale)
        model.rules.add(body == value if is_equation else within)
    first = sum(float(c) * x for c, x in zip(shape.uniform(-1, 1, 4), model.x.values()))
    second = sum(float(c) * y for c, y in zip(draw.normal(0, 3, 5), model.y.values()))
    total = first + second + 1.1 * sum(model.size.values()) + draw.normal() * model.x[0] / 10 + 7
    sense = pyomo.minimize if sign > 0 else pyomo.maximize
    model.goal = pyomo.Objective(expr=int(sign) * total, sense=sense)
    attach_root_node(model, first, [model.x])
    model._mpisppy_probability = (extract_num(name) + 1) / (num_scens * (num_scens + 1) / 2)
    return model
"""


def assert_brackets(result, truth):
    slack = 1e-7 * max(abs(truth.objective), 1)
    assert result.status == "optimal"
    assert result.lower_bound - slack <= truth.objective <= result.upper_bound + slack


@pytest.mark.parametrize("method", METHODS)
def test_the_farmer_of_birge_and_louveaux(method):
    result = solve_model(FARMER, 3, overrides={"solver.method": method, "solver.gap": 1e-7})
    assert result.objective == pytest.approx(-108_390, rel=1e-7)
    assert list(result.design.values()) == pytest.approx([80, 250, 170], abs=0.01)
    assert np.mean([outcome.objective for outcome in result.scenarios]) == pytest.approx(
        result.objective
    )


@pytest.mark.parametrize(
    ("source", "count", "overrides"),
    [
        (FARMER, 3, CVAR),
        (FARMER, 7, CVAR | {"model.farmer_maximize": True}),
        (FARMER, 7, {"model.use_integer": True, "model.crops_multiplier": 2}),
        (FARMER, 1000, {}),
        (APL1P, 40, {}),
        (APL1P, 40, CVAR),
        (HEAT, 12, CVAR | {"model.co2_price": 150}),
    ],
)
def test_decomposition_equals_the_extensive_form(source, count, overrides):
    truth = solve_model(
        source, count, overrides=overrides | {"solver.method": "ef", "solver.gap": 1e-9}
    )
    for method, gap in (("benders", 1e-7), ("ph", 1e-3 if count > 100 else 1e-4)):
        settings = {"solver.method": method, "solver.gap": gap}
        assert_brackets(solve_model(source, count, overrides=overrides | settings), truth)


def test_maximising_mirrors_minimising():
    low, high = (
        solve_model(FARMER, 7, overrides=CVAR | {"model.farmer_maximize": it})
        for it in (False, True)
    )
    assert (low.sense, high.sense) == ("minimise", "maximise")
    assert (high.lower_bound, high.upper_bound) == pytest.approx(
        (-low.upper_bound, -low.lower_bound)
    )
    assert high.objective < np.mean([outcome.objective for outcome in high.scenarios])


@pytest.mark.parametrize("seed", range(20))
def test_random_models_with_free_and_whole_decisions_and_infeasible_designs(tmp_path, seed):
    (tmp_path / "model.py").write_text(RANDOM_MODEL)
    common = {"model.seed": seed, "solver.gap": 1e-6} | (CVAR if seed % 2 else {})

    def solve(**settings):
        overrides = common | {f"solver.{key}": value for key, value in settings.items()}
        return solve_model(tmp_path / "model.py", 1 + seed % 5, overrides=overrides)

    truth = solve(method="ef", gap=1e-9)
    assert_brackets(solve(), truth)
    assert_brackets(solve(method="ph", gap=1e-4), truth)
    assert_brackets(solve(cuts=("single", "scenario")[seed % 2], regularise=seed % 3 == 0), truth)


def write_model(tmp_path, body):
    header = (
        "import pyomo.environ as pyomo\nfrom mpisppy.utils.sputils import attach_root_node\n"
        "def scenario_creator(name):\n    m = pyomo.ConcreteModel()\n"
        "    m.x, m.y = pyomo.Var(), pyomo.Var(bounds=(0, 10))\n    attach_root_node(m, 0, [m.x])\n"
    )
    (tmp_path / "model.py").write_text(f"{header}    {body}\n    return m\n")
    return tmp_path / "model.py"


WHOLE_RECOURSE = (
    "m.y.domain = pyomo.Integers; m.x.bounds = (0, 0.5); "
    "m.c = pyomo.Constraint(expr=m.x + m.y >= 1.2); m.o = pyomo.Objective(expr=m.x + m.y)"
)


def test_integer_recourse_is_never_relaxed(tmp_path):
    file = write_model(tmp_path, WHOLE_RECOURSE.replace("m.x + m.y)", "3 * m.x + m.y)"))
    with pytest.raises(InputError, match=r"integer variables.*not binary.*--method ph"):
        solve_model(file, 2, overrides={"solver.method": "benders"})
    for method in ("ph", "ef"):
        result = solve_model(file, 2, overrides={"solver.method": method})
        assert (result.objective, result.scenarios[0].objective) == pytest.approx((1.6, 1.6))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("body", "phrase"),
    [
        ("m.o = pyomo.Objective(expr=m.x + m.y)", "unbounded"),
        (
            "m.c = pyomo.Constraint(expr=m.x + m.y == 30 * int(name[-1])); "
            "m.o = pyomo.Objective(expr=m.y)",
            "infeasible",
        ),
        ("m.o = pyomo.Objective(expr=m.x * m.y)", "not a linear model"),
        ("pass", "0 active objectives"),
        ("m.o = pyomo.Objective(expr=m.y); m._mpisppy_probability = 0.4", "add up to 0.8"),
        ("del m._mpisppy_node_list", "attach_root_node"),
        ("1 / 0", "line 7.*ZeroDivisionError"),
        ("def", "SyntaxError"),
    ],
)
def test_faulty_models_are_bad_input(tmp_path, method, body, phrase):
    with pytest.raises(InputError, match=phrase):
        solve_model(write_model(tmp_path, body), 2, overrides={"solver.method": method})


def test_an_unknown_option_or_study_key_is_refused():
    with pytest.raises(InputError, match=r"model\.co2: .*It has: co2_price"):
        solve_model(HEAT, 2, overrides={"model.co2": 1})
    with pytest.raises(InputError, match="unknown key"):
        solve_model(HEAT, 2, overrides={"storage.capex_per_mwh": 1})


def test_a_models_result_is_saved_and_resumed(tmp_path):
    first = solve_model(HEAT, 5, overrides={"solver.gap": 0.05}, out=tmp_path / "run")
    assert load_result(tmp_path / "run") == first
    assert solve_model(HEAT, 5, out=tmp_path / "run", resume=True).gap <= 1e-4
    with pytest.raises(InputError, match="the data changed"):
        solve_model(HEAT, 5, overrides={"model.co2_price": 1}, out=tmp_path / "run", resume=True)
    for job in (evaluate_plan, assess_confidence):
        with pytest.raises(InputError, match=r"run: is of the kind 'model', and only a plant's"):
            job(tmp_path / "run")


@pytest.mark.parametrize(
    ("ranks", "method"), [(None, "benders"), (4, "benders"), (3, "ph"), (2, "ef")]
)
def test_from_the_command_line_what_the_model_prints_stays_out_of_the_json(tmp_path, ranks, method):
    (tmp_path / "chatty.py").write_text(f"from {FARMER} import *\nprint('hello')\n")
    result = run_json(
        "solve", "chatty", "--count", 3, "--method", method, ranks=ranks, cwd=tmp_path
    )
    assert result["objective"] == pytest.approx(-108_390, rel=1e-4)


def test_unseeded_draws_would_give_spokes_another_problem(tmp_path):
    file = write_model(
        tmp_path, "import random; m.x.fix(0); m.o = pyomo.Objective(expr=random.random() * m.y)"
    )
    done = run("solve", file, "--count", 2, "--method", "ph", ranks=3)
    assert done.returncode == 2 and "Seed any random draws" in done.stderr


def objective_of_mps(file):
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(file))
    solver.run()
    return solver.getObjectiveValue(), solver.getLp().col_names_


def test_the_exported_extensive_form_has_the_same_optimum(tmp_path):
    truth = solve_study(overrides=SMALL_STUDY | {"solver.gap": 1e-8})
    objective, names = objective_of_mps(
        export_mps(None, tmp_path / "plant.mps", overrides=SMALL_STUDY)
    )
    assert objective == pytest.approx(truth.objective, rel=1e-7)
    assert names[: len(truth.design)] == list(truth.design)
    again = ("export", FARMER, "--count", 3, "--out", tmp_path / "plant.mps")
    assert run(*again).returncode == 2
    assert run(*again, "--force").returncode == 0
    assert objective_of_mps(tmp_path / "plant.mps")[0] == pytest.approx(-108_390)


def test_mpi_sppys_own_driver_runs_the_plant(tmp_path):
    overrides = {
        "scenarios.synthetic.hours": 72,
        "scenarios.synthetic.count": 4,
        "solver.gap": 1e-8,
    }
    driver = [
        sys.executable,
        "-m",
        "mpisppy.generic_cylinders",
        "--module-name",
        "h2decomp.mpisppy_model",
    ]
    options = [
        "--num-scens",
        "4",
        "--settings",
        "scenarios.synthetic.hours=72",
        "--EF",
        "--EF-solver-name",
        "highs",
    ]
    done = subprocess.run(
        [*driver, *options], cwd=tmp_path, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    objective = float(done.stdout.split("EF objective:")[1].split()[0])
    assert objective == pytest.approx(solve_study(overrides=overrides).objective, rel=1e-7)


def test_an_export_warns_of_an_argument_that_it_cannot_use(tmp_path, caplog):
    export_mps(FARMER, tmp_path / "farmer.mps", count=3, scenarios="years")
    export_mps(None, tmp_path / "plant.mps", seed=1, overrides=SMALL_STUDY)
    assert "`scenarios` has no effect" in caplog.text and "`seed` has no effect" in caplog.text
