"""Tries the MPI calls that a solve needs. The root rank prints a line for each that works."""

import time
from collections.abc import Iterator

import numpy as np

from h2decomp.common.errors import H2DecompError
from h2decomp.common.launch import launched_rank, world
from h2decomp.common.ranks import Ranks

_BUSY_SECONDS = 1.5


def mpi_stages(ranks: Ranks) -> Iterator[tuple[str, str]]:
    """Yield each stage's name and finding. A stage that fails raises an error or hangs."""
    from mpi4py import MPI

    if ranks.size < 2:
        raise H2DecompError("each process that the launcher started sees only itself.")
    yield "launcher", f"{ranks.size} ranks see each other"

    if ranks.gather_all(ranks.rank) != list(range(ranks.size)) or ranks.broadcast(ranks.rank):
        raise H2DecompError("a collective call gave a wrong answer.")
    yield "collectives", "gather and broadcast give the right answers"

    window, value = MPI.Win.Allocate(8, 8, comm=ranks.comm), np.array([float(ranks.rank)])
    window.Lock(ranks.rank, MPI.LOCK_EXCLUSIVE)
    window.Put(value, ranks.rank)
    window.Unlock(ranks.rank)
    ranks.comm.Barrier()
    started, last = time.perf_counter(), ranks.size - 1
    if ranks.is_root:
        window.Lock(last, MPI.LOCK_SHARED)
        window.Get(value, last)
        window.Unlock(last)
    else:
        time.sleep(_BUSY_SECONDS)  # as a spoke is, deep in a solve
    seconds, read = ranks.broadcast((time.perf_counter() - started, float(value[0])))
    window.Free()
    if read != last:
        raise H2DecompError("a one-sided read gave a wrong value.")
    waits = "reads wait for a busy rank; MPICH_ASYNC_PROGRESS=1 and spare cores can speed spokes up"
    is_quick = seconds <= _BUSY_SECONDS / 2
    yield "one-sided", "one-sided reads do not wait for a busy rank" if is_quick else waits


if __name__ == "__main__":
    try:
        for stage, finding in mpi_stages(world()):
            if world().is_root:
                print(f"{stage}: {finding}", flush=True)
    except H2DecompError as error:
        if launched_rank() == 0:
            print(f"failed: {error}", flush=True)
