"""`bench` on SMPS instances."""

import json

import pytest
from in_process import run_here

from h2decomp.bench.charts import time_ratios
from h2decomp.bench.runs import Row, Setup
from h2decomp.bench.suite import Benchmark


@pytest.mark.slow
def test_a_folder_of_instances_gets_a_profile_and_its_peers_are_checked(shared, tmp_path):
    (folder := tmp_path / "instances").mkdir()
    for name in ("lands", "gbd", "pltexpA3"):
        (folder / name).symlink_to(shared / "data/smps" / name)
    peers = "--peers=ef-ipx,scip-benders,stock-ph"
    done = run_here(
        "bench", folder, "--methods=benders", peers, "--counts=20", "--out", tmp_path / "b"
    )
    assert done.returncode == 0 and "Passed over" in done.stderr and "3 periods" in done.stderr
    rows = json.loads((tmp_path / "b/bench.json").read_text())["rows"]
    assert [(row["count"], row["is_sample"], row["status"]) for row in rows] == [
        (count, is_sample, status)
        for count, is_sample in ((20, True), (3, False))
        for status in ("optimal", "optimal", "optimal", "not_applicable")
    ]
    assert [row["objective"] for row in rows[4:7]] == pytest.approx([381.853333] * 3, rel=1e-4)
    assert (tmp_path / "b/profile.png").is_file()


def test_a_folder_whose_instances_are_all_passed_over_is_refused(shared, tmp_path):
    for name in "ab":
        (tmp_path / name).symlink_to(shared / "data/smps/pltexpA3")
    done = run_here("bench", tmp_path)
    assert done.returncode == 2 and "none of its instances can be solved" in done.stderr


def test_a_wrong_peer_is_named_and_counts_as_unsolved():
    def row(method, instance, seconds, objective, bound=None):
        known = {"objective": objective, "lower_bound": bound, "instance": instance}
        return Row(method, "lp", 5, 1, "optimal", seconds, **known)

    rows = [row("benders", "a.cor", 4, 10, 10), row("scip-benders", "a.cor", 1, 12)]
    rows += [row("benders", "b.cor", 6, 50, 50), row("scip-benders", "b.cor", 2, 50)]
    benchmark = Benchmark(Setup(None, [], [], 1e-4, 9, 9), rows)
    assert len(benchmark.disagreements()) == 1 and benchmark.fastest_peer(rows[0]) is None
    assert list(time_ratios(rows, benchmark.refuted()).values()) == [[1, 3], [1]]
