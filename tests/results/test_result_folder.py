import csv
import errno
import json
import os
import shutil

import numpy as np
import pytest
from helpers import SMALL_STUDY

from h2decomp import H2DecompError, InputError, load_result, solve_study


def solve(out, overrides=None, **options):
    return solve_study(overrides=SMALL_STUDY | (overrides or {}), out=out, **options)


def rows(file):
    with file.open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def test_a_result_opens_whole_and_its_dispatch_gives_its_costs(tmp_path):
    result = solve(tmp_path / "deep" / "run", dispatch=True)
    folder = (tmp_path / "deep" / "run").rename(tmp_path / "moved")
    assert load_result(folder) == result
    assert len(rows(folder / "convergence.csv")) == result.iterations
    for row in rows(folder / "scenarios.csv"):
        hours = np.genfromtxt(
            folder / "dispatch" / f"scenario_{row['scenario']}.csv", delimiter=",", names=True
        )
        bought = hours["price_per_mwh"] @ hours["day_ahead_mw"] * 8760 / 168
        assert bought == pytest.approx(float(row["day_ahead_cost"]), abs=0.01)
    assert list((tmp_path / "deep").iterdir()) == []


def test_a_result_is_replaced_only_when_asked(tmp_path):
    first = solve(tmp_path / "run")
    with pytest.raises(InputError, match="--force"):
        solve(tmp_path / "run", {"risk.beta": 0})
    assert load_result(tmp_path / "run") == first
    second = solve(tmp_path / "run", {"risk.beta": 0}, force=True)
    assert load_result(tmp_path / "run") == second != first
    assert [entry.name for entry in tmp_path.iterdir()] == ["run"]


@pytest.mark.parametrize("name", ["thesis.docx", "dispatch/mine.xlsx"])
def test_force_never_removes_the_users_own_files(tmp_path, name):
    solve(tmp_path / "run", dispatch=True)
    (tmp_path / "run" / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        solve(tmp_path / "run", force=True)
    assert (tmp_path / "run" / name).read_text() == "mine"


def test_a_full_disk_leaves_the_old_result(tmp_path, monkeypatch):
    first = solve(tmp_path / "run")

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(H2DecompError, match="No space left"):
        solve(tmp_path / "run", {"risk.beta": 0}, force=True)
    assert load_result(tmp_path / "run") == first
    assert [entry.name for entry in tmp_path.iterdir()] == ["run"]


def test_a_result_that_arrives_meanwhile_is_kept_and_so_is_ours(tmp_path):
    def rival(step):
        """A copy heeds no lock, and nor does a run on a file system without locks."""
        if step.iteration == 1:
            solve(tmp_path / "elsewhere", {"name": "rival"})
            shutil.copytree(tmp_path / "elsewhere", tmp_path / "run", dirs_exist_ok=True)
            shutil.rmtree(tmp_path / "elsewhere")

    with pytest.raises(InputError, match="This run's result is in"):
        solve(tmp_path / "run", {"name": "ours"}, on_step=rival)
    assert [load_result(folder).name for folder in sorted(tmp_path.iterdir())] == ["rival", "ours"]


def test_names_stay_text_in_spreadsheets(tmp_path):
    years = tmp_path / "years"
    years.mkdir()
    for series in ("price", "demand"):
        (years / f"{series}.csv").write_text("=1+1,@b\n1,2\n3,4\n")
    solve(tmp_path / "run", {"ppa": {}}, scenarios=years)
    assert [row["name"] for row in rows(tmp_path / "run" / "scenarios.csv")] == ["'=1+1", "'@b"]
    assert load_result(tmp_path / "run").scenarios[0].name == "=1+1"


@pytest.mark.parametrize(
    ("damage", "phrase"),
    [
        (lambda text: text[:100], "damaged"),
        (lambda text: json.dumps(json.loads(text) | {"design": 3}), "damaged .design"),
        (lambda text: json.dumps(json.loads(text) | {"format_version": 9}), "Upgrade"),
    ],
)
def test_a_damaged_or_newer_result_is_refused(tmp_path, damage, phrase):
    solve(tmp_path / "run")
    file = tmp_path / "run" / "result.json"
    file.write_text(damage(file.read_text()))
    with pytest.raises(InputError, match=phrase):
        load_result(tmp_path / "run")
