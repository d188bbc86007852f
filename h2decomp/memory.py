"""How much memory this process has needed."""

import sys
from pathlib import Path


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
