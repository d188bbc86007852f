"""h2decomp imports little, by honest means, and leaves no trace of mpi-sppy."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import h2decomp

PACKAGE = Path(h2decomp.__file__).parent
TRICKS = re.compile(
    r"""\b(unittest|meta_path|path_hooks|__import__)\b
    | \bfrom\ sys\ import\b | \bimport\ sys\ as\b
    # It may only be read.
    | (?<!\ in\ )\bsys\.modules\b(?!\.get\()
    # A module that is imported only to come before another.
    | \#\ isort | \bnoqa:\ I001\b""",
    re.VERBOSE,
)
# It enters a user's file under a name of our own, as the documentation of importlib advises.
ALLOWED = {"common/user_code.py": ["sys.modules"]}


def test_no_source_file_tampers_with_imports():
    files = {file.relative_to(PACKAGE).as_posix(): file for file in PACKAGE.rglob("*.py")}
    found = {
        name: tricks
        for name, file in files.items()
        if (tricks := [one[0] for one in TRICKS.finditer(file.read_text(encoding="utf-8"))])
    }
    assert found == ALLOWED


def run_python(script, folder, **variables):
    head = (
        "import sys, h2decomp\n"
        "def solve(**keys):\n"
        "    years = {'scenarios': {'synthetic': {'hours': 24, 'count': 2}}, 'risk.beta': 0}\n"
        "    assert h2decomp.solve_study(overrides=years | keys).status == 'optimal'\n"
    )
    env = os.environ | {"PYTHONPATH": str(PACKAGE.parent), **variables}
    command = [sys.executable, "-c", head + script]
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.slow
def test_benders_on_a_plant_needs_neither_pyomo_nor_mpi(tmp_path):
    script = (
        "solve(); solve(battery={})\n"
        "print({'pyomo', 'mpisppy', 'mpi4py', 'scipy.stats', 'pandas'} & set(sys.modules))"
    )
    assert run_python(script, tmp_path).stdout == "set()\n"


@pytest.mark.slow
@pytest.mark.parametrize("has_library", [True, False])
def test_mpisppy_leaves_no_trace_in_one_process(tmp_path, has_library):
    (tmp_path / "hub.log").write_text("the user's own")
    variables = {}
    if not has_library:
        # The search for a library fails, and so does the module that is linked to one.
        (stand_in := tmp_path / "site" / "mpi4py").mkdir(parents=True)
        (stand_in / "__init__.py").touch()
        (stand_in / "MPI.py").write_text(
            "import os\nraise ImportError if 'MPI4PY_MPIABI' in os.environ else RuntimeError"
        )
        variables["PYTHONPATH"] = os.pathsep.join(map(str, [stand_in.parent, PACKAGE.parent]))
    script = (
        "import os, scipy; before = dict(os.environ)\n"
        "solve(solver={'method': 'ph', 'gap': 0.01}); solve(solver={'method': 'ef'})\n"
        "import mpisppy; print(mpisppy.haveMPI, before == os.environ); mpisppy.global_toc('mine')"
    )
    done = run_python(script, tmp_path, **variables)
    assert re.fullmatch(rf"{has_library} True\n\[.*\] mine\n", done.stdout)
    assert "Initializing" not in done.stderr
    assert [file.read_text() for file in tmp_path.glob("*.log")] == ["the user's own"]
