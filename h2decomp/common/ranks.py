"""A group of processes that fail together: one alone, without MPI, or many."""

import contextlib
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, TypeVarTuple, cast

from h2decomp.common.errors import H2DecompError, unexpected

T = TypeVar("T")
Item = TypeVar("Item")
Arguments = TypeVarTuple("Arguments")

_IDLE_POLL_SECONDS = 0.005


class _CalledOffError(H2DecompError):
    """Another rank failed, and its error is the one to report."""


class _Alarm:
    """Lets a rank that failed stop the others in the middle of long local work."""

    def __init__(self, comm: Any) -> None:
        self._comm = comm.Dup()
        self._others = [rank for rank in range(comm.Get_size()) if rank != comm.Get_rank()]
        self._sent: list[Any] = []

    def is_ringing(self) -> bool:
        return bool(self._sent or self._comm.Iprobe())

    def ring(self) -> None:
        if not self.is_ringing():
            self._sent = [self._comm.isend(None, rank) for rank in self._others]

    def close(self) -> None:
        rang = self._comm.allgather(bool(self._sent))
        for rank in self._others:
            if rang[rank]:
                self._comm.recv(source=rank)
        for request in self._sent:
            request.wait()
        self._comm.Free()


@dataclass(frozen=True)
class Ranks:
    """Every method but `share` and `heed_alarm` must be called by all of them.

    An `H2DecompError` that leaves any method is raised on every rank of the group.
    """

    comm: Any = None
    _alarm: _Alarm | None = None

    @property
    def rank(self) -> int:
        return 0 if self.comm is None else int(self.comm.Get_rank())

    @property
    def size(self) -> int:
        return 1 if self.comm is None else int(self.comm.Get_size())

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def share(self, count: int, rank: int | None = None) -> range:
        """The consecutive items, out of `count`, that a rank holds. The root holds the first."""
        rank = self.rank if rank is None else rank
        return range(-(-rank * count // self.size), -(-(rank + 1) * count // self.size))

    def broadcast(self, value: T | None) -> T:
        return cast(T, value if self.size == 1 else self.comm.bcast(value))

    def scatter(self, parts: Sequence[T] | None, root: int) -> T:
        """Give each rank its part of what `root` has."""
        return cast(T, parts[0] if parts and self.size == 1 else self.comm.scatter(parts, root))

    def gather(self, value: T, root: int) -> list[T]:
        """Every rank's value on `root`, and none elsewhere."""
        return [value] if self.size == 1 else list(self.comm.gather(value, root) or ())

    def gather_all(self, value: T) -> list[T]:
        return [value] if self.size == 1 else list(self.comm.allgather(value))

    def concatenate(self, values: Sequence[T]) -> list[T]:
        """Every rank's items, in rank order, on every rank."""
        return [value for part in self.gather_all(values) for value in part]

    @contextlib.contextmanager
    def split(self, group: int) -> Iterator["Ranks"]:
        """The ranks that name the same group."""
        if self.size == 1:
            yield self
            return
        comm = self.comm.Split(color=group, key=self.rank)
        with finally_if_agreed(comm.Free):
            yield Ranks(comm, self._alarm)

    def together(self, work: Callable[[], T]) -> T:
        """Do local work. If it fails on any rank, all raise, so that none is left waiting."""

        def explained() -> T:
            try:
                return work()
            except H2DecompError:
                raise
            except Exception as error:
                raise unexpected(error) from error

        return work() if self.size == 1 and not self._alarm else self._settle(explained, False)

    def each(self, work: Callable[[Item], T], items: Iterable[Item]) -> list[T]:
        """Like `together`, item by item. A failure elsewhere stops it at the next item."""

        def heeding(item: Item) -> T:
            self.heed_alarm()
            return work(item)

        return self.together(lambda: [heeding(item) for item in items])

    def heed_alarm(self) -> None:
        """For use inside `together`."""
        if self._alarm and self._alarm.is_ringing():
            raise _CalledOffError("stopped, because another rank failed.")

    def on_root(self, work: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        """Do the work on the root alone, and give its result or its error to every rank."""
        return self.broadcast(self.together(lambda: work(*arguments) if self.is_root else None))

    def agree(self, work: Callable[[], T]) -> T:
        """Let groups of these ranks each do collective work. If one group fails, all raise."""
        return self._settle(work, True)

    def job(self, work: Callable[["Ranks"], T | None]) -> T:
        """Run a whole job under one alarm, and give the root's result to every rank.

        Work whose failure is caught must be a job of its own, or its alarm would stop the rest.
        """
        if self.size == 1:
            return cast(T, work(Ranks(self.comm)))
        alarm = _Alarm(self.comm)
        ranks = Ranks(self.comm, alarm)
        with finally_if_agreed(alarm.close):
            return ranks.broadcast(ranks.agree(lambda: work(ranks)))

    def _settle(self, work: Callable[[], T], may_wait_long: bool) -> T:
        result, failure = None, None
        try:
            result = work()
        except H2DecompError as error:
            failure = error
            if self._alarm:
                self._alarm.ring()
        if may_wait_long and self.size > 1:
            # Blocking MPI calls spin, and would take cores from the ranks at work.
            request = self.comm.Ibarrier()
            while not request.Test():
                time.sleep(_IDLE_POLL_SECONDS)
        failures = [error for error in self.gather_all(failure) if error is not None]
        causes = [error for error in failures if not isinstance(error, _CalledOffError)]
        if failures:
            raise (causes or failures)[0]
        return cast(T, result)


@contextlib.contextmanager
def finally_if_agreed(close: Callable[[], None]) -> Iterator[None]:
    """After any other error this rank may be alone, and a collective call would hang."""
    try:
        yield
    except H2DecompError:
        close()
        raise
    close()
