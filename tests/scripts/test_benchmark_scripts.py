import subprocess
import sys

import pytest
from helpers import ROOT


@pytest.mark.slow
def test_pypsa_finds_the_same_optimum():
    settings = [
        "--set=scenarios.synthetic.hours=120",
        "--set=scenarios.synthetic.count=4",
        "--set=risk.alpha=0.6",
        "--solver=ipx",
    ]
    done = subprocess.run(
        [sys.executable, ROOT / "scripts" / "pypsa_peer.py", *settings],
        capture_output=True,
        text=True,
    )
    assert "The optima agree" in done.stdout, done.stdout + done.stderr


@pytest.mark.slow
def test_the_benchmark_script_runs(shared):
    script, years = (
        ROOT / "scripts" / "benchmark.py",
        shared / "data" / "france" / "In-Sample Set 1",
    )
    done = subprocess.run(
        [sys.executable, script, years, "--parts", "help,kernel"], capture_output=True, text=True
    )
    assert "warm HiGHS" in done.stdout, done.stderr
