"""A time series on a regular grid, and the filling of its gaps."""

from dataclasses import dataclass, replace

import numpy as np

from h2decomp.common.arrays import Flags, Floats, Ints, Stamps
from h2decomp.scenarios.downloads.portals import Portal
from h2decomp.scenarios.downloads.units import Unit
from h2decomp.scenarios.tables.table import SeriesKind


@dataclass(frozen=True)
class TimeSeries:
    first_hour: int
    """Hours since 1970, in UTC."""
    values: Floats
    """Hours by steps within the hour, such as quarter hours. NaN marks a gap."""
    kind: SeriesKind
    column: str
    portal: Portal
    zone: str | None
    """The time zone of the files' timestamps, or `None` if the dates are not known."""
    row_minutes: list[int]
    unit: Unit | None
    """The unit that the values were converted from, if the file or the user stated one."""

    @property
    def stop_hour(self) -> int:
        return self.first_hour + len(self.values)

    def hourly(self) -> Floats:
        """Return hourly means. An hour is NaN if any of its steps is missing."""
        means: Floats = self.values.mean(axis=1)
        is_level = (self.values == self.values[:, :1]).all(axis=1)
        return np.where(is_level, self.values[:, 0], np.round(means, 9) + 0.0)

    def covering(self, first_hour: int, stop_hour: int) -> "TimeSeries":
        """Pad the series with gaps at both ends until it covers these hours."""
        before, after = max(self.first_hour - first_hour, 0), max(stop_hour - self.stop_hour, 0)
        padded = np.pad(self.values, ((before, after), (0, 0)), constant_values=np.nan)
        return replace(self, first_hour=self.first_hour - before, values=padded)

    def filled(self, how: str) -> "TimeSeries":
        """Fill the gaps. At either end, `carry` and `interpolate` repeat the nearest value."""
        import pandas as pd

        series = pd.Series(self.values.ravel())
        if how == "carry":
            series = series.ffill().bfill()
        elif how == "interpolate":
            series = series.interpolate(limit_direction="both")
        else:
            minutes = 60 * self.first_hour + series.index * (60 // self.values.shape[1])
            times = pd.to_datetime(minutes, unit="m")
            same_time = series.groupby([times.month, times.day, times.hour, times.minute])
            series = series.fillna(same_time.transform(how))
        return replace(self, values=series.to_numpy().reshape(self.values.shape))


def runs_of(flags: Flags) -> Ints:
    """Return the start and stop position of each run of true flags."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def gap_names(is_gap: Flags, local_times: Stamps) -> list[str]:
    return [
        f"{str(local_times[start]).replace('T', ' ')} ({stop - start:,} h)"
        for start, stop in runs_of(is_gap)
    ]
