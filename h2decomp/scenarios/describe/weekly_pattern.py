"""The hour of the week of each row, from its date or else from the weekly pattern of its values."""

import numpy as np

from h2decomp.common.arrays import Floats, Ints
from h2decomp.scenarios.dataset import ScenarioData
from h2decomp.scenarios.tables.table import DEMAND, PRICE
from h2decomp.scenarios.timeline import HOURS_A_WEEK, Timeline


def hours_of_week(timeline: Timeline | None, hours: int) -> Ints:
    """Count local hours from Monday 00:00. A scenario without dates starts on a Monday."""
    if timeline is None:
        return np.arange(hours) % HOURS_A_WEEK
    _, weekdays, hours_of_day = timeline.month_weekday_hour()
    return 24 * (weekdays - 1) + hours_of_day


def week_positions(years: ScenarioData) -> Ints:
    """Return the hour of the week, as scenarios by hours.

    In a scenario without dates, the two consecutive days with the lowest price and demand are taken
    as the weekend.
    """
    metadata = years.metadata
    positions = np.array([hours_of_week(one.timeline, metadata.hours) for one in metadata.labels])
    for row, label, values in zip(
        positions, metadata.labels, _price_and_demand(years), strict=True
    ):
        if label.timeline is None:
            week = _week_shape(values, row)
            saturday = int((week + np.roll(week, -1)).argmin())
            row[:] = (row + 24 * (5 - saturday)) % HOURS_A_WEEK
    return positions


def weekly_pattern_score(years: ScenarioData, timelines: list[Timeline | None]) -> float:
    """Score how well the scenarios' weekly patterns line up under these dates. Higher is better."""
    shapes = [
        _week_shape(values, hours_of_week(timeline, years.metadata.hours))
        for values, timeline in zip(_price_and_demand(years), timelines, strict=True)
    ]
    return float(np.linalg.norm(np.mean(shapes, axis=0)))


def _price_and_demand(years: ScenarioData) -> Floats:
    return years.values[:, years.metadata.positions(PRICE) + years.metadata.positions(DEMAND)]


def _week_shape(series: Floats, positions: Ints) -> Floats:
    spread = series.std(axis=1, keepdims=True)
    scores = (series - series.mean(axis=1, keepdims=True)) / np.where(spread > 1e-9, spread, np.inf)
    days = positions // 24
    hours_by_day = np.bincount(days, minlength=7).clip(1)
    shape: Floats = np.bincount(days, scores.sum(axis=0), 7) / hours_by_day
    return shape
