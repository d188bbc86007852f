"""Values far larger than a block arrive whole, and no MPI call moves much more than one block."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

from h2decomp.common import ranks as module

BLOCK = 3_000


class SmallMessagesOnly:
    """A communicator whose limit is twice a block, where that of MPI is 2 GB."""

    def __init__(self, comm):
        self._comm = comm

    def __getattr__(self, name):
        def call(*arguments):
            result = getattr(self._comm, name)(*arguments)
            moved = arguments[1] if name == "Allreduce" else arguments[:1]
            assert max(len(pickle.dumps(one)) for one in (moved, result)) < 2 * BLOCK, name
            return result

        return call


def exchange():
    from mpi4py import MPI

    module._BLOCK_BYTES = BLOCK
    ranks = module.Ranks(SmallMessagesOnly(MPI.COMM_WORLD))
    # The longest is not the root's, and one fits in a single block.
    values = [np.random.default_rng(size).bytes(size) for size in (7_001, 20_000, 0)]
    own = values[ranks.rank]
    assert ranks.broadcast(own) == values[0]
    assert ranks.gather_all(own) == values
    assert ranks.gather(own, root=2) == (values if ranks.rank == 2 else [])
    assert ranks.scatter(values if ranks.rank == 1 else None, root=1) == own
    table = np.arange(3_003.0).reshape(3, -1).T
    assert np.array_equal(ranks.sum_all(table * (ranks.rank + 1)), 6 * table)
    assert np.array_equal(ranks.max_all(table * (ranks.rank + 1)), 3 * table)
    assert ranks.broadcast(table).flags.writeable
    if ranks.gather(None, root=0):
        print("all arrived")


@pytest.mark.slow
def test_every_collective_call_on_three_ranks():
    from helpers import BIN

    command = [BIN / "mpiexec", "-n", "3", sys.executable, "-m", "mpi4py", __file__]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout) == (0, "all arrived\n"), done.stderr


if __name__ == "__main__":
    exchange()
