"""mpi-sppy, imported without its side effects. All other modules take it from here."""

import contextlib
import io
import sys
from collections.abc import Iterator
from typing import Any
from unittest import mock

from h2decomp.ranks import Ranks, world


@contextlib.contextmanager
def _without_side_effects() -> Iterator[None]:
    # Alone, hide MPI: mpi-sppy then takes its own stand-in, and needs no MPI library.
    hide_mpi = world().comm is None
    if hide_mpi:
        sys.modules["mpi4py.MPI"] = None  # type: ignore[assignment]
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            is_first_import = "mpisppy" not in sys.modules
            import mpisppy.log

            if is_first_import:
                mpisppy.tt_timer.ostream = None
            if not mpisppy.haveMPI:  # its cylinders name this type, which the stand-in lacks
                mpisppy.MPI.Comm = type(mpisppy.MPI.COMM_WORLD)
            # Its cylinders would each empty a log file in the working directory.
            with mock.patch.object(mpisppy.log, "setup_logger"):
                yield
    finally:
        if hide_mpi:
            del sys.modules["mpi4py.MPI"]


with _without_side_effects():
    from mpisppy import MPI
    from mpisppy.cylinders.hub import LShapedHub
    from mpisppy.spbase import SPBase
    from mpisppy.utils.cvar import add_cvar
    from mpisppy.utils.sputils import attach_root_node, create_EF

# Pyomo hooks the import of SciPy to load scipy.stats, which takes a second and which nothing here
# uses. Numba imports SciPy, so do that now, past the hook. Pyomo still loads it if it needs it.
_finders = [finder for finder in sys.meta_path if not type(finder).__module__.startswith("pyomo")]
with mock.patch.object(sys, "meta_path", _finders):
    import scipy  # noqa: F401

__all__ = ["LShapedHub", "SPBase", "add_cvar", "attach_root_node", "comm_of", "create_EF"]


def comm_of(ranks: Ranks) -> Any:
    """The communicator as mpi-sppy wants it, also for one process."""
    return ranks.comm or getattr(MPI, "COMM_SELF", MPI.COMM_WORLD)
