"""What users stored with a release opens in every later one. Never change the stored files."""

import json
import shutil
from pathlib import Path

import pytest

from h2decomp import (
    build_report,
    evaluate_plan,
    finance_plant,
    load_result,
    price_hydrogen,
    solve_model,
    solve_study,
)

OPTIMUM = 3_037_258.11  # of the stored study, by its extensive form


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


def assert_holds(now, then):
    """Keys may have been added, and none changed."""
    if isinstance(then, dict | list):
        for key in then if isinstance(then, dict) else range(len(then)):
            assert_holds(now[key], then[key])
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
