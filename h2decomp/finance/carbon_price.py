"""The carbon price at which the plant's hydrogen costs as much as grey hydrogen."""

from h2decomp.common.notes import Notes
from h2decomp.finance.results import Figures
from h2decomp.study.finance import Finance

_KG_PER_TONNE = 1000
_ALL_RENEWABLE = 1 - 1e-6


def break_even_carbon_price(figures: Figures, terms: Finance, notes: Notes) -> float | None:
    """The real price per tonne of CO2, paid on the emissions of both kinds of hydrogen."""
    is_unknown = figures.co2_kg_per_kg is None and (figures.renewable_share or 0) < _ALL_RENEWABLE
    price = carbon_price_at(figures.real_lcoh, figures.co2_kg_per_kg or 0.0, terms, notes)
    if is_unknown and price is not None:
        notes.warn(
            "The break-even carbon price counts no CO2 for the plant's grid power, so it may be "
            "too low. Set finance.grid_co2_kg_per_mwh."
        )
    return price


def carbon_price_at(
    real_lcoh: float | None, co2_kg_per_kg: float, terms: Finance, notes: Notes
) -> float | None:
    """The same for hydrogen of a given cost and CO2 intensity."""
    if terms.grey_price_per_kg is None or real_lcoh is None:
        return None
    avoided_kg = terms.grey_co2_kg_per_kg - co2_kg_per_kg
    if avoided_kg <= 0:
        notes.warn(
            "There is no break-even carbon price, because the plant emits no less than the "
            f"{terms.grey_co2_kg_per_kg:g} kg of CO2 of a kg of grey hydrogen."
        )
        return None
    return _KG_PER_TONNE * (real_lcoh - terms.grey_price_per_kg) / avoided_kg
