"""Abandoning long work when a run must stop, without passing a callback through every layer.

Code that can do without a result opens a block with `when`, and catches `AbandonedError`. Any long
loop below it calls `check`. A block holds for its own thread and for `on_threads`. The error must
be caught before it reaches a collective MPI call, because the other ranks may not have stopped.
"""

import contextlib
import time
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_should_stop: ContextVar[Callable[[], bool] | None] = ContextVar("should_stop", default=None)


class AbandonedError(Exception):
    """The work was given up, because the time is over or a stop was requested."""


@contextlib.contextmanager
def when(should_stop: Callable[[], bool] | None, grace_s: float = 0.0) -> Iterator[None]:
    """Abandon the block once `should_stop` says so, but not within its first `grace_s` seconds."""
    earliest = time.perf_counter() + grace_s
    token = _should_stop.set(
        should_stop and (lambda: time.perf_counter() >= earliest and should_stop())
    )
    try:
        yield
    finally:
        _should_stop.reset(token)


def is_possible() -> bool:
    return _should_stop.get() is not None


def is_due() -> bool:
    should_stop = _should_stop.get()
    return should_stop is not None and should_stop()


def check() -> None:
    if is_due():
        raise AbandonedError


def checking(items: Iterable[T]) -> Iterator[T]:
    """The items, with a check before each."""
    for item in items:
        check()
        yield item


def unless(should_stop: Callable[[], bool], work: Callable[[], T], otherwise: T) -> T:
    """The result of `work`, or `otherwise` if it is abandoned or not even begun."""
    with contextlib.suppress(AbandonedError), when(should_stop):
        check()
        return work()
    return otherwise
