"""The study keys for the operation and the financing of a plant that has been planned."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from h2decomp.study.fields import AnyCase, Cost, Name, OneOrMany, Section, Share
from h2decomp.study.markers import FINANCE_ONLY, FIRST_STAGE, Keeps

StockRule = Literal["shadow_prices", "forecast_targets", "learned_targets", "none"]
Rate = Annotated[float, Field(ge=0, lt=1)]
WholeYears = Annotated[int, Field(ge=1, le=100)]
Hours = Annotated[int, Field(ge=1, le=87_600)]
Minutes = Annotated[float, Field(ge=0, lt=60)]


class Operation(Section):
    """How `operate` runs the plant. The defaults are the electrolyser of Matute et al. (2023)."""

    window_hours: Hours = 72
    """Length of each rolling-horizon window, in which prices, weather and demand are known."""
    step_hours: Hours | None = None
    """Hours of each window that are carried out before re-planning. If left out, all of them."""
    demand: Annotated[Literal["hourly", "quota"], AnyCase] = "hourly"
    """Whether demand is met every hour, or as a total over each window, without the store."""
    stock_rule: Annotated[StockRule, AnyCase] = "shadow_prices"
    """The rule for the terminal value of the hydrogen left in store at the end of a window."""
    forecast: Annotated[Literal["bootstrap", "autoregressive"], AnyCase] = "bootstrap"
    """How the target stock rules forecast: by resampling planning weeks, or by a fitted model."""
    plan_weeks: Annotated[int, Field(ge=2, le=52)] = 5
    """Number of weeks that the target stock rules look ahead."""
    seed: Annotated[int, Field(ge=0)] = 1
    """Random seed of the forecasts and of the simulated annealing."""
    states: bool = True
    """Whether to model the electrolyser's off, standby and on states. If not, it is linear."""
    least_load_share: Share = 0.1
    """Minimum load when on, as a share of the electrolyser's size."""
    standby_share: Share = 0.02
    """Power drawn on standby, as a share of the electrolyser's size."""
    cold_start_minutes: Minutes = 20.0
    """Minutes of output lost in a start from off."""
    hot_start_minutes: Minutes = 0.5
    """Minutes of output lost in a start from standby."""
    most_cold_starts: Annotated[int, Field(ge=0)] | None = None
    """Maximum number of cold starts in each window."""
    gap: Annotated[float, Field(ge=0, lt=1)] = 1e-3
    """MILP gap of each window, as a share of its equipment cost plus its power at full load."""

    @model_validator(mode="after")
    def _steps_fit(self) -> Self:
        step = self.step_hours or self.window_hours
        if step > self.window_hours:
            raise ValueError("step_hours is longer than window_hours. Shorten it")
        if self.demand == "quota" and step != self.window_hours:
            raise ValueError("a quota is for a whole window. Leave step_hours out")
        return self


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
    grant_share: Annotated[Share, FINANCE_ONLY] = 0.0
    """Share of the initial capital cost that a grant pays."""
    debt_share: Annotated[Share, FINANCE_ONLY] = 0.7
    """Share of the capital cost, after the grant, that is borrowed."""
    interest_rate: Annotated[Rate, FINANCE_ONLY] = 0.05
    """Yearly interest rate on the debt."""
    tenor_years: Annotated[WholeYears | None, FINANCE_ONLY] = None
    """Years in which the debt is repaid. If left out, 10, or the project's years if fewer."""
    repayment: Annotated[Literal["annuity", "linear"], AnyCase, FINANCE_ONLY] = "annuity"
    """Whether the debt is repaid in equal payments, or in equal parts of the principal."""
    dscr_covenant: Annotated[Cost, Field(gt=0), FINANCE_ONLY] = 1.2
    """The minimum debt service cover ratio (DSCR) that the lender accepts."""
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
    target_irr: Annotated[Rate | None, FINANCE_ONLY] = None
    """The IRR that the equity should earn. If left out, the discount rate."""
    lifetimes: Annotated[int, Field(ge=10, le=100_000), FINANCE_ONLY] = 1000
    """Number of project lifetimes to simulate. Each of their years is a random scenario."""
    seed: Annotated[int, Field(ge=0), FINANCE_ONLY] = 1
    """Random seed of the simulated lifetimes."""
    other_capital: Annotated[dict[Name, OtherCapital], FINANCE_ONLY] = {}
