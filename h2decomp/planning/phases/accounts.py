"""The figures of a project's whole life, from those of its phases."""

from collections.abc import Callable, Iterable, Sequence
from hashlib import sha256
from typing import Any

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.notes import Notes
from h2decomp.planning.phases.problem import scenario_name
from h2decomp.results.lcoh import spread_of
from h2decomp.results.plans import (
    Delivered,
    Evaluation,
    Lcoh,
    PhasePerformance,
    Profit,
    ScenarioOutcome,
)
from h2decomp.results.sales import Sales
from h2decomp.study.phases import LifePhase

_YEARLY_AMOUNTS = ("objective", "design_cost", "mean_operating_cost", "cvar_operating_cost")


class WholeLife:
    """Yearly amounts are weighted by discounted years, and amounts per kg by discounted kg."""

    def __init__(self, phases: Sequence[LifePhase], evaluations: Sequence[Evaluation]) -> None:
        self._phases, self._each = phases, evaluations
        self._pairs = list(zip(phases, evaluations, strict=True))
        self.by_years: Floats = np.array([phase.weight for phase in phases])
        self.by_kg = self._by(
            lambda phase, one: np.nan_to_num(Sales.of(phase.study, one.scenarios).lcoh_basis_kg)
        )

    def evaluation(self, notes: Notes) -> Evaluation:
        """Its `design` and `plan` are those of the first phase: what is decided at the start."""
        each, by_years, outcomes = self._each, self.by_years, self._outcomes()
        by_demand, by_output = (self._by_total(mwh) for mwh in ("demand_mwh", "produced_mwh"))
        lowest_shares = (one.lowest_green_share or 0.0 for one in each)
        highest_co2 = [one.highest_co2_kg_per_kg for one in each]
        fields: dict[str, Any] = {
            **{name: self.mean(name, by_years) for name in (*_YEARLY_AMOUNTS, "unserved_mwh")},
            "lcoh": self._lcoh(outcomes),
            "profit": self._profit(),
            "load_factor": self.mean("load_factor", by_years),
            "hedge_ratio": self.mean("hedge_ratio", by_demand),
            "unserved_share": self.mean("unserved_share", by_demand),
            "green_share": self.mean("green_share", by_output),
            "lowest_green_share": min(lowest_shares),
            "co2_kg_per_kg": self.mean("co2_kg_per_kg", by_output),
            "highest_co2_kg_per_kg": max((x for x in highest_co2 if x is not None), default=None),
            "buyers": self._buyers(),
            "break_even_price": {
                key: blend((one.break_even_price[key] for one in each), self.by_kg)
                for key in each[0].break_even_price
            },
            "component_hashes": {k: v for one in each for k, v in one.component_hashes.items()},
            "recourse": "lp" if any(one.recourse == "lp" for one in each) else each[0].recourse,
            "synthetic": any(one.synthetic for one in each),
            "source_years": list(dict.fromkeys(y for one in each for y in one.source_years)),
            "fingerprint": joint_fingerprint(one.fingerprint for one in each),
            "notes": notes.notes,
            "warnings": notes.warnings,
            "phases": [_performance(*pair) for pair in self._pairs],
        }
        return Evaluation(**dict(each[0].in_sum()) | fields, scenarios=outcomes)

    def mean(self, field: str, weights: Floats) -> float | None:
        return blend((getattr(one, field) for one in self._each), weights)

    def _by(self, amounts: Callable[[LifePhase, Evaluation], Floats | list[float]]) -> Floats:
        """Weights in proportion to the discounted expectation of an amount."""
        chances = ([year.probability for year in one.scenarios] for one in self._each)
        means = [np.dot(p, amounts(*pair)) for p, pair in zip(chances, self._pairs, strict=True)]
        weights: Floats = self.by_years * means
        return weights / weights.sum() if weights.sum() > 0 else self.by_years

    def _by_total(self, field: str) -> Floats:
        return self._by(lambda _, one: [getattr(year, field) for year in one.scenarios])

    def _outcomes(self) -> list[ScenarioOutcome]:
        every_item = {item: 0.0 for one in self._each for item in one.scenarios[0].costs}
        return [
            year.model_copy(
                update={
                    "name": scenario_name(phase.name, year.name),
                    "probability": phase.weight * year.probability,
                    "costs": every_item | year.costs,
                    "phase": phase.name,
                }
            )
            for phase, one in self._pairs
            for year in one.scenarios
        ]

    def _lcoh(self, outcomes: list[ScenarioOutcome]) -> Lcoh:
        """The mean is levelised over the life. The extremes and quantiles are of single years."""
        named = [
            one.lcoh.model_copy(
                update={"worst_scenario": scenario_name(phase.name, one.lcoh.worst_scenario)}
            )
            for phase, one in self._pairs
        ]
        if undefined := [one for one in named if not one.exists]:
            return undefined[0]
        items = dict.fromkeys(item for one in named for item in one.breakdown)

        def interval(ends: list[tuple[float, float] | None]) -> tuple[float, ...] | None:
            # Phases may share their scenarios, so their errors are taken not to cancel.
            return None if None in ends else tuple((self.by_kg @ np.array(ends)).tolist())

        worst = max(named, key=lambda one: one.worst)
        return worst.model_copy(
            update={
                "worst_breakdown": dict.fromkeys(items, 0.0) | worst.worst_breakdown,
                "mean": blend((one.mean for one in named), self.by_kg),
                "best": min(one.best for one in named),
                "breakdown": {
                    item: blend((one.breakdown.get(item, 0.0) for one in named), self.by_kg)
                    for item in items
                },
                "cvar": blend((one.cvar for one in named), self.by_kg),
                "quantiles": spread_of(outcomes),
                "mean_interval": interval([one.mean_interval for one in named]),
                "cvar_interval": interval([one.cvar_interval for one in named]),
            }
        )

    def _profit(self) -> Profit | None:
        profits = [one.profit for one in self._each if one.profit]
        if len(profits) < len(self._each):
            return None
        means = self.by_years @ np.array([[p.risk_adjusted, p.mean, p.cvar] for p in profits])
        risk_adjusted, mean, cvar = means.tolist()
        worst = min(one.worst for one in profits)
        return Profit(risk_adjusted=risk_adjusted, mean=mean, cvar=cvar, worst=worst)

    def _buyers(self) -> dict[str, Delivered]:
        totals: dict[str, Floats] = {}
        for phase, one in self._pairs:
            for name, buyer in one.buyers.items():
                mwh = phase.weight * np.array([buyer.demand_mwh, buyer.unserved_mwh])
                totals[name] = totals.get(name, 0.0) + mwh
        return {name: Delivered(demand_mwh=a, unserved_mwh=b) for name, (a, b) in totals.items()}


def blend(values: Iterable[float | None], weights: Floats) -> float | None:
    """The weighted mean of one value for each phase, or `None` if a phase has none."""
    listed = list(values)
    return None if None in listed else float(weights @ np.array(listed))


def joint_fingerprint(fingerprints: Iterable[str]) -> str:
    return sha256("".join(fingerprints).encode()).hexdigest()


def merge_notes(phases: Sequence[LifePhase], each: Sequence[Notes], notes: Notes) -> None:
    """Pass the phases' notes and warnings on, with their phases' names unless all have them."""
    for kind, say in (("notes", notes.note), ("warnings", notes.warn)):
        for text in dict.fromkeys(text for one in each for text in getattr(one, kind)):
            pairs = zip(phases, each, strict=True)
            names = [phase.name for phase, one in pairs if text in getattr(one, kind)]
            say(text if len(names) == len(phases) else f"In {' and in '.join(names)}: {text}")


def _performance(phase: LifePhase, evaluation: Evaluation) -> PhasePerformance:
    return PhasePerformance(
        **dict(evaluation.in_sum()) | {"name": phase.name, "notes": [], "warnings": []},
        first_year=phase.first_year,
        years=phase.years,
        weight=phase.weight,
    )
