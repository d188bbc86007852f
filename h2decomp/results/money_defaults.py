"""A warning about defaults in euros, for a study in another currency."""

from h2decomp.common.notes import Notes
from h2decomp.study.markers import IsMoney, markers_of
from h2decomp.study.schema import Study

_EURO_NAMES = ("eur", "euro", "euros", "€")
_PLANNING_PENALTY, _TESTING_PENALTY = "offtake.shortfall_penalty", "testing.shortfall_penalty"


def warn_of_euro_defaults(study: Study, notes: Notes, is_test: bool = False) -> None:
    """List the money keys that count in this job and still hold their default.

    A stored study spells out every key, so a default is known only by its value. For a test,
    `study` already has the testing rules applied.
    """
    if study.currency.strip().lower() in _EURO_NAMES:
        return
    uses_testing = is_test and study.offtake.shortfall_penalty == study.testing.shortfall_penalty
    unused = _PLANNING_PENALTY if uses_testing else _TESTING_PENALTY
    left = []
    for key, marker in markers_of(Study):
        if not isinstance(marker, IsMoney) or ".".join(key) == unused:
            continue
        if (table := getattr(study, key[0])) is None:
            continue
        value, default = getattr(table, key[-1]), type(table).model_fields[key[-1]].default
        sizes = [size for size in marker.paid_on if size != "export_mw" or study.can_export]
        is_ruled_out = {getattr(table, size).max for size in sizes} == {0}
        if value == default and not is_ruled_out:
            left.append(f"{'.'.join(key)} = {value:,.0f}")
    if study.grid.tariff == "turpe7":
        left.append('the rates of grid.tariff = "turpe7"')
    if left:
        notes.warn(
            f"The currency is {study.currency}, but these hold their defaults, which are in EUR "
            f"and are not converted: {'; '.join(left)}. Give them in {study.currency}."
        )
