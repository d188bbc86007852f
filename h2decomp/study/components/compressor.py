"""The study keys of the compressor."""

from typing import Annotated

from h2decomp.study.fields import Asset, Cost, Share, Size
from h2decomp.study.markers import FIRST_STAGE, InKg


class Compressor(Asset):
    """The compressor that fills the hydrogen store. There is none unless this table is given."""

    capex_per_mw: Annotated[Cost, FIRST_STAGE, InKg("capex_per_kg_per_hour")] = 0.0
    """Capital cost per MW of hydrogen."""
    power_per_mwh: Annotated[Share, InKg("kwh_per_kg", lambda kwh, kg: kwh * kg / 1000)] = 0.0
    """MWh of power for each MWh of hydrogen stored."""
    size_mw: Annotated[Size, InKg.amount("size_kg_per_hour")] = Size()
    """Maximum flow of hydrogen into the store."""
    limits_outflow: bool = False
    """Whether the compressor's size also limits the flow out of the store."""
