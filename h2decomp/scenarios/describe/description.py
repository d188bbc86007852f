"""Summary statistics of a series or a scenario set. The field names are the JSON keys."""

from collections import defaultdict
from datetime import datetime

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.display import Summarised
from h2decomp.common.records import Record
from h2decomp.common.text_tables import counted
from h2decomp.scenarios.dataset import ScenarioData, series_roles
from h2decomp.scenarios.describe.arima import ArimaFit, fits_for
from h2decomp.scenarios.describe.diagnostics import Diagnostics, correlations_within, diagnose
from h2decomp.scenarios.downloads.time_series import runs_of
from h2decomp.scenarios.tables.table import PRICE, SeriesKind
from h2decomp.scenarios.timeline import Timeline

UNITS = {
    "price": "per MWh",
    "demand": "MW",
    "capacity factor": "share of peak power",
    "number": "as given",
    "share": "share",
    "flow in MW": "MW",
    "flow in kg/h": "kg/h",
    "emission factor": "kg/MWh",
    "slot number": "slot",
}
_SCENARIOS_DIAGNOSED = 30


class Gap(Record):
    start: str
    """The local time, or the row number if the table has no dates."""
    hours: int


class YearFigures(Record):
    name: str
    hours: int
    mean: float
    weight: float


class SeriesFigures(Summarised, Record):
    """Statistics of one series. Means skip gaps, and weight scenarios by their probability."""

    kind: str
    unit: str
    hours: int
    """The number of hours with a value. In a set, it is the number in each scenario."""
    mean: float
    min: float
    max: float
    negative_share: float
    years: list[YearFigures]
    """The calendar years of a file, or the scenarios of a set."""
    yearly_mean_sd: float
    duration_curve: list[float]
    """The value that is exceeded in 0, 1, ... 100 % of the hours."""
    daily_shape: list[float | None]
    """The mean by local hour, from midnight."""
    seasonal_shape: list[float | None]
    """The mean by month."""
    diagnostics: Diagnostics | None
    arima: list[ArimaFit] = []
    """The fits that were asked for, on the hours that the diagnostics test."""

    def _summary(self) -> dict[str, str]:
        return {self.kind: self._mean_and_range(), "hours": f"{self.hours:,}"}

    def _mean_and_range(self) -> str:
        return f"mean {self.mean:,.5g}, from {self.min:,.5g} to {self.max:,.5g} ({self.unit})"


class FileDescription(SeriesFigures):
    """Statistics of one series of a file, and how the file was read."""

    name: str
    column: str
    format: str
    timezone: str | None
    first: str | None
    last: str | None
    """The start of the last hour, in local time."""
    row_minutes: list[int]
    missing_hours: int
    gaps: list[Gap]
    notes: list[str]
    warnings: list[str]

    def _summary(self) -> dict[str, str]:
        span = f"{self.first} to {self.last}, {self.timezone}" if self.timezone else "no timestamps"
        rows = {"column": f"{self.column} ({self.format})", "period": span}
        return rows | super()._summary() | {"missing hours": f"{self.missing_hours:,}"}


class SetDescription(Summarised, Record):
    """Statistics of a scenario set, and of the set that it is compared with."""

    name: str
    scenarios: int
    hours: int
    timezone: str | None
    series: dict[str, SeriesFigures]
    correlations: dict[str, dict[str, float | None]]
    """The correlation of hourly values within a scenario, averaged over the scenarios."""
    capture_prices: dict[str, float | None]
    """The mean price, weighted by each of the other series in turn."""
    source: "SetDescription | None" = None
    notes: list[str] = []
    warnings: list[str] = []

    def _summary(self) -> dict[str, str]:
        rows = {"size": f"{counted(self.scenarios, 'scenario')} of {self.hours:,} hours"}
        rows |= {"compared with": self.source.name} if self.source else {}
        return rows | {f"series {key}": one._mean_and_range() for key, one in self.series.items()}

    def counterparts(self, name: str) -> list[str]:
        """Return the names of the matching series in `source`, if there are any."""
        if self.source is None:
            return []
        own, others = (
            series_roles({key: one.kind for key, one in each.series.items()})
            for each in (self, self.source)
        )
        return [key for key, role in others.items() if role == own[name]]


