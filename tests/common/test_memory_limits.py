"""Years that cannot fit are refused at once, whatever sets the limit."""

import subprocess

import psutil
import pytest
from helpers import command_line

from h2decomp import InputError
from h2decomp.common import control_groups, memory
from h2decomp.common.launch import ranks_on_this_node


@pytest.mark.slow
def test_ulimit_refuses_at_once():
    solve = command_line("solve", "--set", "scenarios.synthetic.count=40000")
    command = ["bash", "-c", 'ulimit -v 4000000; exec "$@"', "-", *solve]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2
    assert "need 7.0 GB, and `ulimit -v` leaves" in done.stderr


@pytest.mark.parametrize(
    ("line", "file", "is_shared"),
    [
        ("0::/job/step/task_0", "job/memory.max", True),
        ("0::/job/step/task_0", "job/step/task_0/memory.max", False),
        ("3:cpu:/other\n4:memory:/job/step", "memory/job/memory.limit_in_bytes", True),
        ("4:memory:/docker/unseen", "memory/memory.limit_in_bytes", True),
    ],
)
def test_a_control_group_limits_its_ranks(tmp_path, monkeypatch, line, file, is_shared):
    (tmp_path / "cgroup").write_text(line + "\n")
    (tmp_path / "memory.max").write_text("max\n")
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("500000000\n")
    monkeypatch.setattr(control_groups, "_OWN_CGROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(control_groups, "_CGROUP_MOUNT", tmp_path)
    monkeypatch.setenv("MPI_LOCALNRANKS", "4")
    memory.refuse_beyond_memory("count", 10, 4e8)
    memory.refuse_beyond_memory("count", 10, 4e8, all_years=10)
    with pytest.raises(InputError, match=r"need 0\.6 GB, and this job or container may use 0\.5"):
        memory.refuse_beyond_memory("count", 10, 6e8)
    if is_shared:
        with pytest.raises(InputError, match=r"40 years on the ranks of one node need 1\.6 GB"):
            memory.refuse_beyond_memory("count", 10, 4e8, all_years=80)
    else:
        memory.refuse_beyond_memory("count", 10, 4e8, all_years=80)


def test_the_ranks_of_a_node_share_its_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(control_groups, "_OWN_CGROUPS", tmp_path / "none")
    monkeypatch.setenv("SLURM_STEP_TASKS_PER_NODE", "4(x2),3")
    monkeypatch.setenv("SLURM_NODEID", "2")
    assert ranks_on_this_node() == 3
    with pytest.raises(InputError, match=r"30 years on the ranks of one node .* this machine has"):
        memory.refuse_beyond_memory("count", 10, 0.4 * psutil.virtual_memory().total, 110)
