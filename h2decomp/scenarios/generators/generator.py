"""Generating years by number. A year depends only on the source, the settings and its number."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from h2decomp.common.arrays import Floats, Ints
from h2decomp.common.errors import InputError, some_of
from h2decomp.common.memory import refuse_beyond_memory
from h2decomp.common.ranks import Ranks
from h2decomp.scenarios.dataset import ScenarioData, ScenarioInfo
from h2decomp.scenarios.folders.manifest import Part
from h2decomp.scenarios.generators.train_test_split import split
from h2decomp.scenarios.recipes.schema import Generate
from h2decomp.scenarios.scenario import threads_for_hours
from h2decomp.scenarios.tables.table import PRICE
from h2decomp.solve.runtime.threads import each_on_threads

_GOLDEN_STEP = (5**0.5 - 1) / 2


class _GenerationMethod(Protocol):
    def year(self, anchor: int, random: np.random.Generator) -> Floats:
        """Generate one year from the source year `anchor`, as series by hours."""


class YearGenerator:
    """Generates years. Each takes its dates and price level from one source year, its anchor."""

    def __init__(self, whole: ScenarioData, settings: Generate, part: Part, ranks: Ranks) -> None:
        self.source = source = split(whole, settings)[part]
        self._settings, self._seed = settings, [settings.seed, int(part == "test")]
        self._price = source.metadata.positions(PRICE)
        self._forward_price = _forward_price(whole, settings)
        _require_same_start_date(source)
        count = settings.test_count if part == "test" else settings.count or 0
        mine, self._ranks = len(ranks.share(count)), ranks
        size_bytes = mine * source.values[0].nbytes
        ranks.together(lambda: refuse_beyond_memory("generate.count", mine, size_bytes, count))
        self._anchors = _anchors(source.metadata.probabilities, count, self._seed)
        anchors = (source.metadata.labels[at] for at in self._anchors)
        word = "test" if part == "test" else "draw"
        labels = [
            ScenarioInfo(f"{one.year or 'year'} {word} {number}", 1.0, one.timeline, one.year)
            for number, one in enumerate(anchors, start=1)
        ]
        self.metadata = replace(
            source.metadata,
            labels=labels,
            is_generated=True,
            source_years=source.metadata.real_years,
        )

    def make(self, numbers: range) -> Floats:
        """Return years by series by hours. All ranks call this, each with its own `numbers`."""
        ranks, shape = self._ranks, (len(numbers), *self.source.values.shape[1:])
        method, years = ranks.on_root(self._method), np.empty(shape)

        def make(number: int) -> None:
            random = np.random.default_rng([*self._seed, 1, number])
            years[number - numbers.start] = method.year(int(self._anchors[number]), random) + 0.0

        with threads_for_hours(shape[-1]):
            each_on_threads(ranks, make, numbers)
        if self._forward_price is not None:
            [price] = self._price
            mean = np.mean(ranks.concatenate([year[price].mean() for year in years]))
            if mean <= 0:
                raise InputError(
                    f"generate: the years' mean price is {mean:.4g}, so it cannot be scaled to "
                    "a forward price. Use bootstrap, without forward_price_per_mwh."
                )
            years[:, price] *= self._forward_price / mean
        return years

    def _method(self) -> _GenerationMethod:
        # Each is imported only if used, because the fitted model's libraries load slowly.
        if self._settings.method == "autoregressive":
            from h2decomp.scenarios.generators.autoregression import Autoregression

            return Autoregression(self.source)
        from h2decomp.scenarios.generators.bootstrap import Bootstrap
        from h2decomp.scenarios.generators.reshaping import Reshaping

        method = Reshaping if self._settings.method == "reshape" else Bootstrap
        return method(self.source, self._settings)


def _forward_price(source: ScenarioData, settings: Generate) -> float | None:
    if settings.forward_price_per_mwh is None and settings.method != "reshape":
        return None
    if not (price := source.metadata.positions(PRICE)):
        raise InputError("generate: the source has no price to reshape or to scale. Add one.")
    mean = source.metadata.probabilities @ source.values[:, price[0]].mean(axis=1)
    return settings.forward_price_per_mwh or float(mean)


def _require_same_start_date(source: ScenarioData) -> None:
    starts = {f"{one.timeline.start:%d %B %H:%M}" for one in source.metadata.labels if one.timeline}
    if len(starts) > 1:
        raise InputError(
            f"the source years start on {some_of(sorted(starts))}, so their seasons do not line "
            "up. Use years that start on the same date."
        )


def _anchors(probabilities: Floats, count: int, seed: list[int]) -> Ints:
    """Draw anchors by systematic sampling, so that each source year appears in proportion.

    With independent draws, one expensive year too many would move the mean more than weather does.
    """
    size, bounds = len(probabilities), np.cumsum(probabilities)
    random = np.random.default_rng([*seed, 0])
    offset, rounds = random.random(), [np.empty(0, dtype=np.int64)]
    for number in range(-(-count // size)):
        points = (np.arange(size) + (offset + number * _GOLDEN_STEP) % 1) / size
        rounds.append(random.permutation(bounds.searchsorted(points).clip(0, size - 1)))
    return np.concatenate(rounds)[:count]
