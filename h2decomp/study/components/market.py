"""The study keys of the day-ahead market."""

from h2decomp.study.fields import Cost, Price, Section


class Market(Section):
    """The day-ahead market."""

    resale: bool = True
    """Whether surplus power may be sold when planning."""
    flat_price_per_mwh: Price | None = None
    """One price for all hours, in place of a price series."""
    firm_energy_penalty_per_mwh: Cost = 0.0
    """Penalty on a scenario's net day-ahead purchases: all that it buys less all that it sells."""
    purchase_fee_per_mwh: Cost = 0.0
    """Fee on day-ahead purchases."""
    sale_fee_per_mwh: Cost = 0.0
    """Fee on day-ahead sales."""
    sale_limit_mw: Cost | None = None
    """The most that may be sold in an hour."""

    @property
    def limits_sales(self) -> bool:
        return not self.resale or self.sale_limit_mw is not None
