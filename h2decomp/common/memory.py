"""Peak memory use, and a check that a job fits in the memory that it may use."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from h2decomp.common.control_groups import control_groups, limits_in
from h2decomp.common.errors import InputError
from h2decomp.common.launch import ranks_on_this_node


def peak_memory_mb() -> float:
    if sys.platform == "linux":
        # Its getrusage would start from the parent process's peak.
        status = Path("/proc/self/status").read_bytes()
        if b"VmHWM:" in status:
            return int(status.split(b"VmHWM:")[1].split()[0]) * 1024 / 1e6
    if sys.platform == "win32":
        import psutil

        return float(psutil.Process().memory_info().peak_wset) / 1e6
    import resource

    bytes_a_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_a_unit / 1e6


@dataclass(frozen=True)
class _Limit:
    size_bytes: float
    is_shared: bool
    """Whether it holds for all the ranks on the node together."""
    phrase: str
    fix: str


def refuse_beyond_memory(key: str, years: int, needed_bytes: float, all_years: int = 0) -> None:
    """Refuse `years` that cannot fit. Give `all_years` if they are one rank's share of so many."""
    node_years = max(min(years * ranks_on_this_node(), all_years), years)
    for limit in sorted(_limits(), key=lambda limit: limit.size_bytes):
        count = node_years if limit.is_shared else years
        if (needed := needed_bytes * (count / years if years else 1)) > limit.size_bytes:
            where = "one rank" if count == years else "the ranks of one node"
            raise InputError(
                f"{key}: {count:,} years on {where} need {needed / 1e9:,.1f} GB, and "
                f"{limit.phrase} {limit.size_bytes / 1e9:,.1f} GB. Use fewer years, or {limit.fix}."
            )


def _limits() -> Iterator[_Limit]:
    import psutil

    yield _Limit(psutil.virtual_memory().total, True, "this machine has", "use more machines")
    if sys.platform != "linux":
        return
    import resource

    used = psutil.Process().memory_info()
    for kind, flag, used_bytes in (
        (resource.RLIMIT_AS, "-v", used.vms),
        (resource.RLIMIT_DATA, "-d", used.data),
    ):
        if (most := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            left = max(most - used_bytes, 0)
            yield _Limit(left, False, f"`ulimit {flag}` leaves", "raise that limit")
    yield from _cgroup_limits()


def _cgroup_limits() -> Iterator[_Limit]:
    for group in control_groups("memory"):
        for size_bytes in limits_in(group, "memory.max", "memory.limit_in_bytes"):
            is_shared = not group.name.startswith("task_")  # Slurm's group for one rank
            fix = "ask for more memory, as with Slurm's --mem"
            yield _Limit(size_bytes, is_shared, "this job or container may use", fix)
