"""Two runs on one folder, runs that fail, and what killed runs leave behind."""

import errno
import fcntl
import logging
import subprocess
import sys

import pytest
from helpers import SMALL_STUDY

import h2decomp
from h2decomp import H2DecompError, InputError, load_result, solve_study
from h2decomp.common.folder_locks import holding_locks, lock_folder

OTHER = SMALL_STUDY | {"risk.beta": 0.5}


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def names(folder):
    return sorted(file.name for file in folder.iterdir())


def crash(step):
    raise H2DecompError("power cut")


def test_a_second_job_is_refused_while_the_first_runs(tmp_path):
    out, plan = tmp_path / "new" / "run", solve_study(overrides=SMALL_STUDY)
    jobs = [
        lambda: solve_study(overrides=OTHER, out=out, force=True),
        lambda: solve_study(overrides=SMALL_STUDY, out=out, resume=True),
        lambda: h2decomp.operate_plant(plan, out=out, force=True),
        lambda: h2decomp.finance_plant(plan, out=out, force=True),
        lambda: h2decomp.describe_scenarios(tmp_path, out=out, force=True),
    ]

    def intrude(step):
        while jobs:
            with pytest.raises(InputError, match="another run is writing it"):
                jobs.pop()()

    result = solve_study(overrides=SMALL_STUDY, out=out, on_step=intrude)
    assert not jobs and load_result(out) == result
    assert names(out.parent) == ["run"]


def test_a_lock_ends_with_its_process(tmp_path):
    script = (
        "import pathlib, sys\n"
        "from h2decomp.common.folder_locks import holding_locks, lock_folder\n"
        "with holding_locks():\n"
        "    print(lock_folder(pathlib.Path(sys.argv[1])), flush=True)\n"
        "    input()\n"
    )
    command, pipe = [sys.executable, "-c", script, tmp_path / "run"], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as holder:
        assert holder.stdout.readline() == "True\n"
        with holding_locks(), pytest.raises(InputError, match="another run"):
            lock_folder(tmp_path / "run")
        holder.kill()
    with holding_locks():
        assert lock_folder(tmp_path / "run")
    assert names(tmp_path) == []


def test_a_forced_run_that_is_refused_leaves_the_old_folder_whole(tmp_path):
    out = tmp_path / "run"
    solve_study(overrides=SMALL_STUDY, out=out)
    before = contents(out)
    unbounded = {"ppa.wind_coast.price_per_mwh": 1, "ppa.wind_coast.size_mwp.max": float("inf")}
    with pytest.raises(InputError, match="unbounded"):
        solve_study(overrides=SMALL_STUDY | unbounded, out=out, force=True)
    assert contents(out) == before and names(tmp_path) == ["run"]


@pytest.mark.parametrize("resumed", [SMALL_STUDY, OTHER])
def test_after_a_forced_run_dies_either_run_can_be_resumed(tmp_path, resumed):
    out = tmp_path / "run"
    solve_study(overrides=SMALL_STUDY, out=out)
    before = contents(out)
    with pytest.raises(H2DecompError, match="power cut"):
        solve_study(overrides=OTHER, out=out, force=True, on_step=crash)
    with pytest.raises(InputError, match=r"risk\.beta was 0\.5 and is 0\.1"):
        solve_study(overrides=OTHER | {"risk.beta": 0.1}, out=out, resume=True)
    assert contents(out) == before
    result = solve_study(overrides=resumed, out=out, resume=True)
    assert any("Going on" in note for note in result.notes)
    assert result.objective == pytest.approx(solve_study(overrides=resumed).objective, rel=2e-4)
    assert names(tmp_path) == ["run"] and names(out) == sorted(before)


def test_the_next_run_clears_what_a_killed_run_left(tmp_path):
    out = tmp_path / "run"
    first = solve_study(overrides=SMALL_STUDY, out=out)
    out.rename(tmp_path / ".run.0123abcd.replaced")
    for name in (".run.0123abcd.partial", ".run2.0123abcd.partial"):
        (tmp_path / name / "dispatch").mkdir(parents=True)
    with pytest.raises(InputError, match="already holds a result"):
        solve_study(overrides=OTHER, out=out)
    assert load_result(out) == first
    assert names(tmp_path) == [".run2.0123abcd.partial", "run"]


def test_without_locks_a_run_goes_on_and_only_names_leftovers(tmp_path, monkeypatch, caplog):
    def unsupported(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    (tmp_path / ".run.0123abcd.partial").mkdir()
    with caplog.at_level(logging.INFO, "h2decomp"):
        assert solve_study(overrides=SMALL_STUDY, out=tmp_path / "run").status == "optimal"
    assert ".run.0123abcd.partial is from another run" in caplog.text
    assert names(tmp_path) == [".run.0123abcd.partial", "run"]
