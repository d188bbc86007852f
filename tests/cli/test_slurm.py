"""The job scripts: through a stand-in, and through a real Slurm if H2DECOMP_TEST_SLURM is set."""

import csv
import os
import sys
import tempfile
from pathlib import Path

import pytest
from helpers import FRANCE, LONG, ROOT, SMALL, wait_for
from schedulers import StandIn, private_slurm

from h2decomp import load_result

pytestmark = pytest.mark.slow


@pytest.fixture(
    scope="module", params=["stand-in", *["slurm"] * ("H2DECOMP_TEST_SLURM" in os.environ)]
)
def scheduler(request):
    if request.param == "stand-in":
        yield StandIn()
        return
    # A socket's path must be short.
    with tempfile.TemporaryDirectory() as folder, private_slurm(Path(folder)) as slurm:
        yield slurm


def test_a_warned_job_queues_again_and_finishes(scheduler, tmp_path):
    scheduler.submit(ROOT / "slurm" / "solve.sbatch", [FRANCE, "run", *LONG], tmp_path)
    wait_for((tmp_path / "run" / "checkpoint.npz").exists)
    scheduler.warn()
    scheduler.wait()
    log = (tmp_path / "job.log").read_text()
    assert "interrupted" in log and "Going on from iteration" in log, log
    result = load_result(tmp_path / "run")
    assert (result.status, result.ranks) == ("optimal", 2)


def test_commands_typed_into_an_interactive_step(scheduler, tmp_path):
    """Only the first of the step's two tasks has a terminal. The other one ends at once."""
    solve = f"{sys.executable} -m h2decomp solve {ROOT}/tests/stored/1a54d8b/inputs/instance"
    solve += " --method ph"  # which starts MPI even for one process
    launchers = {"alone": "", "together": "mpiexec -launcher fork -n 2"}
    lines = [
        f"timeout 100 {start} {solve} --out {name} </dev/null" for name, start in launchers.items()
    ]
    log = scheduler.type_into_shell("\n".join([*lines, "exit\n"]), tmp_path)
    assert [load_result(tmp_path / name).ranks for name in launchers] == [1, 2], log


def test_a_job_array_solves_one_line_each(scheduler, tmp_path):
    lines = "risk.beta=0 green.subsidy=90\r\nrisk.beta=0.5"
    (tmp_path / "points.txt").write_bytes(lines.encode("utf-8-sig"))
    arguments = [FRANCE, "sweep", "points.txt", *SMALL]
    scheduler.submit(ROOT / "slurm" / "sweep.sbatch", arguments, tmp_path, array=2)
    scheduler.wait()
    studies = [load_result(tmp_path / "sweep" / line).study for line in "12"]
    assert [(study.risk.beta, study.green.subsidy) for study in studies] == [(0, 90), (0.5, 0)]


def test_the_scaling_study_writes_a_row_for_each_number_of_ranks(scheduler, tmp_path):
    scheduler.submit(ROOT / "slurm" / "scaling.sbatch", [FRANCE, "scaling", *SMALL], tmp_path)
    scheduler.wait()
    with (tmp_path / "scaling" / "scaling.csv").open() as stream:
        one, two = csv.DictReader(stream)
    assert (one["ranks"], two["ranks"]) == ("1", "2")
    assert one["iterations"] == two["iterations"]
