import csv
import json
import sys
from dataclasses import replace

import pytest
from in_process import json_here

from h2decomp import solve_study
from h2decomp.bench import peer_solvers
from h2decomp.bench.runs import Row, Setup, measure
from h2decomp.bench.suite import Benchmark
from h2decomp.bench.table import benchmark_table

pytestmark = pytest.mark.slow

TINY = Setup(None, [], ["scenarios.synthetic.hours=24"], gap=1e-4, limit_s=120, limit_mb=8000)


def test_bench_writes_its_table_and_charts(tmp_path):
    grid = [
        "--counts",
        3,
        "--methods",
        "benders",
        "--recourses",
        "kernel,lp",
        "--ranks",
        "1,2",
        "--peers",
        "ef-ipm",
    ]
    report = json_here("bench", "--set", TINY.settings[0], *grid, "--out", tmp_path / "bench")
    assert report["optima_agree"] and [row["status"] for row in report["rows"]] == ["optimal"] * 5
    assert report == json.loads((tmp_path / "bench" / "bench.json").read_text())
    for row in report["rows"]:
        parts = [row[f"{part}_s"] for part in ("read", "recourse", "master", "waiting")]
        assert 0 < sum(parts) < row["seconds"] and row["peak_memory_mb"] > 50 * row["ranks"]
        assert row["gaps"][-1][1] <= 1e-4
    with (tmp_path / "bench" / "bench.csv").open() as stream:
        assert len(list(csv.DictReader(stream))) == 5
    charts = list((tmp_path / "bench").glob("*.png"))
    assert len(charts) == 5 and all(chart.read_bytes().startswith(b"\x89PNG") for chart in charts)


@pytest.mark.parametrize(
    ("cap", "status"), [({"limit_s": 0.05}, "out_of_time"), ({"limit_mb": 1}, "out_of_memory")]
)
def test_a_run_over_its_cap_is_shown_as_such(cap, status):
    row = measure(Row("ef-simplex", "lp", 3, 1), Setup(**vars(TINY) | cap))
    assert (row.status, row.objective) == (status, None)


def test_stock_hedging_runs_and_its_bounds_are_read():
    loose = Setup(
        **vars(TINY) | {"gap": 0.5, "settings": [*TINY.settings, "ppa={}", "futures.products=[]"]}
    )
    theirs, ours = (
        measure(Row("stock-ph", "lp", 3, 3), loose),
        measure(Row("benders", "kernel", 3, 1), loose),
    )
    assert theirs.status == "optimal", theirs
    assert theirs.lower_bound <= ours.objective and ours.lower_bound <= theirs.objective


def test_the_table_marks_a_lower_limit_on_the_speed_up_and_optima_that_differ():
    ours = Row("benders", "kernel", 3, 1, "optimal", seconds=2, objective=100.0, lower_bound=99.99)
    slow = Row("ef-ipm", "lp", 3, 1, "out_of_time", seconds=600)
    assert "> 300.0 x" in benchmark_table(Benchmark(TINY, [ours, slow]))
    wrong = Row("ef-simplex", "lp", 3, 1, "optimal", seconds=50, objective=99.9, lower_bound=99.9)
    assert "DISAGREEMENT" in benchmark_table(Benchmark(TINY, [ours, wrong]))


BATTERY = ["battery.capex_per_mwh=120e3", "battery.capex_per_mw=80e3", "green.min_share=0.9"]


@pytest.mark.parametrize("settings", [["risk.beta=0"], ["risk.alpha=0.5", *BATTERY]])
def test_peers_that_stop_at_the_gap_find_the_optimum_of_the_extensive_form(settings):
    settings = [*TINY.settings, "scenarios.synthetic.count=3", "solver.method=ef", *settings]
    study = replace(TINY, settings=settings).load_study()
    optimum = solve_study(study).objective
    for solver in ("ipx", "piqp"):
        outcome = peer_solvers.solve_study(study, solver)
        assert outcome["objective"] == pytest.approx(optimum, rel=TINY.gap), solver


def test_peers_run_on_a_plant_that_the_kernel_cannot_price():
    setup = replace(TINY, settings=[*TINY.settings, *BATTERY])
    exact, early = (measure(Row(peer, "lp", 2, 1), setup) for peer in ("ef-simplex", "ef-ipx"))
    assert early.objective == pytest.approx(exact.objective, rel=TINY.gap)
    assert 0 < early.solve_s < early.seconds and early.lower_bound is None


def test_a_missing_peer_is_shown_as_such(monkeypatch):
    monkeypatch.setitem(sys.modules, "piqp", None)
    row = Row("ef-piqp", "lp", 3, 1, **peer_solvers.solve_study(TINY.load_study(), "piqp"))
    benchmark = Benchmark(TINY, [row])
    assert "not installed" in benchmark_table(benchmark) and benchmark.fastest_peer(row) is None


@pytest.mark.parametrize(
    ("objective", "agrees"), [(99.97, False), (99.985, True), (100.005, True), (100.02, False)]
)
def test_a_peer_may_miss_our_bounds_by_the_gap_and_no_more(objective, agrees):
    ours = Row("benders", "kernel", 3, 1, "optimal", objective=100.0, lower_bound=99.99)
    peer = Row("ef-hipo", "lp", 3, 1, "optimal", objective=objective)
    assert (not Benchmark(TINY, [ours, peer]).disagreements()) == agrees
