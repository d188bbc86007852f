"""The study keys of a battery."""

from typing import Annotated

from h2decomp.study.components.storage import Store
from h2decomp.study.fields import Cost, Years
from h2decomp.study.markers import FIRST_STAGE, IsMoney


class Battery(Store):
    """A battery on the site. There is none unless this table is given."""

    lifetime_years: Annotated[Years, FIRST_STAGE] = 15.0
    """Years over which its capital cost is paid off."""
    capex_per_mwh: Annotated[Cost, FIRST_STAGE, IsMoney("size_mwh")] = 200_000.0
    """Capital cost per MWh of storage capacity."""
    capex_per_mw: Annotated[Cost, FIRST_STAGE, IsMoney("size_mw")] = 150_000.0
    """Capital cost per MW of charging or discharging capacity."""
