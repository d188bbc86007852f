"""The study keys of a power purchase agreement (PPA)."""

from typing import Annotated

from h2decomp.study.fields import Park, Price, Size
from h2decomp.study.markers import Keeps


class Ppa(Park):
    """A take-or-pay power purchase agreement (PPA) for a park's output, which may be curtailed."""

    price_per_mwh: Annotated[Price, Keeps.SCENARIOS | Keeps.OPERATION]
    """Price paid for all that the park could produce, whether or not it is used."""
    size_mwp: Size = Size()
    """Peak power contracted."""
