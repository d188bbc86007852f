"""Peak memory use, and a check that a job fits in the machine's memory."""

import sys
from pathlib import Path

from h2decomp.common.errors import InputError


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


def refuse_beyond_memory(key: str, years: int, needed_bytes: float) -> None:
    import psutil

    if needed_bytes > (present_bytes := psutil.virtual_memory().total):
        raise InputError(
            f"{key}: {years:,} years on one rank need {needed_bytes / 1e9:,.0f} GB, and this "
            f"machine has {present_bytes / 1e9:,.0f} GB. Use fewer years, or use more machines."
        )
