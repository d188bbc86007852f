"""Detection of an MPI launcher, and the group of all the ranks that it started."""

import os
import re
import sys
from functools import cache

from h2decomp.common.errors import H2DecompError
from h2decomp.common.ranks import Ranks

_LAUNCHER_SIZE_VARIABLES = (
    "PMI_SIZE",
    "OMPI_COMM_WORLD_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "SLURM_STEP_NUM_TASKS",
)
_LAUNCHER_RANK_VARIABLES = ("PMI_RANK", "PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE")
_NODE_SIZE_VARIABLES = (
    "OMPI_COMM_WORLD_LOCAL_SIZE",
    "MPI_LOCALNRANKS",
    "MV2_COMM_WORLD_LOCAL_SIZE",
    "PALS_LOCAL_SIZE",
)


def launched_size() -> int:
    """Return the number of processes that the launcher reports, or 0 if it reports none."""
    sizes = (os.environ.get(name, "") for name in _LAUNCHER_SIZE_VARIABLES)
    return next((int(size) for size in sizes if size.isdigit()), 0)


def launched_rank() -> int:
    """Return this process's rank from the launcher's variables, which works without MPI."""
    names = (*_LAUNCHER_RANK_VARIABLES, "OMPI_COMM_WORLD_RANK", "SLURM_PROCID")
    ranks = (os.environ.get(name, "") for name in names)
    return next((int(rank) for rank in ranks if rank.isdigit()), 0)


def ranks_on_this_node() -> int:
    """Return how many ranks the launcher put on this machine, or 1 if it does not say."""
    for name in _NODE_SIZE_VARIABLES:
        if (size := os.environ.get(name, "")).isdigit():
            return int(size)
    # Slurm lists all nodes, as in "4(x2),3".
    runs = re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ.get("SLURM_STEP_TASKS_PER_NODE", ""))
    sizes = [int(size) for size, repeats in runs for _ in range(int(repeats or 1))]
    node = os.environ.get("SLURM_NODEID", "")
    return sizes[int(node)] if node.isdigit() and int(node) < len(sizes) else 1


@cache
def world() -> Ranks:
    """Return all the processes of this run. MPI is loaded only under a launcher."""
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
