"""A project's yearly cash flows (Matute et al., 2023, section 2), for many lifetimes at once.

A lifetime is one Monte Carlo sample of the project's years. Arrays have a row for each lifetime
and a column for each year, from year 0. Payments are negative.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.finance.assets import Asset, AssetYears, Stack
from h2decomp.finance.debt import Loan, SculptingPass, level_loan, sculpting_passes
from h2decomp.finance.taxes import tax_on
from h2decomp.finance.timeline import Timeline, year_before
from h2decomp.plant.components.offtake import SALES
from h2decomp.study.finance import Finance

Lines = dict[str, Floats]


@dataclass(frozen=True)
class Lifetimes:
    """Each year of operation in each lifetime, in the money of year 1."""

    sold_kg: Floats
    priced_kg: Floats
    penalised_kg: Floats
    other_income: Floats
    """These four are as in `Sales`."""
    costs: Lines
    """Operating costs by item, without stack wear."""
    stack_wear: Floats
    """What planning charges in place of the stacks' replacement."""
    on_hours: Floats
    power_value: Floats
    own_price_per_kg: Floats
    """The hydrogen price of a phase that sets its own, and NaN in other years."""
    stack_cost_per_mw: Floats


class BeforeDebt(NamedTuple):
    """The part of the statement that does not depend on the loan."""

    operating: Lines
    ebitda: Floats
    cash: Floats
    """EBITDA less replacements, which pays tax and debt service."""
    profit: Floats
    """The taxable profit before interest."""


@dataclass(frozen=True)
class Project:
    terms: Finance
    years: int
    """The years of operation."""
    assets: list[Asset]
    stacks: list[Stack]
    lifetimes: Lifetimes

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.terms, self.years)

    @property
    def capital(self) -> float:
        """The initial capital cost, which the grant and the debt help to pay."""
        return sum(one.cost for one in self.assets if one.first_year == 1)

    @property
    def to_fund(self) -> float:
        return self.capital * (1 - self.terms.grant_share)

    @property
    def sold_kg(self) -> Floats:
        return self.timeline.from_year_zero(self.lifetimes.sold_kg)

    def with_terms(self, **changes: Any) -> Self:
        return replace(self, terms=self.terms.model_copy(update=changes))

    def prices_per_kg(self, price_per_kg: float) -> Floats:
        """The hydrogen price in each year of operation, in the money of year 1."""
        own = self.lifetimes.own_price_per_kg
        return np.where(np.isnan(own), price_per_kg, own)

    def costs(self, price_per_kg: float) -> Floats:
        """Net costs as positive amounts, leaving out hydrogen sales, tax and debt."""
        lines = self._operating_lines(price_per_kg) | self._investing
        start = np.zeros_like(self.timeline.year)
        return -sum((one for name, one in lines.items() if name != SALES), start)

    def loan(self, price_per_kg: float) -> Loan:
        """The loan that is agreed on this project, which must be the base case."""
        if self.terms.repayment == "sculpted":
            return self.sculpting(price_per_kg)[-1].loan
        return level_loan(self.timeline, self.terms.debt_share * self.to_fund)

    def sculpting(self, price_per_kg: float) -> list[SculptingPass]:
        before, most = self.before_debt(price_per_kg), self.terms.debt_share * self.to_fund
        return sculpting_passes(self.timeline, most, before.cash[0], before.profit[0])

    def before_debt(self, price_per_kg: float) -> BeforeDebt:
        operating, investing = self._operating_lines(price_per_kg), self._investing
        ebitda = sum(operating.values(), np.zeros_like(self.timeline.year))
        cash = ebitda + investing["capital"] * self.timeline.is_operating
        profit = ebitda + investing["residual_value"] - self.of_assets("depreciation")
        return BeforeDebt(operating, ebitda, cash, profit)

    def lines(self, price_per_kg: float, loan: Loan) -> Lines:
        """The cash flow statement. The lines down to `principal` sum to the equity cash flow."""
        before, rate = self.before_debt(price_per_kg), self.terms.tax_rate
        tax = tax_on(before.profit - loan.interest, rate)
        reserve = loan.reserve(cash := before.cash + tax)
        funding = {
            "tax": tax,
            "reserve_account": year_before(reserve) - reserve,
            "debt_drawn": loan.drawn,
            "interest": -loan.interest,
            "interest_capitalised": loan.capitalised,
            "principal": -loan.principal,
        }
        before_tax = before.ebitda + sum(self._investing.values())
        sums = {
            "equity_cash_flow": sum(funding.values(), before_tax),
            "project_cash_flow": before_tax + tax_on(before.profit, rate),
            "cash_for_debt_service": cash,
            "depreciation": -self.of_assets("depreciation"),
            "ebitda": before.ebitda,
            "debt_service": -loan.service,
            "debt_balance": loan.balance,
            "reserve_balance": reserve,
        }
        lines = before.operating | self._investing | funding | sums
        return {name: np.broadcast_to(line + 0.0, cash.shape) for name, line in lines.items()}

    def _operating_lines(self, price_per_kg: float) -> Lines:
        years, timeline, prices = self.lifetimes, self.timeline, self.prices_per_kg(price_per_kg)
        earned, penalty = (
            timeline.from_year_zero(money) * timeline.index("hydrogen")
            for money in (
                years.priced_kg * prices + years.other_income,
                years.penalised_kg * prices,
            )
        )
        lines = {SALES: earned} | self._operating_costs
        return lines | {"shortfall": lines["shortfall"] - penalty}

    @cached_property
    def _operating_costs(self) -> Lines:
        years, timeline, index = self.lifetimes, self.timeline, self.timeline.index()
        spread = timeline.from_year_zero
        lines = {item: -spread(cost) * timeline.index(item) for item, cost in years.costs.items()}
        lines["fixed_om"] = -self.of_assets("fixed_om")
        on_hours = spread(years.on_hours)
        standing_mw, aged, replaced_mw = np.zeros((3, *on_hours.shape))
        for stack in self.stacks:
            schedule = stack.schedule(timeline, on_hours)
            standing_mw[:, timeline.start + stack.first_year :] += stack.size_mw
            aged += stack.size_mw * schedule.mean_age
            replaced_mw += stack.size_mw * schedule.replaced
        loss = self.terms.efficiency_loss_per_1000_hours * aged / standing_mw.clip(1e-9) / 1000
        lines["efficiency_loss"] = -loss * spread(years.power_value) * index
        lines["stack_replacement"] = -replaced_mw * spread(years.stack_cost_per_mw) * index
        return lines

    @cached_property
    def _investing(self) -> Lines:
        first = self.capital * self.timeline.spending
        return {
            "capital": -first - self.of_assets("replaced"),
            "expansion": -self.of_assets("added"),
            "grant": self.terms.grant_share * first,
            "residual_value": self.of_assets("residual_value"),
        }

    @cached_property
    def asset_years(self) -> list[AssetYears]:
        return [one.schedule(self.timeline) for one in self.assets]

    def of_assets(self, amount: str) -> Floats:
        """The sum over the assets of one of their yearly amounts."""
        each = (getattr(one, amount) for one in self.asset_years)
        return sum(each, np.zeros_like(self.timeline.year))
