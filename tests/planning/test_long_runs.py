"""Checkpoints, signals and failures, with real processes and a real mpiexec."""

import errno
import json
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from helpers import (
    BIN,
    LONG,
    SMALL,
    SMALL_STUDY,
    command_line,
    run,
    run_json,
    wait_for,
    write_folder,
)

from h2decomp import H2DecompError, InputError, Study, load_result, solve_study
from h2decomp.common.processes import kill_with_children
from h2decomp.solve.runtime import checkpoint

pytestmark = pytest.mark.slow

PH = ("--method", "ph")


@pytest.fixture(scope="module")
def optimum():
    return run_json("solve", *LONG)


@pytest.fixture
def start(tmp_path):
    started = []

    def launch(*arguments, ranks=None):
        command = command_line(
            "solve", "--out", tmp_path / "run", "--json", *arguments, ranks=ranks
        )
        started.append(
            psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        )
        return started[-1]

    yield launch
    for process in started:
        kill_with_children(process)
        process.communicate()


@pytest.mark.parametrize(
    ("before", "after", "delay_s"), [(None, 2, 0.0), (2, None, 0.8), (2, 3, 0.3)]
)
def test_resume_after_kill_9_on_other_ranks(tmp_path, start, optimum, before, after, delay_s):
    process = start(*LONG, ranks=before)
    wait_for((tmp_path / "run" / "checkpoint.npz").exists)
    time.sleep(delay_s)
    kill_with_children(process)
    process.wait()
    result = run_json("solve", *LONG, "--out", tmp_path / "run", "--resume", ranks=after)
    assert any("Going on" in note for note in result["notes"])
    assert result["objective"] == pytest.approx(optimum["objective"], rel=2e-8)


@pytest.mark.parametrize(
    ("number", "ranks", "method"),
    [
        (signal.SIGINT, None, ()),
        (signal.SIGTERM, None, PH),
        (signal.SIGTERM, 2, ()),
        (signal.SIGINT, 2, ()),
        (signal.SIGUSR1, 3, PH),
    ],
)
def test_a_signal_leaves_the_best_plan_its_true_gap_and_status_3(
    tmp_path, start, optimum, number, ranks, method
):
    process = start(*LONG, *method, ranks=ranks)
    wait_for((tmp_path / "run" / "checkpoint.npz").exists)
    process.send_signal(number)
    _, errors = process.communicate(timeout=60)
    assert process.returncode == 3, errors
    result = load_result(tmp_path / "run")
    assert result.status == "interrupted"
    assert result.lower_bound <= optimum["objective"] <= result.objective
    assert result.gap == pytest.approx(1 - result.lower_bound / result.objective)


def test_the_extensive_form_stopped_early_has_a_plan_and_claims_no_bound():
    result = run_json("solve", *SMALL, "--method", "ef", "--time-limit", 1e-6, status=3)
    assert (result["status"], result["lower_bound"], result["gap"]) == ("time_limit", None, None)
    costs = [scenario["operating_cost"] for scenario in result["scenarios"]]
    assert result["objective"] == pytest.approx(
        result["design_cost"] + 0.1 * np.mean(costs) + 0.9 * max(costs)
    )


@pytest.mark.parametrize("method", ["benders", "ph"])
def test_a_resumed_run_keeps_what_was_learnt(tmp_path, method):
    def solve(gap, **options):
        return solve_study(
            overrides=SMALL_STUDY | {"solver.method": method, "solver.gap": gap}, **options
        )

    whole, first = solve(1e-6), solve(1e-3, out=tmp_path / "run", resume=True)
    assert "starts afresh" in first.notes[-1]
    second = solve(1e-6, out=tmp_path / "run", resume=True)
    assert second.convergence[: first.iterations] == first.convergence
    assert second.iterations - first.iterations < 0.75 * whole.iterations
    assert second.objective == pytest.approx(whole.objective, rel=1e-6)


