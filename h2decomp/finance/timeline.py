"""The years of a project: construction, operation, inflation and the term of its loan."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.study.finance import Finance

_USUAL_TENOR_YEARS = 10


@dataclass(frozen=True)
class Timeline:
    """Year 0, the years of construction, and those of operation. Money moves at a year's end.

    Each array has an entry for each of those years. A flag is 1 or 0.
    """

    terms: Finance
    operating_years: int

    def __post_init__(self) -> None:
        if self.tenor_years > self.operating_years:
            raise InputError(
                f"finance.tenor_years: {self.tenor_years} is longer than the project's "
                f"{self.operating_years} years of operation. Shorten it, or raise finance.years."
            )

    @property
    def tenor_years(self) -> int:
        return self.terms.tenor_years or min(_USUAL_TENOR_YEARS, self.operating_years)

    @property
    def start(self) -> int:
        """The year at whose end the plant is ready."""
        return self.terms.construction_years

    @property
    def end(self) -> int:
        return self.start + self.operating_years

    @cached_property
    def year(self) -> Floats:
        return np.arange(self.end + 1.0)

    @cached_property
    def is_operating(self) -> Floats:
        return (self.year > self.start).astype(float)

    @cached_property
    def spending(self) -> Floats:
        """The share of the initial capital cost that is paid in each year."""
        shares = np.array(self.terms.spending_profile)
        return np.append(shares / shares.sum(), np.zeros(self.end + 1 - len(shares)))

    @cached_property
    def is_before_repayment(self) -> Floats:
        """A loan is repaid once it is fully drawn, or else once the plant earns money."""
        waits = self.terms.capitalise_interest or self.terms.repayment == "sculpted"
        last = self.start if waits else int(np.flatnonzero(self.spending)[-1])
        return (self.year <= last).astype(float)

    @cached_property
    def repayments_left(self) -> Floats:
        """In each year of repayment, how many are left, with that year's. Otherwise 0."""
        before = self.is_before_repayment
        left: Floats = (1 - before) * (before.sum() + self.tenor_years - self.year).clip(0)
        return left

    @cached_property
    def is_repaying(self) -> Floats:
        return (self.repayments_left > 0).astype(float)

    def index(self, item: str = "") -> Floats:
        """An item's price over that of year 1. Prices rise during construction too."""
        rate = 0.0 if item in self.terms.not_indexed else self.terms.inflation
        index: Floats = (1 + rate) ** (self.year - 1).clip(0)
        return index

    def from_year_zero(self, operating: Floats) -> Floats:
        """Put zeros in front of amounts that are given for the years of operation."""
        return np.hstack([np.zeros((len(operating), self.start + 1)), operating])


def year_before(yearly: Floats) -> Floats:
    """In each year, the amount of the year before. That is 0 in year 0."""
    return np.concatenate([np.zeros_like(yearly[..., :1]), yearly[..., :-1]], axis=-1)


def year_after(yearly: Floats) -> Floats:
    return year_before(yearly[..., ::-1])[..., ::-1]


def present_value(flows: Floats, rate: float) -> Floats:
    values: Floats = flows @ (1 + rate) ** -np.arange(flows.shape[-1])
    return values
