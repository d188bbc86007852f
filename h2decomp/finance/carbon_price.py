"""The carbon price at which the plant's hydrogen costs as much as grey hydrogen."""

from h2decomp.common.notes import Notes
from h2decomp.finance.results import Figures
from h2decomp.study.finance import Finance

_KG_PER_TONNE = 1000
_NEGLIGIBLE_SHARE = 1e-6


def break_even_carbon_price(figures: Figures, terms: Finance, notes: Notes) -> float | None:
    """The real price per tonne of CO2, paid on the emissions of both kinds of hydrogen."""
    if terms.grey_price_per_kg is None or figures.real_lcoh is None:
        return None
    if figures.co2_kg_per_kg is None and (figures.renewable_share or 0) < 1 - _NEGLIGIBLE_SHARE:
        notes.warn(
            "The break-even carbon price counts no CO2 for the plant's grid power, so it may be "
            "too low. Set finance.grid_co2_kg_per_mwh."
        )
    avoided_kg = terms.grey_co2_kg_per_kg - (figures.co2_kg_per_kg or 0.0)
    if avoided_kg <= 0:
        notes.warn(
            "There is no break-even carbon price, because the plant emits no less than the "
            f"{terms.grey_co2_kg_per_kg:g} kg of CO2 of a kg of grey hydrogen."
        )
        return None
    return _KG_PER_TONNE * (figures.real_lcoh - terms.grey_price_per_kg) / avoided_kg
