"""How a problem is to be solved."""

from dataclasses import dataclass

GROUPED_CUTS = 50


@dataclass(frozen=True)
class Settings:
    method: str = "benders"
    cut_groups: int | None = GROUPED_CUTS
    """At most this many cuts for each design; `None` for one a scenario."""
    regularise: bool = True
    spokes: bool = False
    ef_algorithm: str = "simplex"
