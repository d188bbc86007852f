import pytest
from helpers import run, run_json

from h2decomp.doctor import checks


def statuses(report):
    return {check["name"]: check["status"] for check in report["checks"]}


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [None, 2])
def test_doctor_passes_a_sound_installation(ranks):
    found = statuses(run_json("doctor", ranks=ranks))
    assert set(found.values()) == {"ok"}
    assert {"solver", "kernel", "launcher", "collectives", "one-sided"} <= set(found)


def test_doctor_says_what_to_do_without_an_mpi_library():
    done = run("doctor", env={"MPI4PY_LIBMPI": "/no/such/libmpi.so"})
    assert done.returncode == 0 and "[mpi] extra" in done.stdout


@pytest.mark.slow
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


def test_doctor_quotes_a_launcher_that_refuses_and_prints_no_nul(tmp_path, monkeypatch):
    rule, launcher = "-" * 74, tmp_path / "mpiexec"
    message = f"{rule}\nmpiexec has detected an attempt\nto run as root.\n\nMore advice.\n{rule}"
    launcher.write_text(f"#!/bin/sh\ncat >&2 <<END\n{message}\nEND\nexit 1\n")
    launcher.chmod(0o755)
    monkeypatch.setattr("h2decomp.common.processes.find_launcher", lambda: str(launcher))
    monkeypatch.setattr(checks, "_PRINT_LIBRARY", r"print('Open MPI v5.0.7\0')")
    library, last = checks._check_mpi_from_outside(30)
    assert library.finding == "Open MPI v5.0.7"
    assert last.finding == "mpiexec has detected an attempt to run as root."
    assert last.status == "failed" and "mpi4py" not in last.fix
