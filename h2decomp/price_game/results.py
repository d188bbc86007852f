"""The results of the price game. Field names are the JSON keys; sums cover the hours given."""

from typing import Literal

from h2decomp.common.display import Rows, Tabulated, amounts, filled
from h2decomp.common.records import Record
from h2decomp.common.text_tables import format_number
from h2decomp.price_game.study import GameStudy
from h2decomp.results.folder import StoredResult
from h2decomp.solve.progress import Status
from h2decomp.study.files import dotted


class Outcome(Record):
    revenue: dict[str, float]
    """The owner's revenue from `spot`, `futures` and `hydrogen`."""
    energy_mwh: dict[str, float]
    """The energy sold in each of those markets, and the power that is `curtailed`."""
    hydrogen_price: float | None
    """The mean price per MWh, or `None` if no hydrogen is sold."""
    fleet_shadow_price: float
    """What one MWh more of its demand costs the fleet."""
    opportunity_cost: float
    """What futures would earn from the power in one MWh of hydrogen."""
    profitability_gap: float
    """The opportunity cost less the fleet's shadow price. Hydrogen pays at zero or below."""
    full_load_hours: float
    """The hydrogen sold, divided by the fleet's peak demand."""
    break_even_co2_price: float | None


class SweepPoint(Outcome):
    settings: dict[str, float]


class Commitment(Record):
    """The best forward sales before the year is known, and the revenue that follows."""

    status: Status
    futures_mw: float
    hydrogen_mw: float
    risk_adjusted_revenue: float
    upper_bound: float | None
    gap: float | None
    mean_revenue: float
    cvar_revenue: float
    revenues: list[float]
    probabilities: list[float]


class Pricing(Tabulated, Outcome, StoredResult):
    """The game on the first scenario, its sweeps, and the commitment over all scenarios."""

    kind: Literal["price"] = "price"
    name: str
    currency: str
    scenario: str
    synthetic: bool
    hours: int
    band_shadow_price: float
    """Per MWh: what the band earns at the margin, over selling it on the spot market."""
    spot_gaps: list[float]
    """The profitability gap against the spot price, by percentile of the hours."""
    first_profitable_year: int | None
    """On the study's first CO2 path."""
    first_profitable_years: dict[str, int | None] = {}
    """For each CO2 path, the first of its years in which hydrogen earns as much as futures."""
    sweeps: dict[str, list[SweepPoint]]
    commitment: Commitment | None
    notes: list[str]
    warnings: list[str]
    study: GameStudy

    def _summary(self) -> dict[str, str]:
        return {
            "scenario": f"{self.scenario}, {self.hours:,} {'SYNTHETIC ' * self.synthetic}hours",
            f"revenue, {self.currency}": amounts(self.revenue.items()),
            "hydrogen price": f"{format_number(self.hydrogen_price, ',.2f')} {self.currency}/MWh",
            "break-even CO2 price": format_number(self.break_even_co2_price, ",.1f"),
        }

    def _table_rows(self) -> dict[str, Rows]:
        markets = [
            {"market": name, "energy_mwh": mwh, "revenue": self.revenue.get(name)}
            for name, mwh in self.energy_mwh.items()
        ]
        sweeps: dict[str, Rows] = {
            f"sweep_{name}": [
                one.settings | dotted(one.model_dump(exclude={"settings"})) for one in points
            ]
            for name, points in self.sweeps.items()
        }
        return filled(markets=markets, **sweeps)
