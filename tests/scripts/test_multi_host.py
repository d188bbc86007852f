"""Real MPI over TCP, between network namespaces that the test makes."""

import os
import shutil

import pytest
from helpers import ROOT

from h2decomp import solve_study


@pytest.mark.slow
def test_a_job_ends_when_a_host_falls_silent_and_resumes_on_fewer(monkeypatch, tmp_path):
    if not (os.environ.get("H2DECOMP_TEST_HOSTS") and shutil.which("ip")):
        pytest.skip("set H2DECOMP_TEST_HOSTS=1, as root and with iproute2, to make namespaces")
    monkeypatch.syspath_prepend(ROOT / "scripts")
    import multi_host

    arguments = "--set=scenarios.synthetic.count=60", "--gap=1e-8"
    with multi_host.hosts(3) as network:
        _, errors = multi_host.lose_a_host(network, arguments, tmp_path / "run", timeout_s=15)
        assert "has been silent for 15 s" in errors and not (tmp_path / "run/result.json").exists()
        before = network.traffic(2)[1]
        found = network.solve(*arguments, "--out", tmp_path / "run", "--resume", count=2)
        assert network.traffic(2)[1] - before > 10_000
    assert any("Going on from iteration" in note for note in found["notes"])
    alone = solve_study(overrides={"scenarios.synthetic.count": 60, "solver.gap": 1e-8})
    assert (found["ranks"], found["objective"]) == (2, pytest.approx(alone.objective, rel=1e-7))
