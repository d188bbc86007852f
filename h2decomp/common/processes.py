"""Running a command and its MPI ranks as a subprocess, with limits on time and memory."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import psutil

_MEMORY_POLL_SECONDS = 0.25
_EXIT_POLL_SECONDS = 0.005


@dataclass(frozen=True)
class Finished:
    exit_status: int
    cap: Literal["out_of_time", "out_of_memory"] | None
    seconds: float
    peak_memory_mb: float
    """The largest sampled total over all of the command's processes."""
    stdout: str
    stderr: str


def find_launcher() -> str | None:
    """Find mpiexec. The one in this environment comes first, as it matches the `mpich` wheel."""
    folders = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    return shutil.which("mpiexec", path=folders) or shutil.which("mpirun", path=folders)


def python_module(module: str, *arguments: object, ranks: int = 1) -> list[str]:
    launcher = [find_launcher() or "mpiexec", "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, "-m", module, *map(str, arguments)]


def run_capped(
    command: Sequence[str], limit_s: float, limit_mb: float = float("inf"), cwd: Path | None = None
) -> Finished:
    cap: Literal["out_of_time", "out_of_memory"] | None = None
    with tempfile.TemporaryFile() as stdout, tempfile.TemporaryFile() as stderr:
        started, peak_mb, sample_at = time.perf_counter(), 0.0, 0.0
        environment = {**os.environ, "PYTHONUNBUFFERED": "1"}
        process = psutil.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
            cwd=cwd,
            env=environment,
        )
        try:
            while process.poll() is None and cap is None:
                if (seconds := time.perf_counter() - started) >= sample_at:
                    peak_mb = max(peak_mb, _memory_mb(process))
                    sample_at = seconds + _MEMORY_POLL_SECONDS
                if seconds > limit_s or peak_mb > limit_mb:
                    cap = "out_of_time" if seconds > limit_s else "out_of_memory"
                time.sleep(_EXIT_POLL_SECONDS)
            seconds = time.perf_counter() - started
        finally:
            kill_with_children(process)
        texts = []
        for stream in (stdout, stderr):
            stream.seek(0)
            texts.append(stream.read().decode(errors="replace"))
    return Finished(process.wait(), cap, seconds, peak_mb, *texts)


def kill_with_children(process: psutil.Process) -> None:
    """Kill a process tree. A process group would miss MPI ranks, which have their own sessions."""
    for member in _family(process):
        with contextlib.suppress(psutil.Error):
            member.kill()


def _family(process: psutil.Process) -> list[psutil.Process]:
    try:
        return [process, *process.children(recursive=True)]
    except psutil.Error:
        return []


def _memory_mb(process: psutil.Process) -> float:
    total = 0
    for member in _family(process):
        with contextlib.suppress(psutil.Error):
            total += member.memory_info().rss
    return total / 1e6
