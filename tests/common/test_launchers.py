"""Which launcher's variables count, when a shell or another launcher has passed on its own."""

import subprocess
import sys

import pytest
from schedulers import INTERACTIVE_STEP, environment

from h2decomp.common import launch

REPORT = (
    f"{sys.executable} -c 'import os; from h2decomp.common.launch import *; "
    'print(launched_size(), launched_rank(), ranks_on_this_node(), "PMI_FD" in os.environ)\''
)
OPEN_MPI = "OMPI_COMM_WORLD_SIZE=3 OMPI_COMM_WORLD_RANK=1 OMPI_COMM_WORLD_LOCAL_SIZE=3"
AS_TASK = "export SLURM_TASK_PID=$$"


@pytest.mark.parametrize(
    ("arguments", "typed", "expected"),
    [
        ([], f"{AS_TASK}; {REPORT}", "0 0 1 False"),
        # The task is a script, or a container, that opens the shell.
        (["-c", f"{AS_TASK}; bash; true"], REPORT, "0 0 1 False"),
        # Every task of the step runs this command.
        (["-c", f"{AS_TASK}; {REPORT}; true"], "", "2 0 2 True"),
        # The only task of a step may run several commands, but MPI can join the step only once.
        (["-c", f"{AS_TASK} SLURM_STEP_NUM_TASKS=1 PMI_SIZE=1; {REPORT}; true"], "", "0 0 1 False"),
        # A second srun, typed into the shell, makes the command itself a task.
        ([], f"(export SLURM_TASK_PID=$BASHPID; exec {REPORT})", "2 0 2 True"),
        ([], f"{AS_TASK}; {OPEN_MPI} {REPORT}", "3 1 3 True"),
    ],
)
def test_only_a_command_that_is_alone_leaves_the_step(arguments, typed, expected):
    done = subprocess.run(
        ["bash", *arguments],
        input=typed,
        env=environment(**INTERACTIVE_STEP),
        capture_output=True,
        text=True,
    )
    assert done.stdout.strip() == expected, done.stderr


def test_a_shell_is_interactive_without_a_script_or_a_command():
    shells = ["-bash", "/bin/zsh -l -i", "bash --rcfile site.rc"]
    others = ["bash job.sh", "bash -lc solve", "python", ""]
    found = [one for one in shells + others if launch._is_interactive_shell(one.split())]
    assert found == shells
