"""A project's yearly cash flows (Matute et al., 2023, section 2), for many lifetimes at once.

A lifetime is one Monte Carlo sample of the project's years. Arrays have a row for each lifetime
and a column for each year, from year 0. Payments are negative.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.operation.results import Equipment
from h2decomp.plant.components.offtake import SALES
from h2decomp.results.sales import Sales
from h2decomp.study.finance import Finance

CAPITAL, GRANT = "capital", "grant"


@dataclass(frozen=True)
class Lifetimes:
    """Sales, costs and running hours in each year of each lifetime, in first-year money."""

    sales: Sales
    costs: dict[str, Floats]
    """Operating costs by item, without stack wear."""
    on_hours: Floats
    power_value: Floats


@dataclass(frozen=True)
class Stack:
    cost: float
    life_hours: float
    bought_every_years: int
    """The electrolyser's life. Each new electrolyser comes with a new stack."""


@dataclass(frozen=True)
class Project:
    terms: Finance
    years: int
    tenor_years: int
    equipment: list[Equipment]
    stack: Stack
    lifetimes: Lifetimes

    @property
    def capital(self) -> float:
        return sum(item.cost for item in self.equipment)

    @property
    def to_fund(self) -> float:
        return self.capital * (1 - self.terms.grant_share)

    def costs(self, price_per_kg: float) -> Floats:
        """Net costs as positive amounts, leaving out hydrogen sales, tax and debt."""
        lines = self._operating_lines(price_per_kg) | self._investing[0]
        start = np.zeros(self.years + 1)
        return -sum((one for name, one in lines.items() if name != SALES), start)

    def lines(self, price_per_kg: float, debt: float) -> dict[str, Floats]:
        """The cash flow statement. The lines down to `principal` sum to the equity cash flow."""
        lines = self._operating_lines(price_per_kg)
        ebitda = sum(lines.values(), np.zeros(self.years + 1))
        investing, depreciation = self._investing
        interest, principal = self._debt_service(debt)
        taxable = ebitda + investing["residual_value"] - depreciation
        tax, before_tax = self._tax(taxable + interest), ebitda + sum(investing.values())
        drawn = debt * (np.arange(self.years + 1) == 0)
        lines |= investing | {
            "tax": tax,
            "debt_drawn": drawn,
            "interest": interest,
            "principal": principal,
            "equity_cash_flow": before_tax + tax + drawn + interest + principal,
            "project_cash_flow": before_tax + self._tax(taxable),
            "cash_for_debt_service": (before_tax + tax - investing["residual_value"])
            * (np.arange(self.years + 1) > 0),
            "depreciation": -depreciation,
        }
        return {name: np.broadcast_to(line, ebitda.shape) + 0.0 for name, line in lines.items()}

    def _operating_lines(self, price_per_kg: float) -> dict[str, Floats]:
        sales, index = self.lifetimes.sales, self.inflation_index("hydrogen")
        earned = sales.priced_kg * price_per_kg + sales.other_income
        lines = {SALES: _with_year_zero(earned) * index} | self._operating_costs
        penalty = _with_year_zero(sales.penalised_kg) * price_per_kg * index
        return lines | {"shortfall": lines["shortfall"] - penalty}

    def inflation_index(self, item: str = "") -> Floats:
        rate = 0.0 if item in self.terms.not_indexed else self.terms.inflation
        return np.append(0.0, (1 + rate) ** np.arange(self.years))

    @cached_property
    def _operating_costs(self) -> dict[str, Floats]:
        lifetimes, stack, index = self.lifetimes, self.stack, self.inflation_index()
        lines = {
            item: -_with_year_zero(cost) * self.inflation_index(item)
            for item, cost in lifetimes.costs.items()
        }
        lines["fixed_om"] = -sum(item.cost * item.fixed_om_share for item in self.equipment) * index
        age, mean_ages, replaced = np.zeros(len(lifetimes.on_hours)), [], []
        for year, hours in enumerate(lifetimes.on_hours.T, start=1):
            # The area under the age, which falls to zero at each replacement.
            before, (count, age) = age, np.divmod(age + hours, stack.life_hours)
            area = (count * stack.life_hours**2 + age**2 - before**2) / 2
            mean_ages.append(area / hours.clip(1e-9))
            is_last = year == self.years or year % stack.bought_every_years == 0
            # A stack that wears out just as the electrolyser ends is not bought again.
            replaced.append(count - is_last * (count > 0) * (age == 0))
            age = age * (not is_last)
        loss = self.terms.efficiency_loss_per_1000_hours * np.transpose(mean_ages) / 1000
        lines["efficiency_loss"] = -_with_year_zero(loss * lifetimes.power_value) * index
        lines["stack_replacement"] = -_with_year_zero(np.transpose(replaced)) * stack.cost * index
        return lines

    @cached_property
    def _investing(self) -> tuple[dict[str, Floats], Floats]:
        """Investing cash flows and depreciation.

        Equipment is replaced at the end of its life, and has a residual value for any life left.
        """
        terms, years = self.terms, self.years
        capital, grant, residual, depreciation = np.zeros((4, years + 1))
        for item in self.equipment:
            life = whole_years(item.lifetime_years)
            span = terms.depreciation_years or life
            for bought in range(0, years, life):
                cost = item.cost * (1 + terms.inflation) ** bought
                own = cost * (1 - terms.grant_share * (bought == 0))
                capital[bought] -= cost
                grant[bought] += cost - own
                held = min(life, years - bought)
                depreciation[bought + 1 : bought + 1 + min(span, held)] += own / span
                depreciation[bought + held] += own * max(1 - held / span, 0.0)
                residual[years] += own * (1 - held / life)
        return {CAPITAL: capital, GRANT: grant, "residual_value": residual}, depreciation

    def _debt_service(self, debt: float) -> tuple[Floats, Floats]:
        rate, tenor = self.terms.interest_rate, self.tenor_years
        shares = (1 + rate * (self.terms.repayment == "annuity")) ** np.arange(tenor)
        interest, principal = np.zeros((2, self.years + 1))
        principal[1 : tenor + 1] = debt * shares / shares.sum()
        interest[1 : tenor + 1] = rate * (debt - np.cumsum(principal[:tenor]))
        return -interest, -principal

    def _tax(self, profit: Floats) -> Floats:
        """With losses carried forward, tax is due on each new high of the profit so far."""
        highs = np.maximum.accumulate(np.cumsum(profit, axis=-1).clip(0), axis=-1)
        return -self.terms.tax_rate * np.diff(highs, prepend=0.0)


def whole_years(years: float) -> int:
    return max(round(years), 1)


def _with_year_zero(yearly: Floats) -> Floats:
    return np.pad(yearly, ((0, 0), (1, 0)))
