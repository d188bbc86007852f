"""What users stored with a release opens in every later one. Never change the stored files."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest

from h2decomp import (
    assess_confidence,
    build_report,
    describe_scenarios,
    evaluate_plan,
    finance_plant,
    generate_scenarios,
    import_scenarios,
    load_result,
    load_study,
    price_hydrogen,
    solve_model,
    solve_study,
)
from h2decomp.bench.runs import Row, Setup
from h2decomp.bench.suite import BENCH_FOLDER, Benchmark
from h2decomp.common.output_folders import OutputFolder
from h2decomp.results.folder import RESULT_FOLDER, write_result

OPTIMUM = 3_037_258.11  # of the stored study, by its extensive form
SECOND = Path(__file__).parent / "stored" / "1a54d8b"


@pytest.fixture
def version_1(tmp_path):
    return shutil.copytree(Path(__file__).parent / "stored" / "v1", tmp_path / "v1")


def test_study_and_scenario_set(version_1):
    result = solve_study(version_1 / "study.toml", overrides={"solver.gap": 1e-8})
    assert result.objective == pytest.approx(OPTIMUM, abs=0.05)


@pytest.mark.parametrize("method", ["benders", "ph"])
def test_result_and_checkpoint(version_1, method):
    stored = load_result(version_1 / method)
    again = evaluate_plan(stored, overrides={"offtake.shortfall_penalty": 10_000})
    assert again.objective == pytest.approx(stored.objective, rel=1e-9)
    resumed = solve_study(
        stored.study, overrides={"solver.gap": 1e-6}, out=version_1 / method, resume=True
    )
    assert resumed.convergence[: stored.iterations] == stored.convergence
    assert resumed.objective == pytest.approx(OPTIMUM, rel=1e-6)


def test_a_models_result_and_checkpoint(version_1):
    stored = load_result(version_1 / "model")
    resumed = solve_model(stored.study.source, 3, out=version_1 / "model", resume=True)
    assert resumed.convergence[: stored.iterations] == stored.convergence
    assert resumed.objective == pytest.approx(-108_390, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("imported", 3_542_385.89), ("generated", 3_517_185.00), ("recipe.toml", 3_517_185.00)],
)
def test_made_sets_and_their_recipe(version_1, name, optimum):
    study, years = version_1 / "study.toml", version_1 / "sets" / name
    result = solve_study(study, scenarios=years, overrides={"solver.gap": 1e-8})
    assert result.objective == pytest.approx(optimum, abs=0.05)


@pytest.mark.parametrize("name", ["whole", "frontier", "operation", "finance", "price"])
def test_every_other_kind_of_result(version_1, name):
    stored, text = load_result(version_1 / name), (version_1 / name / "result.json").read_text()
    assert_holds(
        stored.to_dict(),
        {k: v for k, v in json.loads(text).items() if k not in ("format_version", "kind")},
    )
    assert build_report(stored).figures


def assert_holds(now, then, rounding=0):
    """Keys may have been added, and none changed."""
    if isinstance(then, dict | list):
        assert isinstance(then, dict) or len(now) == len(then)
        for key in then if isinstance(then, dict) else range(len(then)):
            assert_holds(now[key], then[key], rounding)
    elif rounding and isinstance(then, float):
        assert now == pytest.approx(then, rel=rounding)
    else:
        assert now == then


def test_the_whole_plant_and_its_financing(version_1):
    stored = load_result(version_1 / "whole")
    resumed = solve_study(version_1 / "whole.toml", out=version_1 / "whole", resume=True)
    assert resumed.convergence[: stored.iterations] == stored.convergence
    assert resumed.objective == pytest.approx(stored.objective, rel=1e-4)
    again = finance_plant(version_1 / "operation")
    assert again.npv == pytest.approx(load_result(version_1 / "finance").npv)
    assert (
        price_hydrogen(version_1 / "game.toml").revenue == load_result(version_1 / "price").revenue
    )


@pytest.fixture
def written(tmp_path, monkeypatch):
    """A copy of what the second release wrote, with its inputs in the working directory."""
    monkeypatch.chdir(shutil.copytree(SECOND, tmp_path / "second"))
    return Path("written")


def read(file):
    """A stored file's content, with each relative path of a study made absolute."""
    text = file.read_text(encoding="utf-8")
    if file.suffix == ".json":
        return json.loads(text)
    return tomllib.loads(text.replace('"../../', f'"{file.resolve().parents[2].as_posix()}/'))


RESULTS = sorted(file.parent.name for file in SECOND.glob("written/*/result.json"))


def test_every_kind_of_result_is_stored():
    kinds = {read(SECOND / "written" / name / "result.json")["kind"] for name in RESULTS}
    plans = {"plant", "model", "evaluation", "operation", "finance", "price"}
    assert kinds == plans | {"comparison", "frontier", "sweep", "tornado"}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_opens_whole(tmp_path, name):
    """Whatever the old files hold is there again when the opened result is saved."""
    folder = SECOND / "written" / name
    write_result(tmp_path, load_result(folder))
    for file in (*folder.glob("*.json"), *folder.glob("*.toml")):
        now, then = read(tmp_path / file.name), read(file)
        assert now.pop("format_version", 1) >= then.pop("format_version", 1)
        if name == "given" and file.suffix == ".toml":
            assert len(now["scenarios"].pop("paths")) == len(then["scenarios"].pop("paths"))
        assert_holds(now, then)
    # No file counts as the user's own, which would keep --force and --resume from replacing it.
    OutputFolder(folder, RESULT_FOLDER, may_replace=True).check()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["phases-stopped", "phases-finance", "tornado", "smps"])
