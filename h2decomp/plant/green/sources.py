"""The renewable power of each hour: what the parks that qualify have given."""

import operator
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.plant.builder import ModelBuilder
from h2decomp.plant.component import Design, Dispatch
from h2decomp.plant.periods import period_of_each_hour
from h2decomp.scenarios.scenario import Scenario

if TYPE_CHECKING:
    from h2decomp.plant.plant import Plant


class RenewableSources:
    """Curtailment falls first on the parks that do not qualify."""

    def __init__(self, plant: "Plant") -> None:
        ppas, own, self._matching = plant.ppas, plant.generation, plant.study.green.matching
        qualifies = np.array([one.qualifies for one in plant.study.parks.values()], dtype=bool)
        of_ppas, of_own = np.split(qualifies, [len(ppas.keys)])
        self.exist, self.all_qualify = bool(qualifies.any()), bool(qualifies.all())
        self._ppas, self._baseload = ppas, np.flatnonzero(of_ppas & ppas.is_baseload)
        pools = (
            ("ppa_used_mw", ppas.keys, ppas.delivery, of_ppas, ~ppas.is_baseload),
            ("generation_used_mw", own.keys, own.capacity_factors, of_own, of_own | True),
        )
        self._pools = [
            (used, [keys[at] for at in rows], output_of, rows, len(rows) == is_pooled.sum())
            for used, keys, output_of, is_green, is_pooled in pools
            if len(rows := np.flatnonzero(is_green & is_pooled))
        ]

    def in_model(self, block: Any, builder: ModelBuilder) -> list[Any]:
        sources: list[Sequence[Any]] = []
        for used, keys, output_of, rows, is_all in self._pools:
            if is_all:
                sources.append(builder.series[used])
                continue
            output = builder.weighted(keys, lambda one, of=output_of, at=rows: of(one)[at])  # type: ignore[misc]
            sources.append(part := builder.capped(block, f"green_{used}", output))
            builder.constrain(
                block, f"part_of_{used}", map(operator.le, part, builder.series[used])
            )
        if len(self._baseload):
            sources.append(builder.weighted(self._baseload_keys, self._behind_baseload))
        return builder.hourly_total(sources)

    def in_dispatch(self, design: Design, scenario: Scenario, dispatch: Dispatch) -> Floats:
        def sizes(keys: list[str]) -> Floats:
            return np.array([design[key] for key in keys])

        renewable = np.zeros(scenario.hours)
        for used, keys, output_of, rows, is_all in self._pools:
            most = np.inf if is_all else sizes(keys) @ output_of(scenario)[rows]
            renewable += np.minimum(dispatch[used], most)
        if len(self._baseload):
            renewable += sizes(self._baseload_keys) @ self._behind_baseload(scenario)
        return renewable

    @property
    def _baseload_keys(self) -> list[str]:
        return [self._ppas.keys[at] for at in self._baseload]

    def _behind_baseload(self, scenario: Scenario) -> Floats:
        """Baseload is as green as its park's output, up to what it delivers in each period."""
        periods = period_of_each_hour(scenario, self._matching)
        parks = self._ppas.capacity_factors(scenario)[self._baseload].astype(float)
        for park, delivered in zip(
            parks, self._ppas.delivery(scenario)[self._baseload], strict=True
        ):
            made, taken = np.bincount(periods, park), np.bincount(periods, delivered)
            park *= np.minimum(taken / np.maximum(made, 1e-300), 1.0)[periods]
        green: Floats = parks
        return green