def series_figures(
    kind: SeriesKind,
    values: Floats,
    probabilities: Floats,
    timelines: list[Timeline | None],
    years: list[YearFigures],
    with_arima: bool = False,
) -> SeriesFigures:
    """Compute the statistics of `values`, which is scenarios by hours with NaN for gaps."""
    means, weights = (np.array([getattr(one, key) for one in years]) for key in ("mean", "weight"))
    has_value = ~np.isnan(values)
    hours = int(has_value[0].sum())
    by_calendar = defaultdict(list)
    for number, timeline in enumerate(timelines):
        by_calendar[timeline].append(number)
    sums, counts = np.zeros((2, 36)), np.zeros((2, 36))
    for timeline, members in by_calendar.items():
        dated = timeline or Timeline(datetime(2001, 1, 1), values.shape[1], "UTC")
        months, _, hours_of_day = dated.month_weekday_hour()
        total = probabilities[members] @ np.nan_to_num(values[members])
        for at, classes in enumerate((hours_of_day, months - 1)):
            sums[at] += np.bincount(classes, total, 36)
            counts[at] += np.bincount(classes, probabilities[members] @ has_value[members], 36)
    daily, seasonal = (
        [total / count if count else None for total, count in zip(*row, strict=True)]
        for row in zip(sums.tolist(), counts.tolist(), strict=True)
    )
    start, stop = max(runs_of(has_value[0]).tolist(), key=lambda run: run[1] - run[0])
    curve = _duration_curve(values, probabilities)
    return SeriesFigures(
        kind=kind.name,
        unit=UNITS[kind.name],
        hours=hours,
        mean=sums[0].sum() / counts[0].sum(),
        min=curve[-1],
        max=curve[0],
        negative_share=probabilities @ (values < 0).sum(axis=1) / hours,
        years=years,
        yearly_mean_sd=np.sqrt(weights @ (means - weights @ means) ** 2),
        duration_curve=curve,
        daily_shape=daily[:24],
        seasonal_shape=seasonal[:12],
        diagnostics=diagnose(values[:_SCENARIOS_DIAGNOSED, start:stop]),
        arima=fits_for(kind, values[0, start:stop]) if with_arima else [],
    )


def describe_years(name: str, years: ScenarioData, with_arima: bool = False) -> SetDescription:
    metadata, probabilities = years.metadata, years.metadata.probabilities
    timelines, series = [label.timeline for label in metadata.labels], {}
    for at, (key, kind) in enumerate(metadata.kinds.items()):
        values = years.values[:, at]
        each = zip(
            metadata.names, values.mean(axis=1).tolist(), probabilities.tolist(), strict=True
        )
        yearly = [YearFigures(name=n, hours=metadata.hours, mean=m, weight=w) for n, m, w in each]
        series[key] = series_figures(kind, values, probabilities, timelines, yearly, with_arima)
    correlations, products = correlations_within(years.values, probabilities)
    captured = {
        key: products[price, at] / series[key].mean if series[key].mean else None
        for price in metadata.positions(PRICE)
        for at, key in enumerate(series)
        if at != price
    }
    return SetDescription(
        name=name,
        scenarios=len(probabilities),
        hours=metadata.hours,
        timezone=metadata.timezone,
        series=series,
        correlations={
            key: {
                other: None if np.isnan(one) else one
                for other, one in zip(series, row, strict=True)
            }
            for key, row in zip(series, correlations.tolist(), strict=True)
        },
        capture_prices=captured,
    )


def _duration_curve(values: Floats, probabilities: Floats) -> list[float]:
    shares, has_value = np.linspace(1, 0, 101), ~np.isnan(values)
    if np.ptp(probabilities) < 1e-12 * probabilities[0]:
        ordered = np.sort(values[has_value])
        return list(ordered[np.rint(shares * (len(ordered) - 1)).astype(int)].tolist())
    weights = np.broadcast_to(probabilities[:, None], values.shape)[has_value]
    return list(np.quantile(values[has_value], shares, weights=weights, method="inverted_cdf"))
