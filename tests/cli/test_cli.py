"""The commands, as a user runs them."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT, SMALL, run, run_json, write_folder
from in_process import json_here, json_on_ranks, run_here

from h2decomp import load_study

pytestmark = pytest.mark.slow


def test_init_solve_evaluate(tmp_path):
    assert run("init", "plant", cwd=tmp_path).returncode == 0
    solved = run("solve", "plant/study.toml", *SMALL, "--out", "run", cwd=tmp_path)
    assert solved.returncode == 0
    for phrase in (
        "SYNTHETIC",
        "Optimal",
        "Electrolyser",
        "Hedge ratio",
        "LCOH",
        "Green share",
        "Unserved",
    ):
        assert phrase in solved.stdout
    assert "gap" in solved.stderr
    assert "Tested on 5 SYNTHETIC" in run_here("evaluate", "run", cwd=tmp_path).stdout
    assert sorted(entry.name for entry in tmp_path.iterdir()) == ["plant", "run"]


STUDIES = sorted((ROOT / "models").glob("*.toml"))
GAMES = [one for one in STUDIES if one.stem.startswith("hydropower")]


@pytest.mark.parametrize("study", [None, *(one for one in STUDIES if one not in GAMES)])
def test_every_study_runs_as_it_stands(study):
    result = json_here("solve", *([study] if study else []))
    assert (result["status"], result["synthetic"]) == ("optimal", True)
    assert result["lower_bound"] <= result["objective"]
    assert result["gap"] <= load_study(study).solver.gap and result["seconds"] > 0
    assert {"electrolyser_mw", "storage_mwh", "storage_mw"} <= set(result["design"])
    is_paid_for = study and study.stem == "germany-market"  # only its bought power costs anything
    assert (0 if is_paid_for else 3) < result["lcoh"]["mean"] < result["lcoh"]["worst"] < 12


def test_the_game_runs_as_it_stands():
    found = json_here("price", ROOT / "models" / "hydropower.toml")
    assert found["synthetic"] and found["commitment"]["status"] == "optimal"


def test_a_time_limit_leaves_a_usable_plan_and_status_3(tmp_path):
    result = run_json("solve", *SMALL, "--time-limit", 1e-6, "--out", tmp_path / "run", status=3)
    assert result["status"] == "time_limit" and result["gap"] > 1e-4
    assert json_here("evaluate", tmp_path / "run")["design"] == result["design"]


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        (["solve", "nowhere.toml"], "nowhere.toml"),
        (["solve", "--scenarios", "nowhere"], "nowhere"),
        (["solve", "--set", "risk.beta"], "KEY=VALUE"),
        (["solve", "--gap", "2"], "solver.gap"),
        (["solve", "--gap", "tight"], "--gap"),
        (["solve", "--dispatch"], "--out"),
        (["solve", "--out", "."], "working directory"),
        (["evaluate", "."], "not a result folder"),
    ],
)
def test_bad_input_is_status_2_and_writes_nothing(tmp_path, arguments, phrase):
    done = run_here(*arguments, "--json", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert phrase in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_export_shows_its_warnings_as_it_has_no_summary(tmp_path):
    keys = ["currency=JPY", "scenarios.synthetic={hours=24, count=1}"]
    done = run_here("export", *(f"--set={key}" for key in keys), "--out", tmp_path / "plant.mps")
    assert done.returncode == 0 and "Warning: " in done.stderr and "JPY" in done.stderr


def test_help_imports_no_heavy_library():
    done = run("--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "evaluate" in done.stdout and "argparse" in done.stderr
    assert not any(
        name in done.stderr for name in ("numpy", "pydantic", "pyomo", "numba", "mpi4py")
    )


def test_one_process_needs_no_mpi_library():
    broken = {"MPI4PY_LIBMPI": "/no/such/libmpi.so"}
    probe = subprocess.run(
        [sys.executable, "-c", "from mpi4py import MPI"], env=broken, capture_output=True
    )
    assert probe.returncode != 0
    assert run_json("solve", *SMALL, env=broken)["status"] == "optimal"
    launched = run("solve", *SMALL, env=broken, ranks=2)
    assert launched.returncode == 1 and launched.stderr.count("no MPI library loads") == 1


@pytest.fixture(scope="module")
def folder_arguments(tmp_path_factory):
    random, base = np.random.default_rng(3), tmp_path_factory.mktemp("years")
    for name, count in (("a", 1), ("b", 2)):
        write_folder(
            base / name,
            price=random.normal(60, 40, (count, 72)),
            demand=random.uniform(0, 3, (count, 72)),
        )
    return ["--scenarios", base / "a", "--scenarios", base / "b", "--set", "ppa={}"]


@pytest.mark.parametrize(
    ("ranks", "variants"), [(2, [[], ["--recourse", "lp"], ["--method", "ef"]]), (4, [[]])]
)
def test_any_number_of_ranks_gives_the_same_answer(tmp_path, folder_arguments, ranks, variants):
    solve = ["solve", *folder_arguments, "--gap", 1e-7]
    outs = [tmp_path / f"run {at}" for at in range(len(variants))]
    commands = [
        [*solve, *options, "--out", out, "--dispatch"]
        for options, out in zip(variants, outs, strict=True)
    ]
    synthetic, *results = json_on_ranks(ranks, ["solve", *SMALL], *commands)
    assert synthetic["ranks"] == ranks
    alone = json_here(*solve)
    for together, out in zip(results, outs, strict=True):
        assert together["objective"] == pytest.approx(alone["objective"], rel=1e-7)
        assert together["fingerprint"] == alone["fingerprint"]
        assert len(list((out / "dispatch").iterdir())) == 3
    # Synthetic years and their plan are the same to the last digit.
    alone = json_here("solve", *SMALL)
    assert all(synthetic[key] == alone[key] for key in ("fingerprint", "design"))


def test_a_bad_file_on_one_rank_ends_all_with_one_message(tmp_path):
    write_folder(tmp_path, price=np.ones((2, 24)), demand=-np.ones((1, 24)))
    done = run("solve", "--scenarios", tmp_path, "--set", "ppa={}", ranks=2)
    assert done.returncode == 2 and done.stderr.count("is not a valid demand") == 1
