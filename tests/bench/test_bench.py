import csv
import json

import pytest
from helpers import run_json

from h2decomp.bench.runs import Row, Setup, measure
from h2decomp.bench.suite import Benchmark
from h2decomp.bench.table import benchmark_table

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
    report = run_json("bench", "--set", TINY.settings[0], *grid, "--out", tmp_path / "bench")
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
