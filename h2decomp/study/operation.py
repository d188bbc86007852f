"""The study keys for the rolling-horizon operation of a plant that has been planned."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from h2decomp.study.fields import AnyCase, Section, Share

StockRule = Literal["shadow_prices", "forecast_targets", "learned_targets", "none"]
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
    forecast: Annotated[Literal["bootstrap", "autoregressive", "arima", "sarima"], AnyCase] = (
        "bootstrap"
    )
    """How the target stock rules forecast: by resampling planning weeks, or by a fitted model."""
    plan_weeks: Annotated[int, Field(ge=2, le=52)] = 5
    """Number of weeks that the target stock rules look ahead."""
    seed: Annotated[int, Field(ge=0)] = 1
    """Random seed of the forecasts and of the simulated annealing."""
    states: bool = True
    """Whether to model unit commitment: the electrolyser's off, standby and on states."""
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
