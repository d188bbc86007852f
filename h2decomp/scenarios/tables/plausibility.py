"""Checks for fill values and wrong units in prices, which hold in any currency."""

import re

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import some_of

_ALWAYS_POSSIBLE = 1e6
# The highest price caps of real markets are a few hundred times their usual price.
_MOST_TIMES_USUAL = 10_000
_FILL_VALUE = re.compile(r"-?9{3,}(\.9+)?|-32768|32767|65535")
# Between a price per kWh and one per MWh lies a factor of 1,000, less what years differ by.
_TIMES_FOR_ANOTHER_UNIT = 100
_SAMPLE_SIZE = 200_000


def usual_size(values: Floats) -> float:
    """Return the magnitude that three quarters of the nonzero values stay below."""
    sample = np.abs(values.ravel()[:: values.size // _SAMPLE_SIZE | 1])
    sample = sample[np.isfinite(sample) & (sample > 0)]
    return float(np.quantile(sample, 0.75, method="lower")) if len(sample) else 0.0


def greatest_price(usual: float) -> float:
    """Return the magnitude above which a value cannot be a price, given the table's usual size."""
    return max(_ALWAYS_POSSIBLE, _MOST_TIMES_USUAL * usual)


def not_a_price(value: float, usual: float) -> tuple[str, str]:
    """Return the cause and the fix for a value above `greatest_price`."""
    return (
        f"{value:.10g} is not a valid price: it is over {_MOST_TIMES_USUAL:,} times the usual "
        f"{usual:,.6g}",
        "If it marks a missing hour, or is in another unit, give that hour its price per MWh",
    )


def fill_value_warnings(file: str, values: Floats, usual: float) -> list[str]:
    """Point out extremes such as -9999. They are not refused, since price caps look the same."""
    return [
        f"{file}: {np.count_nonzero(values == extreme):,} prices are {extreme:.10g}, which often "
        "marks a missing value. They are taken as real prices; replace them if they are not."
        for extreme, times in ((np.nanmin(values), -3), (np.nanmax(values), 20))
        if _FILL_VALUE.fullmatch(f"{extreme:.10g}") and extreme / times > usual
    ]


def mixed_unit_warnings(where: str, names: list[str], prices: list[Floats]) -> list[str]:
    """Point out scenarios or files whose prices are far smaller than those of the others."""
    sizes = np.array([np.abs(np.nan_to_num(values)).mean() for values in prices])
    small = np.flatnonzero((sizes > 0) & (sizes * _TIMES_FOR_ANOTHER_UNIT < sizes.max()))
    return [
        f"{where}: the prices of {some_of(names[at] for at in small)} are over "
        f"{_TIMES_FOR_ANOTHER_UNIT} times smaller than those of {names[sizes.argmax()]}. "
        "Check that all are per MWh, and in one currency."
    ] * bool(len(small))
