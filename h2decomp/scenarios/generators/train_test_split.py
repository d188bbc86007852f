"""Splitting the source years into a planning part and an out-of-sample test part."""

import hashlib

from h2decomp.common.errors import InputError, refuse, some_of
from h2decomp.scenarios.dataset import ScenarioData
from h2decomp.scenarios.folders.manifest import Part
from h2decomp.scenarios.recipes.schema import Generate


def split(source: ScenarioData, settings: Generate) -> dict[Part, ScenarioData]:
    if not settings.test_count:
        return {"planning": source}
    if source.metadata.is_generated:
        raise InputError(
            "generate.test_count: generated years share their sources, so they cannot be split. "
            "Split the real years that they were made from."
        )
    labels, groups = source.metadata.labels, _same_years(source)
    refuse(
        f"generate.test_years: the source has no year {year}. Choose from "
        f"{some_of(source.metadata.names, 12)}."
        for year in settings.test_years
        if year not in {label.year for label in labels}
    )
    tested = groups[1::2]
    if settings.test_years:
        tested = [
            one for one in groups if any(labels[at].year in settings.test_years for at in one)
        ]
    if not 0 < len(tested) < len(groups):
        raise InputError(
            "generate.test_count: planning and testing each need a source year of their own, and "
            f"the source has {len(groups)} distinct years. Add years, or name fewer test_years."
        )
    test = sorted(at for group in tested for at in group)
    planning = [at for at in range(len(labels)) if at not in test]
    return {"planning": source.only(planning), "test": source.only(test)}


def _same_years(source: ScenarioData) -> list[list[int]]:
    """Group the scenarios that name the same year, or share a price or capacity factor series."""
    demand = source.metadata.contract_positions
    groups: list[tuple[set[object], list[int]]] = []
    for number, (label, year) in enumerate(zip(source.metadata.labels, source.values, strict=True)):
        marks: set[object] = {
            hashlib.sha256(values.tobytes()).digest()
            for at, values in enumerate(year)
            if at not in demand and values.min() < values.max()
        } | ({label.year} if label.year else set())
        members = [number]
        for other in [group for group in groups if group[0] & marks]:
            groups.remove(other)
            marks, members = marks | other[0], members + other[1]
        groups.append((marks, members))
    return sorted(sorted(members) for _, members in groups)
