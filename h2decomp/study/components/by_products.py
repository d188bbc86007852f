"""The study keys of the electrolyser's by-products."""

from typing import Annotated

from pydantic import Field

from h2decomp.study.fields import Cost, Section, Share
from h2decomp.study.hourly import HourlyKg, HourlyMw


class Heat(Section):
    """The electrolyser's waste heat. None is sold unless this table is given."""

    price_per_mwh: Cost
    """Sale price of the heat."""
    recovered_share: Share = 0.2
    """MWh of heat that can be sold for each MWh of power that the electrolyser draws."""
    limit_mw: HourlyMw | None = None
    """The most heat that the buyer takes in an hour. The rest is given off for nothing."""


class Oxygen(Section):
    """The electrolyser's oxygen. None is sold unless this table is given."""

    price_per_tonne: Cost
    """Sale price of the oxygen."""
    kg_per_kg: Annotated[float, Field(ge=0, le=8)] = 7.94
    """Kilograms that can be sold for each kilogram of hydrogen. Splitting water gives 7.94."""
    limit_kg_per_hour: HourlyKg | None = None
    """The most oxygen that the buyer takes in an hour. The rest is vented."""
