"""Converting a demand in kilograms to MW exactly once, whichever way it reaches a study."""

from h2decomp.study.schema import Study


def demand_divisor(study: Study, is_in_mw: bool, kg_per_mwh: float | None) -> float:
    """Return what to divide a set's demand by, so that it is in the study's MW of hydrogen.

    `is_in_mw` says that the set records its demand as MW, so `scenarios.demand_unit` does not
    apply. If that demand came from kilograms at `kg_per_mwh`, the kilograms are what is kept.
    """
    if study.scenarios.demand_unit == "mw":
        return 1.0
    if is_in_mw:
        return study.offtake.kg_per_mwh / kg_per_mwh if kg_per_mwh else 1.0
    return study.offtake.kg_per_mwh


def demand_notes(name: str, study: Study, is_in_mw: bool, kg_per_mwh: float | None) -> list[str]:
    """Say where the unit that a set records differs from what the study expects."""
    if is_in_mw and study.scenarios.demand_unit != "mw":
        return [
            f"{name}: its demand is already in MW, so scenarios.demand_unit is not applied again."
        ]
    if kg_per_mwh and kg_per_mwh != study.offtake.kg_per_mwh:
        return [
            f"{name}: its demand was converted at {kg_per_mwh:g} kg per MWh, but the study counts "
            f"{study.offtake.kg_per_mwh:g}. To keep the kilograms, set scenarios.demand_unit to "
            "kg_per_hour."
        ]
    return []
