"""The study keys of the plant's own wind and solar parks."""

from typing import Annotated

from h2decomp.study.fields import Asset, Cost, Park, Section, Size
from h2decomp.study.markers import FIRST_STAGE


class Generation(Asset, Park):
    """A park of the plant's own, behind the meter."""

    capex_per_mw: Annotated[Cost, FIRST_STAGE]
    """Capital cost per MW of peak power."""
    size_mw: Size = Size()
    """Installed peak power."""


class Curtailment(Section):
    """Output of the plant's own parks that is not used."""

    cost_per_mwh: Cost = 0.0
    """Cost of each MWh that is curtailed."""
