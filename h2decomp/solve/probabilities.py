"""Probabilities that were rounded when they were written down."""

from h2decomp.common.arrays import Floats

TOLERANCE = 1e-6
# Enough for three times 0.33.
_MOST_ROUNDING = 0.0101


def normalised(given: Floats) -> Floats | None:
    """The probabilities over their sum, or `None` if rounding cannot explain that sum."""
    # An error as large as an outcome's probability is more likely a missing outcome.
    rounding = min(_MOST_ROUNDING, given[given > 0].min(initial=1.0) / 2)
    if given.min() >= 0 and abs(given.sum() - 1) <= max(rounding, TOLERANCE):
        return given / float(given.sum())
    return None
