"""Expected-value scenarios: one mean year, or the mean demand in every year."""

from dataclasses import replace

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.ranks import Ranks
from h2decomp.scenarios.scenario import Scenario, ScenarioSet, digests_of
from h2decomp.scenarios.timeline import HOURS_A_WEEK

_DAY_SHIFTS = (0, 1, -1, 2, -2, 3, -3)
# Weekly volumes differ by less than this where only the calendar differs.
_NOTABLE_DEMAND_SPREAD = 0.02


def averaged(years: ScenarioSet, ranks: Ranks, only_demand: bool) -> ScenarioSet:
    """Average the years, after shifting each by whole days so that their weekends line up."""
    first: Scenario = ranks.broadcast(years.held.get(0))
    shifts = {at: _shift_hours(one.demand_mw, first.demand_mw) for at, one in years.held.items()}
    keys, parks_end = _side_keys_to_average(years, first), 2 + len(first.capacity_factors)
    total = np.zeros((parks_end + len(keys), years.hours))
    for at, one in years.held.items():
        own = (one.side_series[key] for key in keys)
        series = np.vstack([one.price_per_mwh, one.demand_mw, one.capacity_factors, *own])
        total += years.probabilities[at] * _moved(series, shifts[at])
    mean = np.sum(ranks.gather_all(total), axis=0)
    side = dict(zip(keys, mean[parks_end:], strict=True))
    if only_demand:
        buyers = [key for key in keys if key.startswith("buyer.")]
        held = {
            at: replace(
                one,
                demand_mw=_moved(mean[1], -shifts[at]),
                side_series=one.side_series | {k: _moved(side[k], -shifts[at]) for k in buyers},
            )
            for at, one in years.held.items()
        }
    else:
        side = first.side_series | side
        year = Scenario(mean[0], mean[1], mean[2:parks_end], first.timeline, side)
        years = replace(years, names=["average year"], probabilities=np.ones(1))
        held = dict.fromkeys(ranks.share(1), year)
    digests = ranks.concatenate(digests_of(held.values()))
    return replace(years, held=held, digests=digests)


def has_uncertain_demand(years: ScenarioSet, ranks: Ranks) -> bool:
    """Return whether the weekly demand differs notably between the scenarios."""
    span = min(HOURS_A_WEEK, years.hours)
    whole = years.hours // span * span
    weeks = np.array(
        ranks.concatenate(
            [one.demand_mw[:whole].reshape(-1, span).mean(axis=1) for one in years.held.values()]
        )
    )
    return bool(weeks.std(axis=0).mean() > _NOTABLE_DEMAND_SPREAD * weeks.mean())


def _side_keys_to_average(years: ScenarioSet, first: Scenario) -> list[str]:
    """Leave out the slots, which have no mean, and any shared series, which shifts would blur."""
    start, keys = 2 + len(first.capacity_factors), sorted(first.side_series)
    return [
        key
        for at, key in enumerate(keys, start)
        if key != "grid.slot_number" and years.differs_between_scenarios(at)
    ]


def _shift_hours(demand_mw: Floats, model_mw: Floats) -> int:
    """Find the shift that best aligns two demands. Shared timestamps may not fit each column."""
    if len(demand_mw) < 2 * HOURS_A_WEEK:
        return 0
    misfits = [np.abs(_moved(demand_mw, 24 * days) - model_mw).sum() for days in _DAY_SHIFTS]
    return 24 * _DAY_SHIFTS[int(np.argmin(np.round(misfits, 6)))]


def _moved(series: Floats, hours: int) -> Floats:
    """Delay a series by `hours`, and fill the vacated days from one week away."""
    source = np.arange(series.shape[-1]) - hours
    source += HOURS_A_WEEK * (source < 0) - HOURS_A_WEEK * (source >= series.shape[-1])
    return series.take(source, axis=-1)
