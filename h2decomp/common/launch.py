"""Detection of an MPI launcher, and the group of all the ranks that it started."""

import contextlib
import os
import re
import sys
from functools import cache
from itertools import pairwise, takewhile
from pathlib import Path

from h2decomp.common.errors import H2DecompError
from h2decomp.common.ranks import Ranks

# An mpiexec inside a Slurm step inherits that step's variables, so its own come first.
_LAUNCHER_SIZE_VARIABLES = (
    "OMPI_COMM_WORLD_SIZE",
    "PMI_SIZE",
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
_STEP_VARIABLES = r"PMIX?_(?!MCA_).*|SLURM_STEP_(ID|NUM_TASKS|TASKS_PER_NODE)"
_SHELLS = ("sh", "ash", "bash", "csh", "dash", "fish", "ksh", "tcsh", "zsh")


def _leave_step_if_alone() -> None:
    """Drop the variables of a Slurm step in which no other task runs this command.

    In the shell of `srun --pty bash`, MPI would wait for the other tasks for ever. In a step of one
    task, it could start only once. The MPI library reads the variables too, so they must go from
    the environment.
    """
    tasks = os.environ.get("SLURM_STEP_NUM_TASKS")
    # An mpiexec sets one of these, and srun does not.
    if not tasks or not os.environ.keys().isdisjoint(_NODE_SIZE_VARIABLES):
        return
    is_only_task = tasks == "1" and os.environ.get("PMI_SIZE", "1") == "1"
    if is_only_task or ("SLURM_PTY_PORT" in os.environ and _was_typed()):
        for name in [name for name in os.environ if re.fullmatch(_STEP_VARIABLES, name)]:
            del os.environ[name]


def _was_typed() -> bool:
    """Whether Slurm's task, or a process between it and this one, is an interactive shell."""
    import psutil

    task, own = os.environ.get("SLURM_TASK_PID", ""), psutil.Process()
    below = takewhile(lambda pid: pid != task, (str(one.pid) for one in (own, *own.parents())))
    for pid in (task, *below):
        with contextlib.suppress(psutil.Error, ValueError):
            if _is_interactive_shell(psutil.Process(int(pid)).cmdline()):
                return True
    return False


def _is_interactive_shell(command: list[str]) -> bool:
    """Such a shell has options, but no script and no command. A login shell is named `-bash`."""
    is_shell = bool(command) and Path(command[0]).name.lstrip("-") in _SHELLS
    return is_shell and all(
        word.startswith("-") or before in ("--rcfile", "--init-file")
        for before, word in pairwise(command)
    )


def launched_size() -> int:
    """Return the number of processes that the launcher reports, or 0 if it reports none."""
    _leave_step_if_alone()
    sizes = (os.environ.get(name, "") for name in _LAUNCHER_SIZE_VARIABLES)
    return next((int(size) for size in sizes if size.isdigit()), 0)


def launched_rank() -> int:
    """Return this process's rank from the launcher's variables, which works without MPI."""
    names = ("OMPI_COMM_WORLD_RANK", *_LAUNCHER_RANK_VARIABLES, "SLURM_PROCID")
    ranks = (os.environ.get(name, "") for name in names)
    return next((int(rank) for rank in ranks if rank.isdigit()), 0)


def ranks_on_this_node() -> int:
    """Return how many ranks the launcher put on this machine, or 1 if it does not say."""
    _leave_step_if_alone()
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
