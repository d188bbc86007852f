"""Loading mpi-sppy so that it prints nothing, writes no file and needs no MPI library."""

import contextlib
import io
import logging
import os
import tempfile
from collections.abc import Iterator
from functools import cache

from h2decomp.common.launch import world


@cache
def load_mpisppy() -> None:
    """Call it before any code, ours or a user's, that may import mpi-sppy."""
    with _mpi_for_one_process(), contextlib.redirect_stdout(io.StringIO()):
        import mpisppy.log
        import mpisppy.utils.sputils
    if not mpisppy.haveMPI:  # its cylinders name this type, which its stand-in for MPI lacks
        mpisppy.MPI.Comm = type(mpisppy.MPI.COMM_WORLD)
    with _hub_log_discarded():
        import mpisppy.cylinders.hub


@contextlib.contextmanager
def _hub_log_discarded() -> Iterator[None]:
    """To import its hubs empties the file `hub.log` in the working directory."""
    logger = logging.getLogger("mpisppy.cylinders.hub")
    before = set(logger.handlers)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        yield
        for handler in set(logger.handlers) - before:
            logger.removeHandler(handler)
            handler.close()


@contextlib.contextmanager
def timer_silenced() -> Iterator[None]:
    """Its loops report each stage through this timer. A user's own runs keep those reports."""
    load_mpisppy()
    from mpisppy import tt_timer

    usual, tt_timer.ostream = tt_timer.ostream, None
    try:
        yield
    finally:
        tt_timer.ostream = usual


@contextlib.contextmanager
def _mpi_for_one_process() -> Iterator[None]:
    """Start MPI for a process that is alone, or else let mpi-sppy take its own stand-in."""
    try:
        if world().comm is None:
            # Open MPI would otherwise start a daemon, and fail where it finds no ssh.
            with (
                contextlib.suppress(ImportError),
                _variable("OMPI_MCA_ess_singleton_isolated", "1"),
            ):
                import mpi4py.MPI  # noqa: F401
    except RuntimeError:
        # mpi4py found no library. Told which kind to expect, it skips the search and fails with
        # an ImportError, which is the only error that mpi-sppy is prepared for.
        with _variable("MPI4PY_MPIABI", "mpich"):
            yield
    else:
        yield


@contextlib.contextmanager
def _variable(name: str, value: str) -> Iterator[None]:
    """Set an environment variable within the block, unless the user has."""
    is_ours = name not in os.environ
    os.environ.setdefault(name, value)
    try:
        yield
    finally:
        if is_ours:
            del os.environ[name]
