"""Profiles of data portals, which supply what their files leave unsaid."""

import re
from dataclasses import dataclass

from h2decomp.scenarios.tables.sheet import Sheet


@dataclass(frozen=True)
class Portal:
    """How to recognise and read one portal's files. The patterns are case-insensitive regexes."""

    name: str
    headers: str
    """A pattern that is found in the file's headers, once they are joined with `|`."""
    timezone: str | None = None
    is_day_first: bool = False
    column: str = ""
    """The series to take, unless the user picks one."""
    without_column: str = ""
    """The message for a file that lacks that series."""
    units: tuple[tuple[str, str], ...] = ()
    """Pairs of a header pattern and the unit of the series that match it."""
    capacity_kw: str = "(?!)"
    """A pattern for the words that precede the park's size, in the text above the table."""
    usual_capacity_kw: float | None = None

    def stated_capacity_mw(self, preamble: str) -> float | None:
        found = re.search(rf"(?:{self.capacity_kw})\W+(\d+(?:[.,]\d+)?)", preamble, re.IGNORECASE)
        return float(found[1].replace(",", ".")) / 1000 or None if found else None


PLAIN = Portal("plain table", "")
_PORTALS = (
    Portal("ENTSO-E", r"(^|\|)mtu\b", is_day_first=True, column=r"day-ahead price"),
    Portal(
        "SMARD",
        r"^(datum von\|datum bis|start date\|end date|datum\|anfang\|ende|date\|start\|end"
        r"|datum\|uhrzeit|date\|time of day)\|.*\[\W*(eur\W*)?mwh?\]",
        timezone="Europe/Berlin",
    ),
    Portal(
        "Renewables.ninja",
        r"^(?=(.*\|)?time(\||$))(.*\|)?(electricity|national)(\||$)",
        timezone="UTC",
        column=r"^(electricity|national)$",
        units=(("^electricity$", "kW"),),
        capacity_kw="capacity",
        usual_capacity_kw=1,
    ),
    Portal(
        "PVGIS",
        r"^(?=(.*\|)?time(\||$)).*\bh_sun\b",
        timezone="UTC",
        column="^p$",
        without_column="has no power column (P), only irradiance and weather. "
        "Download it again with 'PV power' ticked",
        units=(("^p$", "W"),),
        capacity_kw=r"\(kwp\)|peak_power",
    ),
    Portal(
        "Open Power System Data",
        r"(^|\|)utc_timestamp\|",
        units=(("profile", "fraction"), ("generation|load|capacity", "MW")),
    ),
    Portal("Energi Data Service", r"(hour|time)(utc|dk)\|.*pricearea", column=r"priceeur$"),
)


def portal_of(sheet: Sheet) -> Portal:
    headers = "|".join(column.header for column in sheet.columns if column.header)
    return next((one for one in _PORTALS if re.search(one.headers, headers, re.IGNORECASE)), PLAIN)