def test_an_old_result_gets_a_report(written, name):
    assert build_report(written / name).figures


INTERIOR = {"solver.recourse": "lp", "solver.lp_algorithm": "interior_point"}
RUNS = {
    "benders": (solve_study, ["inputs/study.toml"], {}),
    "ph": (solve_study, ["inputs/study.toml"], {"solver.method": "ph"}),
    "phases": (solve_study, ["inputs/phases.toml"], {}),
    "interior": (solve_study, ["inputs/battery.toml"], {}),
    "interior-phases": (solve_study, ["inputs/phases.toml"], INTERIOR),
    "model": (solve_model, ["inputs/baker.py", 4], {"model.price": 2.5}),
    "smps": (solve_model, ["inputs/instance"], {}),
    "ef": (solve_study, ["inputs/study.toml"], {"solver.method": "ef"}),
    "component": (solve_study, ["inputs/component.toml"], {}),
    "given": (solve_study, ["written/given/study.toml"], {}),
}
STOPPED = [folder.name for folder in sorted(SECOND.glob("written/*-stopped"))]


@pytest.mark.slow
@pytest.mark.parametrize("name", [*RUNS, *STOPPED, "benders-killed"])
def test_a_checkpoint_resumes_to_the_optimum(written, name):
    run = name.removesuffix("-stopped").removesuffix("-killed")
    solve, arguments, overrides = RUNS[run]
    finished = load_result(written / run)
    stored = None if name.endswith("-killed") else load_result(written / name)
    resumed = solve(*arguments, overrides=overrides, out=written / name, resume=True)
    assert resumed.status == finished.status == "optimal"
    assert resumed.objective == pytest.approx(finished.objective, rel=1e-4)
    assert any(note.startswith("Going on from iteration") for note in resumed.notes)
    if stored:
        assert (stored.status == "optimal") == (name == run)
        assert resumed.convergence[: stored.iterations] == stored.convergence


def test_a_stored_sample_is_drawn_again(written):
    stored = load_result(written / "smps-sample")
    resumed = solve_model("inputs/instance", 5, seed=3, out=written / "smps-sample", resume=True)
    assert resumed.scenarios == stored.scenarios
    assert assess_confidence(stored, replications=3).scenarios_each == 5


@pytest.mark.slow
@pytest.mark.parametrize(("plan", "prefix"), [("benders", ""), ("phases", "phases-")])
def test_old_results_feed_the_next_job(written, plan, prefix):
    tested = load_result(written / f"{prefix}evaluation")
    assert evaluate_plan(written / plan).objective == pytest.approx(tested.objective, rel=1e-9)
    financed = load_result(written / f"{prefix}finance")
    again = finance_plant(written / f"{prefix}operation", overrides={"offtake.price_per_kg": 10})
    assert again.npv == pytest.approx(financed.npv, rel=1e-9)


def test_the_study_of_init_and_an_export(written):
    assert load_study(written / "init").ppa
    profit = load_result(written / "model").objective
    assert solve_model(written / "export").objective == pytest.approx(-profit, rel=1e-4)


@pytest.mark.parametrize("name", ["imported", "generated", "reduced"])
def test_a_scenario_set_gives_the_same_years(written, name):
    stored = load_result(written / f"plan-on-{name}")
    again = solve_study("inputs/study.toml", scenarios=written / name)
    assert again.fingerprint == stored.fingerprint
    assert again.objective == pytest.approx(stored.objective, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "make"), [("imported", import_scenarios), ("generated", generate_scenarios)]
)
def test_a_recipe_makes_its_set_again(written, name, make):
    before = describe_scenarios(written / name).to_dict()
    make("inputs/recipe.toml", out=written / name, force=True)
    assert describe_scenarios(written / name).to_dict() == before


@pytest.mark.parametrize(
    ("name", "path", "overrides"),
    [("set", "years", {}), ("file", "download.csv", {"column": "sun", "unit": "fraction"})],
)
def test_a_description_keeps_its_keys(written, name, path, overrides):
    stored = read(written / f"{name}-description" / "description.json")
    del stored["format_version"]
    assert_holds(describe_scenarios(f"inputs/{path}", overrides=overrides).to_dict(), stored, 1e-9)


@pytest.mark.parametrize("name", ["bench", "smps-bench"])
def test_a_benchmark_keeps_its_keys(name):
    stored = read(SECOND / "written" / name / "bench.json")
    now = Benchmark(Setup(**stored["setup"]), [Row(**row) for row in stored["rows"]]).to_dict()
    assert now.keys() >= stored.keys()
    for key in ("setup", "optima_agree", "rows"):
        assert_holds(now[key], stored[key])
    OutputFolder(SECOND / "written" / name, BENCH_FOLDER, may_replace=True).check()
