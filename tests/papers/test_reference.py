"""The French case against answers that were worked out apart from this project."""

import subprocess
import sys

import pytest
from helpers import FRANCE, ROOT, SHARED, run_json


def folders(names):
    kinds = {"IS": "In-Sample Set", "TS": "Out-of-Sample Set"}
    return [
        SHARED / "data" / "france" / f"{kinds[name[:2]]} {name[3:]}" for name in names.split("+")
    ]


@pytest.mark.slow
def test_one_command_prints_the_papers_tables_and_meets_the_reference(shared):
    script, reference = ROOT / "scripts" / "palmer_tables.py", shared / "reference" / "france.csv"
    command = [sys.executable, script, shared / "data" / "france", "--reference", reference]
    tables, checks = subprocess.check_output(command, text=True).split("Against the reference\n")
    assert all(f"Table {number}" in tables for number in range(6, 13))
    unmet = [line.split()[0] for line in checks.splitlines() if not line.endswith("  met")]
    assert (len(checks.splitlines()), unmet) == (20, [])


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [None, 2])
def test_the_main_job_from_the_command_line(shared, tmp_path, ranks):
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
