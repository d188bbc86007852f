"""The French case against answers that were worked out apart from this project."""

import csv
import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import FRANCE, ROOT, SHARED, run_json, solve_problem

import h2decomp
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.planning import setup
from h2decomp.plant.kernel.pricing import Pricing
from h2decomp.plant.recourse import make_recourse
from h2decomp.scenarios.folders import reading as folder_reading
from h2decomp.solve.problem import Cut

NO_RESALE = {"market.resale": False}
cached_read_table = cache(folder_reading.read_table)


@pytest.fixture(autouse=True)
def read_each_workbook_once(shared, monkeypatch):
    monkeypatch.setattr(folder_reading, "read_table", cached_read_table)


def folders(names):
    kinds = {"IS": "In-Sample Set", "TS": "Out-of-Sample Set"}
    return [
        SHARED / "data" / "france" / f"{kinds[name[:2]]} {name[3:]}" for name in names.split("+")
    ]


def reference_rows(policy, efficiency):
    with (SHARED / "reference" / "france.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    return [
        row for row in rows if (row["policy"], float(row["efficiency"])) == (policy, efficiency)
    ]


def solve(row, overrides):
    settings = {"electrolyser.efficiency": float(row["efficiency"]), "solver.gap": 1e-7}
    return h2decomp.solve_study(
        FRANCE, scenarios=folders(row["planned_on"]), overrides=overrides | settings
    )


def assert_sizes_and_test_lcoh(result, row):
    for size in ("electrolyser_mw", "storage_mwh", "storage_mw"):
        assert result.design[size] == pytest.approx(float(row[size]), rel=0.02)
    lcoh = h2decomp.evaluate_plan(result, scenarios=folders(row["tested_on"])).lcoh
    assert lcoh.mean == pytest.approx(float(row["test_lcoh_mean"]), abs=0.02)
    assert lcoh.worst == pytest.approx(float(row["test_lcoh_worst"]), abs=0.05)


def test_one_command_prints_the_papers_tables_and_meets_the_reference(shared):
    script, reference = ROOT / "scripts" / "palmer_tables.py", shared / "reference" / "france.csv"
    command = [sys.executable, script, shared / "data" / "france", "--reference", reference]
    tables, checks = subprocess.check_output(command, text=True).split("Against the reference\n")
    assert all(f"Table {number}" in tables for number in range(6, 13))
    unmet = [line.split()[0] for line in checks.splitlines() if not line.endswith("  met")]
    assert (len(checks.splitlines()), unmet) == (20, ["S_b0.9(NA)"] * 2)


@pytest.mark.parametrize(("efficiency", "strict_optimum"), [(0.56, 3_499_327), (0.532, 3_663_380)])
def test_the_risk_averse_reference_without_resale_is_a_plan_that_cannot_be_run(
    efficiency, strict_optimum
):
    """Its objective is that of letting futures go unused at 100,000 EUR/MWh, and some do."""
    [row] = reference_rows("S_b0.9(NA)", efficiency)
    strict = solve(row, NO_RESALE)
    assert strict.objective == pytest.approx(strict_optimum, rel=1e-6)
    assert_sizes_and_test_lcoh(strict, row)

    plant = setup.load_plant(strict.study, Ranks(), Notes())
    kernel = make_recourse(plant, "kernel", print)

    class Penalised:
        def cut(self, scenario, design):
            rules, fixed = Pricing(1.0, 1e5), kernel._take_or_pay[scenario]
            priced = kernel._passes.run(plant.scenarios.held[scenario], design, rules, False)
            return Cut(priced.cost + fixed @ design, priced.constant, priced.slope + fixed)

    penalised = solve_problem(setup.problem_of(plant, Penalised()), 1e-7)
    assert penalised.log[-1].objective == pytest.approx(float(row["objective_eur"]), rel=1e-6)

    plant.scenarios = replace(plant.scenarios, held={1: plant.scenarios.held[1]})
    lp = make_recourse(plant, "lp", print)
    assert lp.cut(1, penalised.design).cost == np.inf
    cost = lp.cut(1, plant.vector(strict.design)).cost
    assert cost == pytest.approx(strict.scenarios[1].operating_cost, rel=1e-8)


@pytest.mark.parametrize("ranks", [None, 2])
def test_the_main_job_from_the_command_line(tmp_path, ranks):
    [planning], [testing] = folders("IS_2"), folders("TS_1")
    out = tmp_path / "run"
    solved = run_json(
        "solve", FRANCE, "--scenarios", planning, "--gap", 1e-6, "--out", out, ranks=ranks
    )
    assert solved["objective"] == pytest.approx(3_011_466, rel=1e-6)
    assert (solved["status"], solved["recourse"], solved["synthetic"]) == (
        "optimal",
        "kernel",
        False,
    )
    tested = run_json("evaluate", out, "--scenarios", testing, ranks=ranks)
    assert tested["lcoh"]["mean"] == pytest.approx(5.618, abs=0.02)
    assert tested["notes"] == ["da_TS_1.xlsx: ignored column W, column X: no header."]
