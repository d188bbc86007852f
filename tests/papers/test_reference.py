"""The French case against answers that were worked out apart from this project."""

import csv
from functools import partial

import pytest
from helpers import FRANCE, SHARED, run_json
from in_process import json_here
from reproducing import inputs_of, tables_of

from h2decomp.papers import palmer
from h2decomp.scenarios.loading import load_scenarios, source_of


def folders(names):
    kinds = {"IS": "In-Sample Set", "TS": "Out-of-Sample Set"}
    return [
        SHARED / "data" / "france" / f"{kinds[name[:2]]} {name[3:]}" for name in names.split("+")
    ]


@pytest.mark.slow
def test_the_papers_policies_meet_the_reference(shared, tmp_path, monkeypatch):
    """Reading the workbooks takes longer than solving, so both efficiencies share what was read."""
    read = {}

    def load_once(study, ranks, is_test):
        if (key := source_of(study, is_test)) not in read:
            read[key] = load_scenarios(study, ranks, is_test)
        return read[key]

    monkeypatch.setattr("h2decomp.planning.study_variants.load_scenarios", load_once)
    for efficiency in (0.532, 0.56):
        assert_meets_the_reference(shared, tmp_path, efficiency)
    assert len(read) == 6


def assert_meets_the_reference(shared, tmp_path, efficiency):
    inputs = inputs_of(palmer, shared / "data", tmp_path, {"electrolyser.efficiency": efficiency})
    comparison = palmer.compare(inputs)
    points = {point.name: point for point in comparison.points}
    with (shared / "reference" / "france.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if float(row["efficiency"]) == efficiency]
    assert len(rows) == 10
    for row in rows:
        plan, lcoh = (point := points[row["policy"]]).planning, point.tests[row["tested_on"]].lcoh
        assert plan.objective == pytest.approx(float(row["objective_eur"]), rel=1e-6), row
        for key in ("electrolyser_mw", "storage_mwh", "storage_mw"):
            assert plan.design[key] == pytest.approx(float(row[key]), rel=0.02), row
        assert lcoh.mean == pytest.approx(float(row["test_lcoh_mean"]), abs=0.02), row
        assert lcoh.worst == pytest.approx(float(row["test_lcoh_worst"]), abs=0.05), row
    tables = tables_of(palmer.page_of(comparison))
    assert {f"table_{number}" for number in (2, *range(6, 13))} <= set(tables)
    if efficiency == 0.532:
        sizes, hedges = tables["table_6"].drop("S_b0(NA)"), tables["table_7"]
        assert sizes.iloc[:, 1::2].values == pytest.approx(sizes.iloc[:, ::2].values, rel=0.03)
        assert hedges.iloc[:, -1].values == pytest.approx(hedges.iloc[:, -2].values, abs=0.045)
        shares = tables["table_12"].iloc[:, 4:]
        assert shares.iloc[:, 1::2].values == pytest.approx(shares.iloc[:, ::2].values, abs=1.5)


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [None, 2])
def test_the_main_job_from_the_command_line(shared, tmp_path, ranks):
    [planning], [testing] = folders("IS_2"), folders("TS_1")
    out = tmp_path / "run"
    command = partial(run_json, ranks=ranks) if ranks else json_here
    solved = command("solve", FRANCE, "--scenarios", planning, "--gap", 1e-6, "--out", out)
    assert solved["objective"] == pytest.approx(3_011_466, rel=1e-6)
    assert (solved["status"], solved["recourse"], solved["synthetic"]) == (
        "optimal",
        "kernel",
        False,
    )
    tested = command("evaluate", out, "--scenarios", testing)
    assert tested["lcoh"]["mean"] == pytest.approx(5.618, abs=0.02)
    assert tested["notes"] == ["da_TS_1.xlsx: ignored column W, column X: no header."]
