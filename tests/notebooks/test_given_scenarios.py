"""Studies as dicts and scenarios as tables in memory behave as their files do."""

import copy
import gc
import pickle
import re
import shutil
import subprocess
import sys
import weakref
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import BIN, run_json
from in_memory import STUDY, frames

import h2decomp
from h2decomp import InputError


def as_folder(tables, folder):
    folder.mkdir()
    for name, frame in tables.items():
        frame.to_csv(folder / f"{name}.csv", index_label="time")
    return folder


def problems_of(study, scenarios):
    with pytest.raises(InputError) as refusal:
        h2decomp.solve_study(study, scenarios=scenarios)
    return refusal.value.problems


def test_frames_arrays_and_files_give_the_same_plan(tmp_path):
    tables, study = frames(), copy.deepcopy(STUDY)
    given = h2decomp.solve_study(study, scenarios=tables)
    read = h2decomp.solve_study(study, scenarios=as_folder(tables, tmp_path / "years"))
    arrays = h2decomp.solve_study(study, scenarios={k: v.to_numpy() for k, v in tables.items()})
    assert given.status == "optimal" and not given.synthetic and study == STUDY
    assert given.fingerprint == read.fingerprint == arrays.fingerprint
    assert given.design == read.design == arrays.design
    assert [one.name for one in given.scenarios] == ["a", "b", "c", "d"]
    assert arrays.scenarios[0].name == "scenario 1"


def with_cell(name, value):
    def spoil(tables):
        tables[name] = tables[name].astype(object if isinstance(value, str) else float)
        tables[name].iloc[4, 1] = value

    return spoil


@pytest.mark.parametrize(
    "spoil, cause",
    [
        (with_cell("price", np.nan), "row 5, column C (b): a gap"),
        (with_cell("price", "dear"), "'dear' is not a number"),
        (with_cell("ppa_wind", 35.0), "35 is not a valid capacity factor"),
        (with_cell("demand", -1.0), "-1 is not a valid demand"),
        (lambda t: t.update(demand=0 * t["demand"]), "is zero in every hour"),
        (lambda t: t.update(demand=t["demand"].iloc[:48]), "has 48 hours by 4 scenarios"),
        (lambda t: t.update(price=t["price"].drop(t["price"].index[9])), "hours are missing"),
        (lambda t: t.update(wind=t.pop("ppa_wind")), "the capacity factor is missing"),
    ],
)
def test_a_fault_gets_the_message_that_it_gets_in_a_file(spoil, cause, tmp_path):
    spoil(tables := frames())
    given = problems_of(STUDY, tables)
    read = problems_of(STUDY, folder := as_folder(tables, tmp_path / "years"))
    assert len(given) == 1 and cause in given[0]
    # A file counts its header as a row.
    in_file = re.sub(r"row (\d+)", lambda row: f"row {int(row[1]) - 1}", read[0])
    assert re.sub(r"<tables \w+>", str(folder), given[0]) == in_file.replace(".csv", "")


@pytest.mark.parametrize(
    "scenarios, cause",
    [
        ({}, "the dict is empty"),
        (frames()["price"], "Give a dict of tables"),
        ({"price": 50}, "is a int"),
        ({"price": "prices.csv"}, "is a str"),
        ({"price": [[1, 2], [3]]}, "rows differ in length"),
        ({"price": np.ones((2, 3, 4))}, "has 3 dimensions"),
        ({"price": np.ones((3, 8760))}, "Transpose it"),
        ({"price": frames()["price"].stack()}, "several levels"),
        ({"../price": np.ones(24)}, "not the name of a series"),
        ({"price": np.ones(24), "Price": np.ones(24)}, "given twice"),
        (frames() | {"price": pd.DataFrame()}, "holds no table"),
        (frames() | {"weights": [1, 2]}, "has 2 weights for 4 scenarios"),
    ],
)
def test_what_is_no_table_is_refused(scenarios, cause):
    assert cause in problems_of(STUDY, scenarios)[0]


def test_a_dict_is_checked_like_a_study_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study.toml").write_text("risk.betta = 0.5\nstorage.capex_per_kg = 500")
    [read] = problems_of("study.toml", None)
    assert problems_of({"risk": {"betta": 0.5}}, None) == (read.replace(".toml, line 1", ""),)
    study = h2decomp.load_study({"storage": {"capex_per_kg": 500}, "scenarios": {"paths": "a"}})
    assert study.storage.capex_per_mwh == pytest.approx(500 * study.offtake.kg_per_mwh)
    assert study.scenarios.paths == [str(tmp_path / "a")]
    assert "is a list" in problems_of([], None)[0]


def test_the_index_is_the_calendar_and_weights_count():
    monthly = STUDY | {"green": {"matching": "monthly", "subsidy": 90}}
    tables = frames(start="2023-01-30") | {"weights": [1, 1, 2, 4]}
    result = h2decomp.solve_study(monthly, scenarios=tables)
    assert list(result.tables["scenarios"]["probability"]) == [0.125, 0.125, 0.25, 0.5]
    assert (result.dispatch("a").index == tables["price"].index).all()
    undated = {name: np.asarray(table) for name, table in tables.items()}
    assert "has no timestamps" in problems_of(monthly, undated)[0]