def test_hedging_resumes_from_spokes_to_one_process_and_back(tmp_path):
    common = ("solve", *SMALL, *PH, "--out", tmp_path / "run", "--resume")
    gaps = [
        run_json(*common, "--gap", gap, ranks=ranks)["gap"]
        for gap, ranks in ((0.1, 3), (1e-2, None), (1e-4, 3))
    ]
    assert gaps[2] <= 1e-4 < gaps[1] <= 1e-2


def test_resume_refuses_a_changed_study_or_data_and_names_the_change(tmp_path):
    prices = np.random.default_rng(0).normal(60, 30, (3, 24))
    years = write_folder(tmp_path / "years", price=prices, demand=np.ones((3, 24)))

    def solve(folder=years, resume=True, **overrides):
        return solve_study(
            Study(), scenarios=folder, overrides=overrides, out=tmp_path / "run", resume=resume
        )

    first = solve()
    with pytest.raises(InputError, match=r"risk\.beta was 0\.9 and is 0\.5"):
        solve(**{"risk.beta": 0.5})
    prices[1, 5] += 0.01
    with pytest.raises(InputError, match="the data changed: price, scenario 2"):
        solve(write_folder(tmp_path / "edited", price=prices, demand=np.ones((3, 24))))
    assert load_result(tmp_path / "run") == first
    assert solve(years.rename(tmp_path / "moved"), name="Renamed").status == "optimal"

    file = tmp_path / "run" / "checkpoint.npz"
    file.write_bytes(file.read_bytes()[:300])
    with pytest.raises(InputError, match="damaged"):
        solve(tmp_path / "moved")


def test_the_order_of_the_parks_is_part_of_the_data(tmp_path):
    study = solve_study(overrides=SMALL_STUDY, out=tmp_path / "run").study
    reordered = dict(reversed(study.model_dump(exclude_none=True)["ppa"].items()))
    with pytest.raises(InputError, match="the data changed"):
        solve_study(study, overrides={"ppa": reordered}, out=tmp_path / "run", resume=True)


def test_an_unfinished_run_is_neither_overwritten_nor_evaluated(tmp_path):
    def crash(step):
        raise H2DecompError("power cut")

    with pytest.raises(H2DecompError, match="power cut"):
        solve_study(overrides=SMALL_STUDY, out=tmp_path / "run", on_step=crash)
    with pytest.raises(InputError, match=r"unfinished run.*--resume"):
        solve_study(overrides=SMALL_STUDY, out=tmp_path / "run")
    with pytest.raises(InputError, match="not finished"):
        load_result(tmp_path / "run")


def test_an_infeasible_study_leaves_no_folder(tmp_path):
    impossible = {"market.resale": False, "futures.size_mwh.base_y": 1e6}
    with pytest.raises(InputError, match="infeasible"):
        solve_study(overrides=SMALL_STUDY | impossible, out=tmp_path / "run")
    assert list(tmp_path.iterdir()) == []


def test_a_checkpoint_that_cannot_be_written_leaves_the_last_one(tmp_path, monkeypatch):
    solve_study(overrides=SMALL_STUDY | {"solver.gap": 0.1}, out=tmp_path / "run")

    def half_written(stream, **_):
        stream.write(b"PK")
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(checkpoint.np, "savez", half_written)
        with pytest.raises(H2DecompError, match="No space left"):
            solve_study(overrides=SMALL_STUDY, out=tmp_path / "run", resume=True)
    assert solve_study(overrides=SMALL_STUDY, out=tmp_path / "run", resume=True).status == "optimal"


FAULTY = """
import errno, os, sys, time
import numpy
from h2decomp.cli.main import main
from h2decomp.common.launch import world
from h2decomp.solve.lp import highs
from h2decomp.solve.mpisppy import wheel

fault, rank = sys.argv[1], int(sys.argv[2])
calls, real_run = [], highs.run

def full(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")

def failing_run(solver):
    calls.append(real_run(solver))
    return highs.Outcome.kSolveError if len(calls) > 12 and solver.getNumCol() > 500 else calls[-1]

def bug(*_):
    raise ZeroDivisionError("a bug")

if world().rank == rank:
    if fault == "solve":
        highs.run = failing_run
    elif fault == "disk":
        numpy.savetxt = numpy.savez = full
    elif fault == "bug":
        wheel.spin = bug
raise SystemExit(main(sys.argv[3:]))
"""


