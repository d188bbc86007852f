"""Threads: how many there are, and that the answer does not depend on that."""

import multiprocessing
import os
import threading
import time

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import h2decomp
from h2decomp.common import control_groups
from h2decomp.common.cores import Allowance, cores_of_this_rank
from h2decomp.scenarios import scenario
from h2decomp.solve.recourse import simplex
from h2decomp.solve.runtime.threads import (
    on_threads,
    thread_count,
    threads_of_job,
    using_threads,
    watched,
    watching,
)

SMALL = {"scenarios.synthetic.hours": 168, "scenarios.synthetic.count": 12}


def rank(cores, host="a", **quotas):
    return Allowance(host, frozenset(cores), quotas)


@pytest.mark.parametrize(
    ("ranks", "shares"),
    [
        ([rank(range(8))], [8]),
        ([rank(range(8))] * 3, [2, 2, 2]),
        ([rank(range(2))] * 3, [1, 1, 1]),
        ([rank(range(4)), rank(range(4, 8))], [4, 4]),
        ([rank(range(6)), rank(range(6, 12)), rank(range(6))], [3, 6, 3]),
        ([rank(range(8)), rank(range(8), "b"), rank(range(8), "b")], [8, 4, 4]),
        ([rank(range(64), job=6)] * 2, [3, 3]),
        ([rank(range(64), job=16, first=2), rank(range(64), job=16)], [2, 8]),
    ],
)
def test_ranks_split_the_cores_and_quotas_that_they_share(ranks, shares):
    assert [one.share_among(ranks) for one in ranks] == shares


@pytest.mark.parametrize(
    ("line", "files", "cores"),
    [
        ("0::/job/step", {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, 16),
        ("2:cpu:/unseen", {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ("2:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16),
    ],
)
def test_affinity_and_a_control_group_limit_the_cores(tmp_path, monkeypatch, line, files, cores):
    for name, text in (files | {"cgroup": line}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(control_groups, "_OWN_CGROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(control_groups, "_CGROUP_MOUNT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    monkeypatch.delenv("SLURM_CPUS_ON_NODE", raising=False)
    assert cores_of_this_rank() == cores
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "2")
    assert cores_of_this_rank() == min(cores, 2)


def meet(count=3):
    """It passes only if so many threads run at once."""
    barrier = threading.Barrier(count, timeout=30)
    with using_threads(count):
        return on_threads(lambda item: (barrier.wait(), item, thread_count())[1:], range(count))


def test_items_run_side_by_side_and_get_no_threads_of_their_own():
    assert meet() == [(0, 1), (1, 1), (2, 1)]


def test_work_goes_on_if_no_thread_can_be_started(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    with using_threads(11):
        assert on_threads(abs, [-1, -2, -3]) == [1, 2, 3]


def test_the_error_of_the_earliest_item_is_raised():
    barrier, begun = threading.Barrier(2, timeout=30), []

    def fail(item):
        begun.append(item)
        barrier.wait()
        raise ValueError(f"item {item}")

    with using_threads(2), pytest.raises(ValueError, match="item 0"):
        on_threads(fail, range(50))
    assert sorted(begun) == [0, 1]


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_has_threads_too():
    meet()
    child = multiprocessing.get_context("fork").Process(target=meet)
    child.start()
    child.join()
    assert child.exitcode == 0


def test_a_job_keeps_blas_to_one_thread_and_then_lets_go():
    def counts():
        return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}

    import scipy.linalg  # noqa: F401

    with threadpool_limits(2):
        with threads_of_job(None):
            assert counts() == {1}
        assert counts() == {2}


@pytest.mark.slow
def test_the_key_holds_in_a_job_and_a_run_resumes_with_another_number(tmp_path):
    seen = []

    def solve(threads, **more):
        keys = SMALL | {"solver.threads": threads}
        return h2decomp.solve_study(
            overrides=keys, out=tmp_path, on_step=lambda _: seen.append(thread_count()), **more
        )

    solve(5)
    assert set(seen) == {5}
    assert any("Going on from" in note for note in solve(1, resume=True).notes)
    h2decomp.trace_frontier(
        overrides=SMALL | {"solver.threads": 7}, on_point=lambda _: seen.append(thread_count())
    )
    assert seen[-1] == 7


def test_only_the_calling_thread_watches_and_it_can_stop_the_work():
    watchers, done = [], []

    def look():
        watchers.append(threading.current_thread())
        if len(watchers) == 2:
            raise InterruptedError

    def work(item):
        time.sleep(0.001)
        done.extend(watched([item]))

    with using_threads(3), watching(look), pytest.raises(InterruptedError):
        on_threads(work, range(9999))
    assert set(watchers) == {threading.current_thread()} and len(done) < 9999


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"scenarios.synthetic.count": 70},
        {"green.min_share": 0.8},
        {"storage.cyclic": True, "scenarios.synthetic.count": 4},
        {"solver.recourse": "lp", "solver.lp_algorithm": "simplex"},
    ],
    ids=["batches", "multiplier", "hourly programs", "simplex"],
)
def test_no_digit_depends_on_the_number_of_threads(monkeypatch, keys):
    monkeypatch.setattr(scenario, "_LEAST_HOURS_FOR_THREADS", 0)
    monkeypatch.setattr(simplex, "_LEAST_SIZE_FOR_THREADS", 0)
    found = []
    for threads in (1, 4):
        result = h2decomp.solve_study(overrides=SMALL | keys | {"solver.threads": threads})
        tested = h2decomp.evaluate_plan(result, overrides={"scenarios.synthetic.count": 9})
        found.append((result.design, result.lower_bound, result.scenarios, tested.scenarios))
    assert found[0] == found[1]
