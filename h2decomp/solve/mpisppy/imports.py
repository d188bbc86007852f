"""mpi-sppy, imported without its side effects. All other modules take it from here."""

# ruff: noqa: E402
from typing import Any

from h2decomp.common.ranks import Ranks
from h2decomp.solve.mpisppy.loading import load_mpisppy
from h2decomp.solve.risk import RiskMeasure

load_mpisppy()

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
