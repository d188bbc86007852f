import pytest
from helpers import run, run_json

from h2decomp.doctor import checks


def statuses(report):
    return {check["name"]: check["status"] for check in report["checks"]}


@pytest.mark.parametrize("ranks", [None, 2])
def test_doctor_passes_a_sound_installation(ranks):
    found = statuses(run_json("doctor", ranks=ranks))
    assert set(found.values()) == {"ok"}
    assert {"solver", "kernel", "launcher", "collectives", "one-sided"} <= set(found)


def test_doctor_says_what_to_do_without_an_mpi_library():
    done = run("doctor", env={"MPI4PY_LIBMPI": "/no/such/libmpi.so"})
    assert done.returncode == 0 and "[mpi] extra" in done.stdout


@pytest.mark.parametrize(
    ("script", "finding"),
    [('shift 2; "$@" & "$@"; wait', "sees only itself"), ("sleep 600", "no answer in 5 s")],
)
def test_doctor_finds_a_launcher_of_another_library_or_one_that_hangs(
    tmp_path, monkeypatch, script, finding
):
    launcher = tmp_path / "mpiexec"
    launcher.write_text(f"#!/bin/sh\n{script}\n")
    launcher.chmod(0o755)
    monkeypatch.setattr("h2decomp.common.processes.find_launcher", lambda: str(launcher))
    last = checks.run_checks(5, on_hang=print)[-1]
    assert (last.name, last.status) == ("launcher", "failed")
    assert finding in last.finding and "mpi4py" in last.fix
