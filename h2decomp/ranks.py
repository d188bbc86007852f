"""The processes of a run: one alone, without MPI, or many under a launcher."""

import os
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar, TypeVarTuple, cast

from h2decomp.errors import H2DecompError, InputError, refuse

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

_LAUNCHER_SIZE_VARIABLES = (
    "PMI_SIZE",
    "OMPI_COMM_WORLD_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "SLURM_STEP_NUM_TASKS",
)
_LAUNCHER_RANK_VARIABLES = ("PMI_RANK", "PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE")
_IDLE_POLL_SECONDS = 0.01


@dataclass(frozen=True)
class Ranks:
    """A group of processes. Every method but `share` must be called by all of them."""

    comm: Any = None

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

    def broadcast(self, value: T | None, root: int = 0) -> T:
        return cast(T, value if self.size == 1 else self.comm.bcast(value, root=root))

    def scatter(self, parts: Sequence[T] | None, root: int) -> T:
        """Give each rank its part of what `root` has."""
        return cast(T, parts[0] if parts and self.size == 1 else self.comm.scatter(parts, root))

    def gather(self, value: T) -> list[T]:
        """Every rank's value on the root, and an empty list elsewhere."""
        return [value] if self.size == 1 else self.comm.gather(value) or []

    def gather_all(self, value: T) -> list[T]:
        return [value] if self.size == 1 else list(self.comm.allgather(value))

    def concatenate(self, values: Sequence[T]) -> list[T]:
        """Every rank's items, in rank order, on every rank."""
        return [value for part in self.gather_all(values) for value in part]

    def together(self, work: Callable[[], T]) -> T:
        """Do local work. If it fails on any rank, all raise, so that none is left waiting."""
        if self.size == 1:
            return work()
        result: T | None = None
        failure: H2DecompError | None = None
        try:
            result = work()
        except H2DecompError as error:
            failure = error
        except Exception as error:
            failure = H2DecompError(f"rank {self.rank}: {type(error).__name__}: {error}")
        failures = [error for error in self.gather_all(failure) if error is not None]
        refuse(p for error in failures if isinstance(error, InputError) for p in error.problems)
        if failures:
            raise failures[0]
        return cast(T, result)

    def on_root(self, work: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        """Do the work on the root alone, and give its result or its error to every rank."""
        return self.broadcast(self.together(lambda: work(*arguments) if self.is_root else None))

    def alone(self, work: Callable[[], T]) -> T:
        """Like `on_root`, for long work: the other ranks sleep."""

        def work_then_wake() -> T | None:
            try:
                return work() if self.is_root else None
            finally:
                # Blocking MPI calls spin, and would take cores from the rank at work.
                request = self.comm.Ibarrier()
                while not request.Test():
                    time.sleep(_IDLE_POLL_SECONDS)

        return work() if self.size == 1 else self.broadcast(self.together(work_then_wake))


def launched_size() -> int:
    """How many processes the launcher says it started, or 0 if it does not say."""
    sizes = (os.environ.get(name, "") for name in _LAUNCHER_SIZE_VARIABLES)
    return next((int(size) for size in sizes if size.isdigit()), 0)


def launched_rank() -> int:
    """This process's number by the launcher's word, which holds even when MPI does not load."""
    names = (*_LAUNCHER_RANK_VARIABLES, "OMPI_COMM_WORLD_RANK", "SLURM_PROCID")
    ranks = (os.environ.get(name, "") for name in names)
    return next((int(rank) for rank in ranks if rank.isdigit()), 0)


@cache
def world() -> Ranks:
    """All the processes of this run. MPI is loaded only under a launcher."""
    size = launched_size()
    launched = size > 1 or (size == 0 and any(n in os.environ for n in _LAUNCHER_RANK_VARIABLES))
    if not launched and sys.modules.get("mpi4py.MPI") is None:
        return Ranks()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise H2DecompError(
            f"started by an MPI launcher, but no MPI library loads ({str(error).splitlines()[0]}). "
            "Load the cluster's MPI module, or install h2decomp with its [mpi] extra."
        ) from None
    if size > 1 and MPI.COMM_WORLD.Get_size() == 1:
        raise H2DecompError(
            f"the launcher started {size} processes, but the MPI library sees each one alone. "
            "Use the mpiexec that belongs to the library that mpi4py loads."
        )
    return Ranks(MPI.COMM_WORLD)
