"""The processor cores that this process may use."""

import math
import os
import platform
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from h2decomp.common.control_groups import control_groups, limits_in
from h2decomp.common.launch import ranks_on_this_node
from h2decomp.common.ranks import Ranks


@dataclass(frozen=True)
class Allowance:
    """Where one process may run, and for how much of the time."""

    host: str
    cores: frozenset[int]
    quotas: dict[str, int]
    """The cores' worth of time that all the processes under each name may use together."""

    def share_among(self, everyone: Sequence["Allowance"]) -> int:
        """Split each core and each quota evenly among those of `everyone` that have it."""
        near = [one for one in everyone if one.host == self.host]
        users = Counter(core for one in near for core in one.cores)
        shares = [int(sum(Fraction(1, users[core]) for core in self.cores))]
        shares += [
            quota // sum(name in one.quotas for one in near) for name, quota in self.quotas.items()
        ]
        return max(min(shares), 1)


def cores_of_this_rank(ranks: Ranks | None = None) -> int:
    """The cores that the process may run on, shared among the ranks of its host.

    With `ranks` the call is collective and exact. Without, it assumes that the launcher has bound
    no rank to cores of its own, which can only give too few.
    """
    own = own_allowance()
    return own.share_among(ranks.gather_all(own) if ranks else [own] * ranks_on_this_node())


def own_allowance() -> Allowance:
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = os.sched_getaffinity(0) if has_affinity else range(os.cpu_count() or 1)
    quotas = {}
    for group in control_groups("cpu"):
        time_and_period = limits_in(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(time_and_period) == 2:
            quotas[str(group)] = math.ceil(time_and_period[0] / time_and_period[1])
    # Slurm need not enforce what it has granted.
    if (granted := os.environ.get("SLURM_CPUS_ON_NODE", "")).isdigit():
        quotas["Slurm"] = int(granted)
    return Allowance(platform.node(), frozenset(cores), quotas)
