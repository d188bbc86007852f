"""Tax on profit, with losses carried forward without limit."""

import numpy as np

from h2decomp.common.arrays import Floats


def tax_on(profit: Floats, rate: float) -> Floats:
    """Tax is due on each new high of the profit so far. It is negative, as a payment."""
    return -rate * np.diff(_taxed_so_far(profit), prepend=0.0)


def losses_carried_forward(profit: Floats) -> Floats:
    return _taxed_so_far(profit) - np.cumsum(profit, axis=-1)


def _taxed_so_far(profit: Floats) -> Floats:
    return np.maximum.accumulate(np.cumsum(profit, axis=-1).clip(0), axis=-1)
