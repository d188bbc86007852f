"""The study keys for the financing of a plant."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from h2decomp.study.fields import AnyCase, Cost, Name, OneOrMany, Section, Share, WholeYears
from h2decomp.study.markers import FINANCE_ONLY, FIRST_STAGE, Keeps

Rate = Annotated[float, Field(ge=0, lt=1)]
Repayment = Literal["annuity", "linear", "sculpted"]


class OtherCapital(Section):
    """A capital cost that only `finance` counts, such as civil works."""

    cost: Cost
    """The amount, paid once at the start of the project."""
    fixed_om_share: Share = 0.0
    """Yearly fixed O&M, as a share of the cost."""


class Finance(Section):
    """How the plant is paid for. Planning uses only the discount rate."""

    discount_rate: Annotated[Rate, FIRST_STAGE | Keeps.OPERATION] = 0.05
    """Yearly discount rate of the annuities, the NPV and the LCOH."""
    years: Annotated[WholeYears | None, FINANCE_ONLY] = None
    """Length of the project in years. If left out, the electrolyser's lifetime."""
    construction_years: Annotated[int, Field(ge=0, le=20), FINANCE_ONLY] = 0
    """Years between year 0 and the first year of operation. They come on top of `years`."""
    spending_profile: Annotated[list[Share], FINANCE_ONLY] = [1.0]
    """Shares of the initial capital cost that are paid in year 0 and in each construction year."""
    capitalise_interest: Annotated[bool, FINANCE_ONLY] = False
    """Whether interest during construction is added to the debt. If not, the owners pay it."""
    grant_share: Annotated[Share, FINANCE_ONLY] = 0.0
    """Share of the initial capital cost that a grant pays."""
    debt_share: Annotated[Share, FINANCE_ONLY] = 0.7
    """Share of the capital cost, after the grant, that is borrowed. Sculpting may borrow less."""
    interest_rate: Annotated[Rate, FINANCE_ONLY] = 0.05
    """Yearly interest rate on the debt."""
    tenor_years: Annotated[WholeYears | None, FINANCE_ONLY] = None
    """Years in which the debt is repaid. If left out, 10, or the project's years if fewer."""
    repayment: Annotated[Repayment, AnyCase, FINANCE_ONLY] = "annuity"
    """Equal payments, equal parts of the principal, or payments that follow the yearly cash."""
    dscr_covenant: Annotated[Cost, Field(gt=0), FINANCE_ONLY] = 1.2
    """The minimum debt service cover ratio (DSCR) that the lender accepts."""
    target_dscr: Annotated[Annotated[float, Field(ge=1, le=100)] | None, FINANCE_ONLY] = None
    """The DSCR in mean years to which sculpted debt is sized. If left out, the covenant."""
    reserve_months: Annotated[float, Field(ge=0, le=24), FINANCE_ONLY] = 0.0
    """Size of the debt service reserve account, in months of the next year's debt service."""
    tax_rate: Annotated[Rate, FINANCE_ONLY] = 0.25
    """Tax rate on profit. Losses are carried forward without limit."""
    depreciation_years: Annotated[WholeYears | None, FINANCE_ONLY] = None
    """Years of straight-line depreciation. If left out, each asset's lifetime."""
    inflation: Annotated[float, Field(gt=-0.5, lt=1), FINANCE_ONLY] = 0.02
    """Yearly inflation of prices and costs, from the second year on."""
    not_indexed: Annotated[
        list[Annotated[Literal["hydrogen", "ppas", "subsidy"], AnyCase]], OneOrMany, FINANCE_ONLY
    ] = ["subsidy"]
    """Prices that do not rise with inflation: any of `hydrogen`, `ppas` and `subsidy`."""
    efficiency_loss_per_1000_hours: Annotated[float, Field(ge=0, le=0.05), FINANCE_ONLY] = 0.0
    """Share by which power use per kilogram rises with each 1,000 hours of stack age."""
    grid_co2_kg_per_mwh: Annotated[Cost | None, FINANCE_ONLY] = None
    """CO2 intensity of day-ahead and futures power. If left out, CO2 follows the green rules."""
    grey_price_per_kg: Annotated[Cost | None, FINANCE_ONLY] = None
    """First-year price of grey hydrogen without carbon. It gives the break-even carbon price."""
    grey_co2_kg_per_kg: Annotated[float, Field(gt=0, le=100), FINANCE_ONLY] = 11.28
    """CO2 of grey hydrogen. The default is the EU's fossil comparator, 94 g/MJ at 120 MJ/kg."""
    target_irr: Annotated[Rate | None, FINANCE_ONLY] = None
    """The IRR that the equity should earn. If left out, the discount rate."""
    lifetimes: Annotated[int, Field(ge=10, le=100_000), FINANCE_ONLY] = 1000
    """Number of project lifetimes to simulate. Each of their years is a random scenario."""
    persistence: Annotated[Share | None, FINANCE_ONLY] = None
    """Autocorrelation of cheap and expensive years. If left out, 0, with a warning."""
    sensitivity_share: Annotated[float, Field(gt=0, le=0.5), FINANCE_ONLY] = 0.1
    """Share by which the tornado lowers and raises each input."""
    seed: Annotated[int, Field(ge=0), FINANCE_ONLY] = 1
    """Random seed of the simulated lifetimes."""
    other_capital: Annotated[dict[Name, OtherCapital], FINANCE_ONLY] = {}

    @model_validator(mode="after")
    def _spending_fits(self) -> Self:
        shares, most = self.spending_profile, self.construction_years + 1
        if len(shares) > most:
            raise ValueError(
                f"spending_profile has {len(shares)} shares, but year 0 and construction_years "
                f"make {most}. Shorten it, or set construction_years = {len(shares) - 1}"
            )
        if abs(sum(shares) - 1) > 1e-6:
            raise ValueError(f"spending_profile adds up to {sum(shares):g}. Make it add up to 1")
        return self