@pytest.mark.parametrize(
    ("fault", "rank", "ranks", "method", "phrase"),
    [
        ("solve", 1, 2, "benders", "The model is saved in"),
        ("solve", 0, 3, "ph", "no usable answer"),
        ("solve", 1, 3, "ph", "no usable answer"),
        ("solve", 2, 3, "ph", "no usable answer"),
        ("disk", 0, 2, "benders", "checkpoint.npz: cannot be written"),
        ("disk", 1, 2, "benders", "No space left"),
        ("bug", 1, 2, "benders", "a bug"),
    ],
)
def test_a_fault_on_one_rank_ends_all_with_one_message(
    tmp_path, fault, rank, ranks, method, phrase
):
    arguments = [
        "solve",
        *SMALL,
        "--recourse",
        "lp",
        "--method",
        method,
        "--out",
        "run",
        "--dispatch",
        "--json",
    ]
    command = [BIN / "mpiexec", "-n", ranks, sys.executable, "-c", FAULTY, fault, rank, *arguments]
    done = subprocess.run(
        list(map(str, command)), cwd=tmp_path, capture_output=True, text=True, timeout=120
    )
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.count("Error: ") - done.stderr.count("ZeroDivisionError: ") == 1, done.stderr
    assert phrase in done.stderr and "Traceback" not in done.stderr
    assert not (tmp_path / "run" / "result.json").exists()


def test_the_hub_waits_for_slow_spokes_and_does_not_call_it_a_stall():
    slowed = (
        "import time; from h2decomp.cli.main import main\n"
        "from h2decomp.solve.mpisppy import spokes\n"
        "real, naps = spokes._Spoke.news, [8]\n"
        "spokes._Spoke.news = lambda *given: time.sleep(naps.pop()) or real(*given)\n"
        "raise SystemExit(main())"
    )
    farmer = ["solve", "mpisppy.tests.examples.farmer", "--count", "3", *PH]
    command = [BIN / "mpiexec", "-n", "3", sys.executable, "-c", slowed, *farmer]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_bad_scenario_on_one_rank_stops_the_others_mid_work(tmp_path):
    (tmp_path / "slow.py").write_text(
        "import pathlib, time\n"
        "from mpisppy.tests.examples import farmer\n"
        "def scenario_creator(name):\n"
        "    pathlib.Path(name).touch()\n"
        "    time.sleep(0.2)\n"
        "    return {}['price'] if name == 'scen201' else farmer.scenario_creator(name)\n"
    )
    done = run("solve", "slow.py", "--count", 400, ranks=2, cwd=tmp_path)
    assert done.returncode == 2
    assert (
        done.stderr
        == "Error: slow.py, line 6: scenario_creator failed for scen201: KeyError: 'price'\n"
    )
    assert len(list(tmp_path.glob("scen*"))) < 100


@pytest.mark.parametrize(
    ("ranks", "options"), [(3, PH), (4, PH), (6, PH), (3, ("--set", "solver.spokes=true")), (2, PH)]
)
def test_cylinders_reach_the_optimum_even_with_ranks_to_spare(ranks, options):
    one_or_two = (
        "--set",
        "scenarios.synthetic.hours=168",
        "--set",
        f"scenarios.synthetic.count={1 + ranks % 2}",
    )
    plain = solve_study(
        overrides={
            "scenarios.synthetic": {"hours": 168, "count": 1 + ranks % 2},
            "solver.method": "ef",
        }
    )
    done = run("solve", *one_or_two, *options, "--json", ranks=ranks)
    result = json.loads(done.stdout)
    assert (result["status"], result["spokes"]) == ("optimal", 2 * (ranks > 2))
    slack = 1e-9 * abs(plain.objective)
    assert result["lower_bound"] - slack <= plain.objective <= result["objective"] + slack
    assert ("Using 3 of 4 ranks" in done.stderr) == (ranks == 4)
