"""mpi-sppy, imported without its side effects. All other modules take it from here."""

import contextlib
import io
import sys
from collections.abc import Iterator
from typing import Any
from unittest import mock

from h2decomp.common.launch import world
from h2decomp.common.ranks import Ranks
from h2decomp.solve import pyomo_import  # noqa: F401
from h2decomp.solve.risk import RiskMeasure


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
    from mpisppy.cylinders.hub import LShapedHub, PHHub
    from mpisppy.cylinders.spoke import Spoke
    from mpisppy.cylinders.spwindow import Field
    from mpisppy.opt.ph import PH
    from mpisppy.spbase import SPBase
    from mpisppy.utils.cvar import add_cvar
    from mpisppy.utils.sputils import attach_root_node, create_EF

__all__ = [
    "PH",
    "Field",
    "LShapedHub",
    "PHHub",
    "SPBase",
    "Spoke",
    "add_risk",
    "attach_root_node",
    "comm_of",
    "create_EF",
]


def add_risk(model: Any, risk: RiskMeasure) -> None:
    """The design's cost is certain, so CVaR of the total is that cost plus CVaR of the rest."""
    if beta := risk.tail_weight:
        add_cvar(model, cvar_weight=beta, cvar_alpha=risk.alpha, cvar_mean_weight=1 - beta)


def comm_of(ranks: Ranks) -> Any:
    """The communicator as mpi-sppy wants it, also for one process."""
    return ranks.comm or getattr(MPI, "COMM_SELF", MPI.COMM_WORLD)
