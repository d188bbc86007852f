"""Ending a job whose ranks are on several hosts, when one of the hosts is lost.

A launcher notices a process that dies, but not a host that falls silent, and MPI then waits for
ever. So each rank sends the next one a heartbeat from a thread, and exits if its own stops coming.
"""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

from h2decomp.common.errors import H2DecompError, InputError

TIMEOUT_VARIABLE = "H2DECOMP_HOST_TIMEOUT_S"
_TIMEOUT_S = 120.0
_BEATS_A_TIMEOUT = 10
_ABORT_S = 5.0


@contextlib.contextmanager
def watching_hosts(comm: Any) -> Iterator[None]:
    """All ranks enter and leave together. On a single host, nothing is watched."""
    from mpi4py import MPI

    own = MPI.Get_processor_name(), _timeout_s(), MPI.Query_thread() == MPI.THREAD_MULTIPLE
    hosts, timeouts, may_thread = zip(*comm.allgather(own), strict=True)
    if any(timeout is None for timeout in timeouts):
        raise InputError(
            f"{TIMEOUT_VARIABLE}: is not a number of seconds. Give one, or 0 for none."
        )
    if len(set(hosts)) == 1 or not min(timeouts) or not all(may_thread):
        yield
        return
    heartbeat = _Heartbeat(comm.Dup(), MPI.COMM_WORLD, hosts, max(timeouts))
    heartbeat.start()
    try:
        yield
    finally:
        heartbeat.stop()


def _timeout_s() -> float | None:
    with contextlib.suppress(ValueError):
        if 0 <= (seconds := float(os.environ.get(TIMEOUT_VARIABLE) or _TIMEOUT_S)) < 1e9:
            return seconds
    return None


class _Heartbeat(threading.Thread):
    def __init__(self, comm: Any, world: Any, hosts: tuple[str, ...], timeout_s: float) -> None:
        super().__init__(daemon=True)
        rank, size = comm.Get_rank(), comm.Get_size()
        self._comm, self._world, self._timeout_s = comm, world, timeout_s
        self._before, self._after = (rank - 1) % size, (rank + 1) % size
        self._host_before, self._is_ending = hosts[self._before], threading.Event()
        self._sent: list[Any] = []
        self._has_said_goodbye = False

    def run(self) -> None:
        silent_beats = 0
        # Beats are counted, not seconds, so that a job which was suspended does not give up.
        while not self._is_ending.wait(self._timeout_s / _BEATS_A_TIMEOUT):
            self._sent = [request for request in self._sent if not request.Test()]
            self._sent.append(self._comm.isend(False, self._after))
            silent_beats = 0 if self._listen() or self._has_said_goodbye else silent_beats + 1
            if silent_beats >= _BEATS_A_TIMEOUT:
                print(
                    f"Error: rank {self._before} on {self._host_before} has been silent for "
                    f"{self._timeout_s:g} s, so the job ends. A solve with --out can go on with "
                    f"--resume, on any hosts. To wait longer, raise {TIMEOUT_VARIABLE}.",
                    file=sys.stderr,
                    flush=True,
                )
                # If the rank merely exits, the launcher goes on waiting for the lost host.
                threading.Timer(_ABORT_S, os._exit, [1]).start()
                self._world.Abort(1)

    def stop(self) -> None:
        """Take in the last beats, so that none is left when MPI ends. A lost rank sends none."""
        self._is_ending.set()
        self.join()
        self._sent.append(self._comm.isend(True, self._after))
        # Any other error may be on this rank alone, and the job is then aborted.
        if not isinstance(sys.exception(), H2DecompError | None):
            return
        deadline = time.monotonic() + self._timeout_s
        while not self._has_said_goodbye and time.monotonic() < deadline:
            if not self._listen():
                time.sleep(0.001)
        if self._has_said_goodbye:
            for request in self._sent:
                request.wait()
            self._comm.Free()

    def _listen(self) -> bool:
        has_heard = False
        # The first probe may only make progress, and the second then finds the message.
        while self._comm.Iprobe(self._before) or self._comm.Iprobe(self._before):
            has_heard, self._has_said_goodbye = True, self._comm.recv(source=self._before)
        return has_heard
