"""The threads of this process, which share its work on the scenarios.

They gain only where the work leaves Python's lock: in compiled loops, in HiGHS and in NumPy.
"""

import contextlib
import os
import threading
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Generic, TypeVar

from threadpoolctl import ThreadpoolController

from h2decomp.common.cores import cores_of_this_rank
from h2decomp.common.launch import world
from h2decomp.common.progress_line import tracked
from h2decomp.common.ranks import Ranks
from h2decomp.solve.lp.highs import keep_to_this_thread

T = TypeVar("T")
Item = TypeVar("Item")

_chosen: ContextVar[int | None] = ContextVar("threads", default=None)
_watch: ContextVar[Callable[[], None]] = ContextVar("watch", default=lambda: None)


class PerThread(threading.local, Generic[T]):
    """A value, such as scratch space, that each thread makes for itself when it first looks."""

    def __init__(self, make: Callable[[], T]) -> None:
        self.value = make()


def thread_count() -> int:
    """The threads that work may use here. Work that is already on a thread gets no more."""
    return _chosen.get() or cores_of_this_rank()


@contextlib.contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Use so many threads within the block. `None` leaves the number as it is."""
    token = _chosen.set(count or _chosen.get())
    try:
        yield
    finally:
        _chosen.reset(token)


@contextlib.contextmanager
def threads_of_job(count: int | None) -> Iterator[None]:
    """Use so many threads, or else this rank's share of its host. All ranks enter this together."""
    share = cores_of_this_rank(world())
    with using_threads(count or _chosen.get() or share), _one_blas_thread():
        yield


def threaded_job(count: int | None, work: Callable[[Ranks], T | None]) -> T:
    """Run `work` as a job of all the ranks, within `threads_of_job`."""
    with threads_of_job(count):
        return world().job(work)


def threads_for(size: int, least: int) -> contextlib.AbstractContextManager[None]:
    """Use no threads for items below some size: they would mostly wait for Python's lock."""
    return using_threads(1 if size < least else None)


def on_threads(work: Callable[[Item], T], items: Iterable[Item]) -> list[T]:
    """Map `work`, which must not use MPI, over the items. The results keep their order.

    After a failure no further item is begun, and the error of the earliest item is raised.
    """
    items = list(items)
    if (count := min(thread_count(), len(items))) <= 1:
        return list(map(work, watched(items)))
    waiting, lock = iter(enumerate(items)), threading.Lock()
    results: dict[int, T] = {}
    failures: dict[int, BaseException] = {}

    def take_turns(look: Callable[[], None] = lambda: None) -> None:
        with using_threads(1), watching(lambda: None):
            while not failures:
                look()
                with lock:
                    if (turn := next(waiting, None)) is None:
                        return
                try:
                    results[turn[0]] = work(turn[1])
                except BaseException as error:
                    failures[turn[0]] = error

    pool, helpers = _pool(thread_count() - 1), []
    try:
        # Where a limit such as `ulimit -u` allows no more threads, those that there are will do.
        with contextlib.suppress(RuntimeError):
            for _ in range(count - 1):
                helpers.append(pool.submit(copy_context().run, take_turns))
        take_turns(_watch.get())
    except BaseException as error:  # from the watch, or Ctrl-C between two items
        failures[len(items)] = error
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    if failures:
        raise failures[min(failures)]
    return [results[at] for at in range(len(items))]


def each_on_threads(
    ranks: Ranks, work: Callable[[Item], T], items: Collection[Item], title: str = ""
) -> list[T]:
    """Like `Ranks.each`, on threads. With a title, the progress line counts the items."""
    ticks, done = tracked(items, title) if title else iter(()), deque([None])

    def counted(item: Item) -> T:
        result = work(item)
        done.append(None)
        return result

    def look() -> None:
        ranks.heed_alarm()
        while done:
            next(ticks, done.pop())

    with watching(look):
        results = ranks.together(lambda: on_threads(counted, items))
    deque(ticks, maxlen=0)
    return results


@contextlib.contextmanager
def watching(look: Callable[[], None]) -> Iterator[None]:
    """Call `look` before each item of `on_threads` or `watched` that this thread takes.

    No other thread calls it, so it may use MPI. It stops the work by raising an error.
    """
    token = _watch.set(look)
    try:
        yield
    finally:
        _watch.reset(token)


def watched(items: Iterable[Item]) -> Iterator[Item]:
    """Yield the items of a long loop, which `watching` can then stop."""
    for item in items:
        _watch.get()()
        yield item


@cache
def _pool(size: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(size, "h2decomp", initializer=keep_to_this_thread)


if hasattr(os, "register_at_fork"):
    # A forked child has none of its parent's threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)


def _one_blas_thread() -> contextlib.AbstractContextManager[object]:
    """BLAS's own threads would fight ours for the cores, and change the order of its sums."""
    if all(one["num_threads"] == 1 for one in _blas().info()):
        return contextlib.nullcontext()
    import scipy.linalg  # noqa: F401  (it has a BLAS of its own, and only a loaded one is limited)

    limit: contextlib.AbstractContextManager[object] = _blas().limit(limits=1)
    return limit


def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
