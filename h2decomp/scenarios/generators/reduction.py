"""Scenario reduction by forward selection (Heitsch and Römisch, 2003)."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from h2decomp.common.arrays import Floats, Ints
from h2decomp.common.errors import InputError
from h2decomp.common.memory import refuse_beyond_memory
from h2decomp.scenarios.dataset import ScenarioData
from h2decomp.scenarios.tables.table import CAPACITY_FACTOR, DEMAND, PRICE

_TAIL_SHARE_OF_PICKS = 1 / 3
_ROWS_AT_ONCE = 256


def spot_costs(years: ScenarioData) -> Floats:
    """Return each year's day-ahead cost of its demand, per MWh of the set's mean demand."""
    price, demand = _price_and_demand(years)
    costs: Floats = np.einsum("sh,sh->s", price, demand) / years.metadata.hours
    return costs


def reduce_years(years: ScenarioData, count: int, alpha: float) -> ScenarioData:
    """Keep `count` years. The costliest 1 - alpha are reduced separately, to keep their weight."""
    probabilities, costs = years.metadata.probabilities, spot_costs(years)
    if not 1 <= count <= len(probabilities):
        raise InputError(
            f"--count: the set has {len(probabilities):,} scenarios. Keep from 1 to that many."
        )
    refuse_beyond_memory("scenarios reduce", len(probabilities), 8 * len(probabilities) ** 2)
    order = np.argsort(-costs, kind="stable")
    in_tail = int((np.cumsum(probabilities[order]) < 1 - alpha - 1e-9).sum()) + 1
    tail, rest = order[:in_tail], order[in_tail:]
    for_tail = round(count * max(_TAIL_SHARE_OF_PICKS, 1 - alpha))
    for_tail = max(min(for_tail, len(tail), count - 1), count - len(rest), 1)
    features = _features(years)
    weights: dict[int, float] = {}
    strata = [(tail, for_tail), (rest, count - for_tail)] if count > 1 else [(order, 1)]
    for members, picks in strata:
        # If the tail gets more than two picks, its costliest year is always kept.
        first = [0] if members is tail and picks > 2 else []
        if picks:
            kept, shares = forward_selection(
                features[members], probabilities[members], picks, first
            )
            weights |= dict(zip(members[kept].tolist(), shares.tolist(), strict=True))
    labels = [replace(years.metadata.labels[at], weight=weights[at]) for at in sorted(weights)]
    return years.only(sorted(weights)).with_metadata(labels=labels)


def forward_selection(
    features: Floats, probabilities: Floats, count: int, first: list[int]
) -> tuple[Ints, Floats]:
    """Add points one by one, each minimising the expected distance to the nearest one kept."""
    distances, kept = cdist(features, features), list(first)
    nearest = distances[kept].min(axis=0, initial=np.inf)
    while len(kept) < count:
        blocks = np.array_split(distances, len(distances) // _ROWS_AT_ONCE + 1)
        expected = np.concatenate([np.minimum(block, nearest) @ probabilities for block in blocks])
        expected[kept] = np.inf
        kept.append(int(expected.argmin()))
        nearest = np.minimum(nearest, distances[kept[-1]])
    owners = distances[kept].argmin(axis=0)
    owners[kept] = np.arange(count)  # equal points each keep their own probability
    return np.array(kept), np.bincount(owners, probabilities, count).astype(float)


def _price_and_demand(years: ScenarioData) -> tuple[Floats, Floats]:
    """Return the price, and the demand relative to the set's mean, or 1 if there is no demand."""
    metadata = years.metadata
    if not (price := metadata.positions(PRICE)):
        raise InputError("the set has no price, so its costly years are not known. Add one.")
    prices = years.values[:, price[0]]
    for at in metadata.positions(DEMAND):
        if mean := metadata.probabilities @ years.values[:, at].mean(axis=1):
            return prices, years.values[:, at] / mean
    return prices, np.ones_like(prices)


def _features(years: ScenarioData) -> Floats:
    """Return features of each year in which a plan's cost is nearly linear, per MWh of demand."""
    price, demand = _price_and_demand(years)
    probabilities, hours = years.metadata.probabilities, years.metadata.hours
    usual_price = float(probabilities @ np.abs(price).mean(axis=1))
    features = [spot_costs(years), price.std(axis=1) / 2]
    for quarter in np.array_split(np.arange(hours), min(4, hours)):
        features += [price[:, quarter].mean(axis=1) / 2]
        features += [usual_price * demand[:, quarter].mean(axis=1)]
    features += [usual_price * demand.max(axis=1)]
    parks = years.metadata.positions(CAPACITY_FACTOR)
    for at in parks:
        output = years.values[:, at]
        scale = (float(probabilities @ output.mean(axis=1)) or 1) * len(parks) ** 0.5
        value = np.einsum("sh,sh->s", price, output) / hours
        # What stays at risk once the park hedges the demand.
        features += [3 * (value / scale - features[0] / len(parks) ** 0.5)]
        features += [3 * usual_price * output.mean(axis=1) / scale]
    return np.column_stack(features)
