"""The study keys of a plant's life once it is planned: how it is run, and how it is paid for."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from h2decomp.study.fields import AnyCase, Cost, Name, OneOrMany, Section, Share

StockRule = Literal["shadow_prices", "forecast_targets", "learned_targets", "none"]
Rate = Annotated[float, Field(ge=0, lt=1)]
WholeYears = Annotated[int, Field(ge=1, le=100)]
Hours = Annotated[int, Field(ge=1, le=87_600)]
Minutes = Annotated[float, Field(ge=0, lt=60)]


class Operation(Section):
    """How `operate` runs the plant. The defaults are the alkaline electrolyser of Matute et al."""

    window_hours: Hours = 72
    """Hours whose prices, weather and demand are known when a window is planned."""
    step_hours: Hours | None = None
    """Hours that are run before planning again. If left out, the whole window."""
    demand: Annotated[Literal["hourly", "quota"], AnyCase] = "hourly"
    """Met hour by hour with the store, or only in sum over each window, without it."""
    stock_rule: Annotated[StockRule, AnyCase] = "shadow_prices"
    """What the stock left at a window's end is worth."""
    forecast: Annotated[Literal["bootstrap", "autoregressive"], AnyCase] = "bootstrap"
    """For targets: weeks drawn from the planning years, or from a model fitted to them."""
    plan_weeks: Annotated[int, Field(ge=2, le=52)] = 5
    """Weeks that a plan on the forecast covers."""
    seed: Annotated[int, Field(ge=0)] = 1
    """Of the forecasts and the annealing."""
    states: bool = True
    """Whether the electrolyser is off, on standby or on. If not, it is linear."""
    least_load_share: Share = 0.1
    """Of its size, when on."""
    standby_share: Share = 0.02
    """Of its size, drawn on standby."""
    cold_start_minutes: Minutes = 20.0
    """Output lost in the hour of a start from off."""
    hot_start_minutes: Minutes = 0.5
    """The same, from standby."""
    most_cold_starts: Annotated[int, Field(ge=0)] | None = None
    """In each window."""
    gap: Annotated[float, Field(ge=0, lt=1)] = 1e-3
    """Of each window's MILP, as a share of its hours' cost of equipment and full-load power."""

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
    """Paid once, at the start."""
    fixed_om_share: Share = 0.0
    """Yearly, as a share of that."""


class Finance(Section):
    """How the plant is paid for. Planning uses only the discount rate."""

    discount_rate: Rate = 0.05
    """Yearly rate of the annuities, the NPV and the LCOH."""
    years: WholeYears | None = None
    """Of the project. If left out, the electrolyser's lifetime."""
    grant_share: Share = 0.0
    """Of the first capital cost."""
    debt_share: Share = 0.7
    """Of what the grant leaves."""
    interest_rate: Rate = 0.05
    """On the debt."""
    tenor_years: WholeYears | None = None
    """Of the debt. If left out, 10, or the project's years if fewer."""
    repayment: Annotated[Literal["annuity", "linear"], AnyCase] = "annuity"
    """Equal payments, or equal principal."""
    dscr_covenant: Annotated[Cost, Field(gt=0)] = 1.2
    """The least debt service cover that the lender accepts."""
    tax_rate: Rate = 0.25
    """On profit. Losses are carried forward without limit."""
    depreciation_years: WholeYears | None = None
    """Straight-line. If left out, each asset's lifetime."""
    inflation: Annotated[float, Field(gt=-0.5, lt=1)] = 0.02
    """Of prices and costs, from the second year on."""
    not_indexed: Annotated[
        list[Annotated[Literal["hydrogen", "ppas", "subsidy"], AnyCase]], OneOrMany
    ] = ["subsidy"]
    """Prices that stay as they are: any of `hydrogen`, `ppas` and `subsidy`."""
    efficiency_loss_per_1000_hours: Annotated[float, Field(ge=0, le=0.05)] = 0.0
    """Share of power more for each kilogram, by the age of the stack."""
    grid_co2_kg_per_mwh: Cost | None = None
    """Of power that comes from no park. If left out, no CO2 is given."""
    target_irr: Rate | None = None
    """Of the equity. If left out, the discount rate."""
    lifetimes: Annotated[int, Field(ge=10, le=100_000)] = 1000
    """How many to draw, each year of each from the scenarios."""
    seed: Annotated[int, Field(ge=0)] = 1
    """Of those draws."""
    other_capital: dict[Name, OtherCapital] = {}
