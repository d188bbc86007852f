"""The first stage of a project with phases: what is bought when, and what stands in each phase.

A vintage is what one phase buys of one size. Equipment stands for the rest of the project's life,
and keeps the capital cost of its vintage. A PPA stands for its term, and a yearly contract for its
own phase alone. Each phase's plant sees the sum of the vintages that stand in it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.plant.component import Decision, first_stage_of
from h2decomp.plant.plant import Plant
from h2decomp.solve.problem import DesignConstraint, FirstStage
from h2decomp.study.fields import Size
from h2decomp.study.phases import LifePhase

_ROUNDING = 1e-12


@dataclass
class _Vintage:
    bought: Decision
    """As the plant of its own phase states it."""
    phase: LifePhase
    last_year: float
    lower: float = 0.0
    upper: float = np.inf
    stands_as: list[tuple[LifePhase, Decision]] = field(default_factory=list)


class Vintages:
    """Maps the decisions of the whole life to the design of each phase's plant."""

    def __init__(self, phases: Sequence[LifePhase], plants: Sequence[Plant]) -> None:
        self._rate = plants[0].study.finance.discount_rate
        self._vintages: list[_Vintage] = []
        self.sizes = _with_common_default_bounds([plant.decisions for plant in plants])
        """For each phase, its plant's decisions."""
        standing = [self._add(*pair) for pair in zip(phases, self.sizes, strict=True)]
        self.maps: list[Floats] = [self._as_matrix(places) for places in standing]
        """For each phase, the matrix that turns the decisions into its plant's design."""
        self._first_rows = np.vstack(self.maps).argmax(axis=0)
        self.standing_basis: Floats = np.vstack(self.maps)[self._first_rows]
        """Turns each vintage into the whole size that stands in the phase which buys it."""
        self._decisions = [self._decision(one) for one in self._vintages]
        self.size_limits = _distinct(
            limit
            for sizes, matrix in zip(self.sizes, self.maps, strict=True)
            for decision, row in zip(sizes, matrix, strict=True)
            if (limit := self._size_limit(decision, row))
        )
        """The bounds on sums of vintages, which no phase's own model holds."""
        self._rules = _distinct(
            replace(rule, coefficients=rule.coefficients @ matrix)
            for plant, matrix in zip(plants, self.maps, strict=True)
            for rule in plant.first_stage().constraints
        )

    def first_stage(self) -> FirstStage:
        return first_stage_of(self._decisions, self._rules + self.size_limits)

    def bought(self, designs: Sequence[Floats]) -> Floats:
        """The decisions that give each phase's plant these sizes."""
        standing = np.concatenate(designs)[self._first_rows]
        return np.linalg.solve(self.standing_basis, standing).clip(0)

    def _add(self, phase: LifePhase, sizes: list[Decision]) -> list[list[int]]:
        """Add a phase's vintages. Return the places of those that stand, for each of its sizes."""
        terms = {f"ppa.{name}.size_mwp": years for name, years in phase.ppa_terms_years}
        for one in sizes:
            if phase.expands or one.is_yearly:
                years = phase.years if one.is_yearly else terms.get(one.study_key, np.inf)
                self._vintages.append(_Vintage(one, phase, phase.first_year + years - 1))
        places: dict[str, list[int]] = {one.key: [] for one in sizes}
        for at, vintage in enumerate(self._vintages):
            if vintage.last_year < phase.first_year:
                continue
            if vintage.bought.key not in places:
                raise InputError(
                    f"phase.{phase.table}.set: lacks {vintage.bought.label}, which the phase "
                    f"{vintage.phase.name} may buy. Each phase starts from the study's own keys, "
                    "so repeat those of that phase here."
                )
            places[vintage.bought.key].append(at)
        for one in sizes:
            _confine([self._vintages[at] for at in places[one.key]], one, phase)
        return list(places.values())

    def _as_matrix(self, places: list[list[int]]) -> Floats:
        matrix = np.zeros((len(places), len(self._vintages)))
        for row, own in zip(matrix, places, strict=True):
            row[own] = 1.0
        return matrix

    def _decision(self, vintage: _Vintage) -> Decision:
        bought, phase, rate = vintage.bought, vintage.phase, self._rate
        stands = [one for _, one in vintage.stands_as]
        upper = max(one.upper for one in stands) if bought.derived_from else vintage.upper
        whole_life = replace(
            bought,
            yearly_cost=sum(
                during.weight * one.yearly_cost_if_bought_as(bought, rate)
                for during, one in vintage.stands_as
            ),
            size=Size(min=vintage.lower, max=upper),
        )
        if phase.first_year == 1:
            return whole_life
        return replace(
            whole_life,
            key=f"{phase.name}.{bought.key}",
            label=f"{bought.label}, {'in' if bought.is_yearly else 'added in'} {phase.name}",
            start=bought.start - self._start_before(vintage),
        )

    def _start_before(self, vintage: _Vintage) -> float:
        """The part of a phase's first guess that the first guesses of earlier phases provide."""
        earlier = (
            one.bought.start
            for one in self._vintages
            if one.bought.key == vintage.bought.key
            and one.phase.first_year < vintage.phase.first_year <= one.last_year
        )
        return min(max(earlier, default=0.0), vintage.bought.start)

    def _size_limit(self, decision: Decision, row: Floats) -> DesignConstraint | None:
        """The bounds on a sum of vintages, unless their own bounds imply them."""
        own, (least, most) = [self._vintages[at] for at in np.flatnonzero(row)], _range(decision)
        is_low = sum(one.lower for one in own) < least * (1 - _ROUNDING)
        is_high = sum(one.upper for one in own) > most * (1 + _ROUNDING)
        if not (is_low or is_high):
            return None
        return DesignConstraint(row, least if is_low else -np.inf, most if is_high else np.inf)


