"""Hourly hydrogen demand from the terms of a contract."""

from dataclasses import replace

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.scenarios.dataset import ScenarioData, ScenarioInfo
from h2decomp.scenarios.recipes.schema import Contract
from h2decomp.scenarios.tables.table import DEMAND
from h2decomp.scenarios.timeline import HOURS_A_YEAR, Timeline


def with_contracts(years: ScenarioData, contracts: dict[str, Contract]) -> ScenarioData:
    """Replace the demand by contracts: each year appears once with each, at its probability."""
    metadata = years.metadata
    kinds = metadata.kinds if metadata.positions(DEMAND) else metadata.kinds | {"demand": DEMAND}
    demand = list(kinds.values()).index(DEMAND)
    values = np.empty((len(metadata.labels) * len(contracts), len(kinds), metadata.hours))
    values[:, : len(metadata.kinds)] = np.repeat(years.values, len(contracts), axis=0)
    labels: list[ScenarioInfo] = []
    for label in metadata.labels:
        if label.timeline is None:
            raise InputError(
                f"contract: needs to know the weekdays, and {label.name} has no dates. "
                "Add timestamps to the price table, or name a study with calendar.start."
            )
        for name, contract in contracts.items():
            values[len(labels), demand] = demand_mw(name, contract, label.timeline)
            both = f"{label.name} {name}" if len(contracts) > 1 else label.name
            labels.append(replace(label, name=both, weight=label.weight * contract.probability))
    return ScenarioData(replace(metadata, kinds=kinds, labels=labels), values)


def demand_mw(name: str, contract: Contract, timeline: Timeline) -> Floats:
    """Return the hourly demand. A timeline shorter than a year gets its part of a full year's."""
    whole = replace(timeline, hours=max(timeline.hours, HOURS_A_YEAR))
    months, weekdays, hours = whole.month_weekday_hour()
    week = np.array(contract.weekly_shape or [1.0])
    shape = (
        np.repeat(week, 168 // len(week))[24 * (weekdays - 1) + hours]
        * np.array(contract.daily_shape or [1.0] * 24)[hours]
        * np.array(contract.monthly_factors or [1.0] * 12)[months - 1]
    )
    if not shape.any():
        raise InputError(f"contract.{name}: its factors leave no hour with demand. Raise some.")
    years = whole.hours / HOURS_A_YEAR if whole.hours > HOURS_A_YEAR + 24 else 1
    total_kg, limit_kg = 1000 * contract.tonnes_per_year * years, contract.max_kg_per_hour or np.inf
    if limit_kg * np.count_nonzero(shape) < total_kg:
        raise InputError(
            f"contract.{name}.max_kg_per_hour: {limit_kg:g} cannot deliver "
            f"{contract.tonnes_per_year:g} t in the hours with demand. Raise it to "
            f"{np.ceil(100 * total_kg / np.count_nonzero(shape)) / 100:g} or more."
        )
    kg = shape * (total_kg / shape.sum())
    at_limit = np.zeros(len(kg), dtype=bool)
    while (kg > limit_kg).any():
        at_limit |= kg > limit_kg
        scale = (total_kg - limit_kg * at_limit.sum()) / (shape[~at_limit].sum() or 1)
        kg = np.where(at_limit, limit_kg, shape * scale)
    demand: Floats = kg[: timeline.hours] / contract.kg_per_mwh
    return demand
