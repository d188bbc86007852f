"""When equipment and stacks are bought, written off and bought again."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.finance.timeline import Timeline


class AssetYears(NamedTuple):
    """An asset in each year. Amounts are positive."""

    age: Floats
    """The year of its life that the unit in service is in, from 1. It is 0 before there is one."""
    added: Floats
    """Its purchase as an expansion."""
    replaced: Floats
    basis: Floats
    """What the unit in service cost, less the grant."""
    depreciation: Floats
    residual_value: Floats
    fixed_om: Floats


@dataclass(frozen=True)
class Asset:
    label: str
    cost: float
    """In the money of year 1."""
    life_years: int
    fixed_om_share: float
    first_year: int
    """The year of operation from which it serves. After year 1, it is an expansion."""
    is_planned: bool = True
    """Whether planning counts it. It does not count `finance.other_capital`."""

    def schedule(self, timeline: Timeline) -> AssetYears:
        """It is replaced at the end of its life, and has a residual value for any life left."""
        terms, year, life = timeline.terms, timeline.year, self.life_years
        served, is_last = year - (timeline.start + self.first_year - 1), year == timeline.end
        age = np.where(served > 0, (served - 1) % life + 1, 0)
        price = self.cost * (1 + terms.inflation) ** year
        is_first = (served <= life) & (self.first_year == 1)
        paid = np.where(is_first, 1 - terms.grant_share, (1 + terms.inflation) ** (year - age))
        basis, span = (age > 0) * self.cost * paid, terms.depreciation_years or life
        retired = ((age == life) | is_last) * (1 - age / span).clip(0)
        return AssetYears(
            age=age,
            added=price * (served == 0) * (self.first_year > 1),
            replaced=price * (age == life) * ~is_last,
            basis=basis,
            depreciation=basis * ((age <= span) / span + retired),
            residual_value=is_last * basis * (1 - age / life),
            fixed_om=(age > 0) * self.cost * self.fixed_om_share * timeline.index(),
        )


class StackYears(NamedTuple):
    """A stack in each year of each lifetime. Its age is in running hours."""

    hours: Floats
    first_age: Floats
    last_age: Floats
    worn_out: Floats
    replaced: Floats
    mean_age: Floats


@dataclass(frozen=True)
class Stack:
    """The stack of the electrolyser that is bought for one phase."""

    size_mw: float
    life_hours: float
    bought_every_years: int
    """The electrolyser's life. Each new electrolyser comes with a new stack."""
    first_year: int

    def schedule(self, timeline: Timeline, on_hours: Floats) -> StackYears:
        """`on_hours` has a row for each lifetime, and a column for each year from year 0."""
        ready, years = timeline.start + self.first_year - 1, np.zeros((6, *on_hours.shape))
        age = np.zeros(len(on_hours))
        for year in range(ready + 1, timeline.end + 1):
            hours = on_hours[:, year]
            before, (count, age) = age, np.divmod(age + hours, self.life_hours)
            # The area under the age, which falls to zero at each replacement.
            area = (count * self.life_hours**2 + age**2 - before**2) / 2
            is_last = year == timeline.end or (year - ready) % self.bought_every_years == 0
            # A stack that wears out just as the electrolyser ends is not bought again.
            replaced = count - is_last * (count > 0) * (age == 0)
            years[:, :, year] = hours, before, age, count, replaced, area / hours.clip(1e-9)
            age = age * (not is_last)
        return StackYears(*years)