def _with_common_default_bounds(each: list[list[Decision]]) -> list[list[Decision]]:
    """What is built for one phase stands in the others, so all take the widest default bound."""
    needs: dict[str, float] = {}
    for one in chain(*each):
        needs[one.key] = max(needs.get(one.key, 0.0), one.need, one.size.min)
    return [
        [one if one.is_yearly else replace(one, need=needs[one.key]) for one in own] for own in each
    ]


def _range(decision: Decision) -> tuple[float, float]:
    """The sizes that the study allows. A derived decision's bound only follows from others."""
    return decision.size.min, np.inf if decision.derived_from else decision.upper


def _confine(standing: list[_Vintage], decision: Decision, phase: LifePhase) -> None:
    """Narrow the bounds of the vintages that stand to what one phase allows for their sum."""
    least, most = _range(decision)
    place = f"phase.{phase.table}" if phase.table else decision.study_key
    if not standing and most > 0:
        raise InputError(
            f"{place}: has {decision.label}, which no earlier phase buys. Add expand = true."
        )
    lowest, highest = sum(one.lower for one in standing), sum(one.upper for one in standing)
    if lowest > most * (1 + _ROUNDING):
        raise InputError(
            f"{place}: {decision.study_key} is at most {most:g}, but {lowest:g} {decision.unit} "
            "stand from earlier phases. Capacity never shrinks, so raise it."
        )
    if highest < least * (1 - _ROUNDING):
        raise InputError(
            f"{place}: {decision.study_key} is at least {least:g}, but at most {highest:g} "
            f"{decision.unit} stand from earlier phases. Add expand = true, or lower it."
        )
    for one in standing:
        others = [other for other in standing if other is not one]
        one.upper = max(min(one.upper, most - sum(other.lower for other in others)), one.lower)
        one.lower = min(max(one.lower, least - sum(other.upper for other in others)), one.upper)
        one.stands_as.append((phase, decision))


def _distinct(rules: Iterable[DesignConstraint]) -> list[DesignConstraint]:
    by_numbers = {(one.coefficients.tobytes(), one.lower, one.upper): one for one in rules}
    return [one for one in by_numbers.values() if one.coefficients.any()]