def test_a_result_keeps_a_copy_of_the_tables_for_as_long_as_it_lives():
    tables = frames(seed=7)
    result, prices = h2decomp.solve_study(STUDY, scenarios=tables), tables["price"]["a"].tolist()
    tables["price"].iloc[:] = 0.0
    del tables
    gc.collect()
    assert result.dispatch("a")["price_per_mwh"].tolist() == prices
    again = h2decomp.evaluate_plan(result)
    assert again.fingerprint == result.fingerprint and "flatters" in " ".join(again.warnings)
    held, pickled = weakref.ref(result.study.scenarios.paths[0]), pickle.dumps(result)
    del result, again
    gc.collect(), gc.collect()
    assert held() is None
    with pytest.raises(InputError, match="given in memory, and this process does not have them"):
        pickle.loads(pickled).dispatch("a")


@pytest.mark.slow
def test_a_saved_result_holds_its_tables_through_moving_and_resuming(tmp_path):
    rough = {"solver.gap": 0.1}
    first = h2decomp.solve_study(STUDY, scenarios=frames(), overrides=rough, out=tmp_path / "a")
    shutil.move(tmp_path / "a", folder := tmp_path / "b")
    resumed = run_json("solve", folder, "--gap", "1e-7", "--out", folder, "--resume")
    assert resumed["fingerprint"] == first.fingerprint and resumed["gap"] <= 1e-7
    assert f"Going on from iteration {first.iterations}." in resumed["notes"]
    assert h2decomp.evaluate_plan(folder).fingerprint == first.fingerprint
    assert "dispatch" in h2decomp.build_report(folder).figures
    assert (h2decomp.load_result(folder).dispatch(0).index == frames()["price"].index).all()
    h2decomp.solve_study(STUDY, scenarios=frames(), out=folder, resume=True)
    with pytest.raises(InputError, match="price"):
        h2decomp.solve_study(STUDY, scenarios=frames(seed=1), out=folder, resume=True)


def test_the_other_jobs_take_tables(tmp_path):
    sweep = h2decomp.sweep_study(
        STUDY, {"risk.beta": [0, 0.5]}, scenarios=frames(), test=frames(1), out=tmp_path / "sweep"
    )
    plan = h2decomp.solve_study(STUDY, scenarios=frames())
    test = h2decomp.evaluate_plan(plan, scenarios=frames(1))
    row = h2decomp.load_result(tmp_path / "sweep").tables["points"].loc["risk.beta=0.5"]
    assert row["objective"] == pytest.approx(plan.objective, rel=1e-6)
    assert sweep.points[1].tests["test"].fingerprint == test.fingerprint != plan.fingerprint
    assert len(list((tmp_path / "sweep").glob("given-scenarios/*/price.parquet"))) == 2
    assert h2decomp.export_mps(STUDY, tmp_path / "plant.mps", scenarios=frames()).is_file()
    weeks = frames(hours=672, start="2023-01-02")
    [made] = h2decomp.generate_scenarios(sources=weeks, count=6, out=tmp_path / "many").sets
    assert (made.scenarios, made.hours) == (6, 672)
    [few] = h2decomp.reduce_scenarios(weeks, count=2, out=tmp_path / "few").sets
    assert few.scenarios == 2
    described = h2decomp.describe_scenarios(weeks)
    assert described.series["price"].mean == pytest.approx(weeks["price"].to_numpy().mean())


@pytest.mark.slow
def test_a_plan_on_tables_is_operated_and_needs_its_first_folder_no_more(tmp_path):
    phased = STUDY | {"phase": {"early": {"years": 5}, "late": {"years": 15, "expand": True}}}
    h2decomp.solve_study(phased, scenarios=frames(), out=tmp_path / "plan")
    one_year = {name: table[["a"]] for name, table in frames(1).items()}
    operated = h2decomp.operate_plant(tmp_path / "plan", scenarios=one_year, out=tmp_path / "run")
    h2decomp.evaluate_plan(tmp_path / "plan", out=tmp_path / "test")
    shutil.rmtree(tmp_path / "plan")
    financing = h2decomp.finance_plant(tmp_path / "run", overrides={"offtake.price_per_kg": 7})
    assert financing.operation.fingerprint == operated.fingerprint
    prices = h2decomp.load_result(tmp_path / "test").dispatch("late: b")["price_per_mwh"]
    assert prices.tolist() == frames()["price"]["b"].tolist()


def test_a_study_as_a_dict_is_operated():
    sizes = {"size_mw": 5}
    built = {"electrolyser": sizes, "grid": sizes, "storage": {"size_mwh": 10, "size_mw": 2}}
    one_year = {name: frames()[name][["a"]] for name in ("price", "demand")}
    assert h2decomp.operate_plant(built, scenarios=one_year).design["electrolyser_mw"] == 5


ON_RANKS = """
import sys, h2decomp
from in_memory import STUDY, frames
from mpi4py import MPI

result = h2decomp.solve_study(STUDY, scenarios=frames(), out=sys.argv[1])
assert h2decomp.evaluate_plan(result).fingerprint == result.fingerprint
if MPI.COMM_WORLD.rank == 1:
    assert len(result.dispatch("a")) == 72
try:
    h2decomp.solve_study(STUDY, scenarios=frames(MPI.COMM_WORLD.rank))
except h2decomp.InputError as error:
    print(error)
"""


@pytest.mark.slow
def test_ranks_share_out_the_tables_and_refuse_different_ones(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent), prepend=":")
    command = [BIN / "mpiexec", "-n", "2", sys.executable, "-c", ON_RANKS, tmp_path / "run"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0 and done.stdout.count("differ between the MPI ranks") == 2, done
    stored, alone = (
        h2decomp.load_result(tmp_path / "run"),
        h2decomp.solve_study(STUDY, scenarios=frames()),
    )
    assert stored.ranks == 2 and stored.objective == pytest.approx(alone.objective, rel=1e-9)
