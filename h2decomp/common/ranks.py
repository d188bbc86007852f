"""Collective MPI operations in which an error on one rank is raised on all, so that none hangs."""

import contextlib
import pickle
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar, TypeVarTuple, cast

from h2decomp.common.errors import H2DecompError, unexpected
from h2decomp.common.heartbeat import watching_hosts
from h2decomp.common.progress_line import progress_scope

if TYPE_CHECKING:
    from h2decomp.common.arrays import Floats

T = TypeVar("T")
Item = TypeVar("Item")
Arguments = TypeVarTuple("Arguments")
_Block = tuple[bytes, int]
"""A piece of a pickled value, and the length of the longest value that its sender knows of."""

_IDLE_POLL_SECONDS = 0.005
# Before version 4, MPI counts in 32 bits. No call moves much more than this, all ranks together.
_BLOCK_BYTES = 2**28


class _CalledOffError(H2DecompError):
    """Raised on a rank that stops because another failed. The other's error is reported."""


class _Alarm:
    """A non-blocking signal with which a failed rank interrupts the others' local work."""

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
    """A group of MPI processes, or a single process without MPI.

    The properties, `share` and `heed_alarm` are local. Every other method is collective, so all
    ranks of the group must call it. An `H2DecompError` that leaves a collective method is raised on
    every rank. Values may be of any size, because large ones travel in blocks.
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
        """Return the block of `count` items that belongs to a rank, by default this one."""
        rank = self.rank if rank is None else rank
        return range(-(-rank * count // self.size), -(-(rank + 1) * count // self.size))

    def broadcast(self, value: T | None) -> T:
        """Return the root's value on every rank."""
        if self.size == 1:
            return cast(T, value)
        sent = value if self.is_root else None
        return cast(T, self._in_blocks(lambda blocks: [self.comm.bcast(blocks[0])], [sent])[0])

    def scatter(self, parts: Sequence[T] | None, root: int) -> T:
        """Send each rank its own entry of `parts`, which is read only on the rank `root`."""
        if parts and self.size == 1:
            return parts[0]
        sent = parts if parts and self.rank == root else []
        return cast(T, self._in_blocks(lambda blocks: [self.comm.scatter(blocks, root)], sent)[0])

    def gather(self, value: T, root: int) -> list[T]:
        """Return every rank's value on the rank `root`, and an empty list on the others."""
        if self.size == 1:
            return [value]
        return self._in_blocks(
            lambda blocks: self.comm.gather(blocks[0], root) or [], [value], all_receive=False
        )

    def gather_all(self, value: T) -> list[T]:
        """Return every rank's value, in rank order, on every rank."""
        if self.size == 1:
            return [value]
        return self._in_blocks(lambda blocks: self.comm.allgather(blocks[0]), [value])

    def sum_all(self, values: "Floats") -> "Floats":
        """The sum of every rank's array, on every rank."""
        return self._reduced(values, "SUM")

    def max_all(self, values: "Floats") -> "Floats":
        return self._reduced(values, "MAX")

    def concatenate(self, values: Sequence[T]) -> list[T]:
        """Join every rank's items, in rank order, into one list on every rank."""
        return [value for part in self.gather_all(values) for value in part]

    @contextlib.contextmanager
    def split(self, group: int) -> Iterator["Ranks"]:
        """Yield the subgroup of the ranks that pass the same `group` number."""
        if self.size == 1:
            yield self
            return
        comm = self.comm.Split(color=group, key=self.rank)
        with finally_if_agreed(comm.Free):
            yield Ranks(comm, self._alarm)

    def together(self, work: Callable[[], T]) -> T:
        """Run `work`, which must not communicate, on each rank. If one rank fails, all raise."""

        def explained() -> T:
            try:
                return work()
            except H2DecompError:
                raise
            except Exception as error:
                raise unexpected(error) from error

        return work() if self.size == 1 and not self._alarm else self._settle(explained, False)

    def each(self, work: Callable[[Item], T], items: Iterable[Item]) -> list[T]:
        """Map `work` over this rank's items as in `together`, stopping early if any rank fails."""

        def heeding(item: Item) -> T:
            self.heed_alarm()
            return work(item)

        return self.together(lambda: [heeding(item) for item in items])

    def heed_alarm(self) -> None:
        """Raise if another rank has failed. Call it during long work inside `together`."""
        if self._alarm and self._alarm.is_ringing():
            raise _CalledOffError("stopped, because another rank failed.")

    def on_root(self, work: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        """Run `work` on the root alone, and give its result or its error to every rank."""
        return self.broadcast(self.together(lambda: work(*arguments) if self.is_root else None))

    def agree(self, work: Callable[[], T]) -> T:
        """Run `work`, which may communicate within subgroups. If one subgroup fails, all raise."""
        return self._settle(work, True)

    def job(self, work: Callable[["Ranks"], T | None]) -> T:
        """Run a whole job in which a failure interrupts all ranks, and broadcast its result.

        The result is the root's. Work whose error the caller catches must be a job of its own,
        because its failure would otherwise interrupt the rest of the enclosing job.
        """
        if self.size == 1:
            with progress_scope():
                return cast(T, work(Ranks(self.comm)))
        alarm = _Alarm(self.comm)
        ranks = Ranks(self.comm, alarm)
        watch = contextlib.nullcontext() if self._alarm else watching_hosts(self.comm)
        with progress_scope(self.is_root), watch, finally_if_agreed(alarm.close):
            return ranks.broadcast(ranks.agree(lambda: work(ranks)))

    def _in_blocks(
        self,
        move: Callable[[list[_Block]], list[_Block]],
        values: Sequence[object],
        all_receive: bool = True,
    ) -> list[Any]:
        """Repeat the collective call `move` until it has carried all of the pickled `values`.

        The first blocks tell the receivers how many follow, so small values need one call.
        `mpi4py.util.pkl5` would gather with a message between every pair of ranks.
        """
        contents = [pickle.dumps(value, pickle.HIGHEST_PROTOCOL) for value in values]
        longest = max(map(len, contents), default=1)
        if not all_receive:
            longest = self.comm.allreduce(longest, max)
        start, step = 0, max(_BLOCK_BYTES // self.size, 1)
        received: defaultdict[int, bytearray] = defaultdict(bytearray)
        while start < longest:
            blocks = move([(content[start : start + step], longest) for content in contents])
            for sender, (block, length) in enumerate(blocks):
                received[sender] += block
                longest = max(longest, length)
            start += step
        del contents
        return [pickle.loads(received.pop(sender)) for sender in list(received)]

    def _reduced(self, values: "Floats", operation: str) -> "Floats":
        if self.size == 1:
            return values
        from mpi4py import MPI

        result = values.copy()
        flat, step = result.reshape(-1), max(_BLOCK_BYTES // result.itemsize, 1)
        for start in range(0, flat.size, step):
            self.comm.Allreduce(MPI.IN_PLACE, flat[start : start + step], getattr(MPI, operation))
        return result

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
    """Call the collective `close` after success or an `H2DecompError`, which all ranks share.

    Any other error may be on this rank alone, and a collective call would then hang.
    """
    try:
        yield
    except H2DecompError:
        close()
        raise
    close()
