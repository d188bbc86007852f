"""The loan: its size, drawing and repayment, its reserve account, and its cover ratios."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.finance.taxes import tax_on
from h2decomp.finance.timeline import Timeline, year_after, year_before

SCULPTING_PASSES = 12
"""Each pass leaves about a twentieth of the error of the one before."""
NEGLIGIBLE_SHARE = 1e-9
"""A share of the debt that is only rounding."""


@dataclass(frozen=True)
class Loan:
    """A loan's yearly amounts, which are the same in every lifetime. They are positive."""

    timeline: Timeline
    debt: float
    """What is drawn to pay for capital, without the interest that is added to it."""
    share_owed: Floats
    """The share of the balance at the start of repayment that is left at each year's end."""

    @cached_property
    def balance(self) -> Floats:
        return self.debt * owed_per_unit(self.timeline) * self.share_owed

    @property
    def drawn(self) -> Floats:
        return self.debt * self.timeline.spending

    @cached_property
    def interest(self) -> Floats:
        return self.timeline.terms.interest_rate * year_before(self.balance)

    @property
    def capitalised(self) -> Floats:
        timeline = self.timeline
        return self.interest * timeline.is_before_repayment * timeline.terms.capitalise_interest

    @cached_property
    def principal(self) -> Floats:
        return (year_before(self.balance) - self.balance) * self.timeline.is_repaying

    @cached_property
    def service(self) -> Floats:
        due = self.interest - self.capitalised + self.principal
        return due * (due > NEGLIGIBLE_SHARE * self.debt)

    @property
    def reserve_target(self) -> Floats:
        timeline = self.timeline
        share = timeline.terms.reserve_months / 12
        return share * year_after(self.service) * (timeline.year >= timeline.start)

    def reserve(self, cash: Floats) -> Floats:
        """The debt service reserve account (DSRA) at each year's end, in each lifetime.

        The owners fill it when the plant is ready. It pays what a year's cash cannot, is refilled
        before the owners are paid, and releases what it holds above its target.
        """
        target, start, held = self.reserve_target, self.timeline.start, np.zeros_like(cash)
        held[:, start] = target[start]
        for year in np.flatnonzero(target[start + 1 :]) + start + 1:
            left = held[:, year - 1] + cash[:, year] - self.service[year]
            held[:, year] = left.clip(0, target[year])
        return held

    def dscr(self, cash: Floats) -> Floats:
        """Each year's cash over its debt service. It is infinite where nothing is covered."""
        return _cover(cash, self.service * self.timeline.is_operating)

    def llcr(self, cash: Floats) -> Floats:
        """At each year's start, the value of the cash until the loan ends, over the balance."""
        owed = year_before(self.balance) * self.timeline.is_operating
        value = year_before(value_to_come(cash, self.timeline))
        return _cover(value, owed * (owed > NEGLIGIBLE_SHARE * self.debt))


def _cover(cash: Floats, due: Floats) -> Floats:
    ratios: Floats = np.divide(cash, due, out=np.full(cash.shape, np.inf), where=due > 0)
    return ratios


def owed_per_unit(timeline: Timeline) -> Floats:
    """The balance for each unit of debt, if none were repaid."""
    terms, is_before = timeline.terms, timeline.is_before_repayment
    growth = np.cumprod(1 + terms.interest_rate * terms.capitalise_interest * is_before)
    owed: Floats = growth * np.cumsum(timeline.spending / growth)
    return owed


def value_to_come(cash: Floats, timeline: Timeline) -> Floats:
    """At each year's end, the value of the cash of later years of repayment, at the loan's rate.

    Before repayment starts, it is the value at that start.
    """
    factors = np.cumprod(1 / (1 + timeline.terms.interest_rate * timeline.is_repaying))
    later = year_after(cash * timeline.is_repaying * factors)
    return np.cumsum(later[..., ::-1], axis=-1)[..., ::-1] / factors


def level_loan(timeline: Timeline, debt: float) -> Loan:
    """A loan that is repaid in equal payments, or in equal parts of the principal."""
    terms = timeline.terms
    growth = 1 + terms.interest_rate * (terms.repayment != "linear")
    parts = timeline.is_repaying * growth**-timeline.repayments_left
    left = np.cumsum(year_after(parts)[::-1])[::-1]
    return Loan(timeline, debt, left / left[0])


class SculptingPass(NamedTuple):
    cash: Floats
    value: Floats
    loan: Loan
    profit: Floats


def sculpting_passes(
    timeline: Timeline, most_debt: float, cash_before_tax: Floats, profit_before_interest: Floats
) -> list[SculptingPass]:
    """Shape the debt service so that it is the same share of each year's cash.

    That cash is after tax, which depends on the interest. So each pass takes the tax of the one
    before, and the first that of a project without debt. Every pass repays its loan in full.
    """
    terms, passes = timeline.terms, []
    tax = tax_on(profit_before_interest, terms.tax_rate)
    cover = (terms.target_dscr or terms.dscr_covenant) * owed_per_unit(timeline)[-1]
    for _ in range(SCULPTING_PASSES):
        cash = (cash_before_tax + tax).clip(0) * timeline.is_repaying
        value = value_to_come(cash, timeline)
        loan = level_loan(timeline, 0.0)
        if value[0] > 0:
            loan = Loan(timeline, min(most_debt, float(value[0] / cover)), value / value[0])
        profit = profit_before_interest - loan.interest
        tax = tax_on(profit, terms.tax_rate)
        passes.append(SculptingPass(cash, value, loan, profit))
    return passes
