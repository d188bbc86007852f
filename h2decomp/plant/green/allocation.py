"""Setting renewable power against the loads of a finished dispatch, as far as the rules allow."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from h2decomp.common.arrays import Flags, Floats, Ints


@dataclass
class RenewableSupply:
    """The renewable MWh that have not been claimed yet."""

    periods: Ints
    """Each hour's matching period."""
    is_cheap: Flags
    """The hours that need no cover within their own period."""
    by_period_mwh: Floats
    in_all_mwh: float
    from_zone_mwh: float
    priority: Floats | None
    """Within a period, hours with a higher value are covered first. If None, all share alike."""

    def cover(self, load_mw: Floats, zone_load_mw: Floats | None = None) -> Floats:
        """Claim as much as possible for a load, and return the covered share of each hour.

        `zone_load_mw` is the load as the zone's limit on hours counts it, if that differs.
        """
        timed_mw = load_mw * ~self.is_cheap
        shares = np.where(self.is_cheap, 1.0, self._within_periods(timed_mw))
        shares *= covered_share(self.in_all_mwh, shares @ load_mw)
        self.by_period_mwh = (
            self.by_period_mwh - np.bincount(self.periods, shares * timed_mw)
        ).clip(0)
        self.in_all_mwh = max(self.in_all_mwh - float(shares @ load_mw), 0.0)
        left_mwh = float((1 - shares) @ (load_mw if zone_load_mw is None else zone_load_mw))
        shares += (1 - shares) * covered_share(self.from_zone_mwh, left_mwh)
        self.from_zone_mwh = max(self.from_zone_mwh - left_mwh, 0.0)
        return shares

    def _within_periods(self, load_mw: Floats) -> Floats:
        wanted_mwh = np.bincount(self.periods, load_mw)
        if self.priority is None:
            return covered_share(self.by_period_mwh, wanted_mwh)[self.periods]
        order, before_mwh = np.lexsort((-self.priority, self.periods)), np.empty(len(load_mw))
        before_mwh[order] = np.cumsum(load_mw[order]) - load_mw[order]
        before_mwh -= (np.cumsum(wanted_mwh) - wanted_mwh)[self.periods]
        return covered_share((self.by_period_mwh[self.periods] - before_mwh).clip(0), load_mw)


def covered_share(available: Any, wanted: Any) -> Floats:
    shares: Floats = np.minimum(available / np.maximum(wanted, 1e-12), 1.0)
    return shares
