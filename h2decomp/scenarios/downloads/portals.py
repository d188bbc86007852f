"""What is known of each data portal, beyond what its files say.

The manual's table of portals is written from this list, by scripts/portal_reference.py.
"""

import re
from dataclasses import dataclass
from typing import Literal

from h2decomp.scenarios.downloads.names import without_unit
from h2decomp.scenarios.tables.sheet import Sheet


@dataclass(frozen=True)
class Portal:
    """How to recognise and read one portal's files. The patterns are case-insensitive regexes."""

    name: str
    headers: tuple[str, ...]
    """Patterns that are all found in the file's headers, once these are joined with `|`."""
    remark: str = ""
    """What the manual says of its files."""
    is_tested_on_real_files: bool = False
    timezone: str | None = None
    unmistakable: str = ""
    """A pattern in the headers without which a user's `timezone` wins over the portal's."""
    date_order: Literal["day_first", "month_first"] | None = None
    marks_interval_end: bool = False
    period_minutes: int | None = None
    """The length of a numbered period, if it never changes."""
    is_standard_time: bool = False
    """Whether a typical year is in the standard time of its place."""
    first_line: str = "(?!)"
    """The line that stands in place of a header, in a file that has none."""
    missing_header: tuple[str, ...] = ()
    column: str = ""
    """The column to take, unless the user picks one."""
    label: str = "(?!)"
    """The label of the rows to take in a long table, unless the user picks another."""
    without_column: str = ""
    """The message for a file that lacks that column."""
    units: tuple[tuple[str, str], ...] = ()
    """Pairs of a header pattern and the unit of the series that match it."""
    capacity_kw: str = "(?!)"
    """A pattern for the words that precede the park's size, in the text above the table."""
    usual_capacity_kw: float | None = None

    def stated_capacity_mw(self, preamble: str) -> float | None:
        number = r"([1-9]\d{0,2}(?:,\d{3})+\.\d+|\d+(?:[.,]\d+)?)"
        found = re.search(rf"(?:{self.capacity_kw})\W+{number}", preamble, re.IGNORECASE)
        if found is None:
            return None
        return float(found[1].replace(",", "" if "." in found[1] else ".")) / 1000 or None

    def is_usual_column(self, header: str) -> bool:
        names = (header, without_unit(header).strip())
        return any(re.search(self.column, name, re.IGNORECASE) for name in names)

    def is_unmistakable(self, sheet: Sheet) -> bool:
        return bool(re.search(self.unmistakable, _headers(sheet), re.IGNORECASE))


def _whole(header: str) -> str:
    """Return a pattern for a whole header, to which a row of units may have added a bracket."""
    return rf"(^|\|)({header})( \([^|]*\))?(\||$)"


PLAIN = Portal("plain table", ())
PORTALS = (
    Portal(
        "ENTSO-E",
        (r"(^|\|)mtu\b",),
        "The old and the current CSV, and the workbook with a block for each day.",
        is_tested_on_real_files=True,
        date_order="day_first",
        column=r"day-ahead price",
    ),
    Portal(
        "SMARD",
        (
            r"^(datum von\|datum bis|start date\|end date|datum\|anfang\|ende|date\|start\|end"
            r"|datum\|uhrzeit|date\|time of day)\|.*\[\W*(eur\W*)?mwh?\]",
        ),
        "German or English. Name the bidding zone, such as `DE-LU`.",
        is_tested_on_real_files=True,
        timezone="Europe/Berlin",
        unmistakable="auflösungen|resolutions",
    ),
    Portal(
        "Energy-Charts",
        (r"^(datum|date) \(", r"day ahead au[ck]tion"),
        "German or English, with a row of units.",
    ),
    Portal(
        "Ember",
        (_whole("iso3 code"), _whole(r"datetime \(utc\)")),
        "Name the country if the file has several.",
    ),
    Portal(
        "Open Power System Data",
        (_whole("utc_timestamp"),),
        "Single-index, multi-index and stacked files.",
        units=(("profile", "fraction"), ("generation|load|capacity", "MW")),
    ),
    Portal(
        "Energi Data Service",
        (_whole("(hour|time)(utc|dk)"), "pricearea"),
        "Name the price area.",
        column=r"priceeur$",
    ),
    Portal(
        "Nord Pool",
        (_whole("hours"), _whole(r"sys|oslo|kr\.sand|tr\.heim")),
        "The yearly Elspot files, saved as CSV or XLSX. Name the area.",
        timezone="Europe/Oslo",
        date_order="day_first",
    ),
    Portal(
        "OMIE",
        (r"^year\|month\|day\|period\|pt\|es$",),
        "`marginalpdbc` files, one a day, in hours or quarter hours. Name `ES` or `PT`.",
        timezone="Europe/Madrid",
        first_line="marginalpdbc(pt)?",
        missing_header=("year", "month", "day", "period", "PT", "ES"),
        units=(("pt|es", "EUR/MWh"),),
    ),
    Portal(
        "Elexon",
        (_whole("settlement ?date"), _whole("settlement ?period")),
        "Settlement periods. Name the provider, such as `APXMIDP`.",
        timezone="Europe/London",
        date_order="day_first",
        period_minutes=30,
        column="price",
        units=(("price", "GBP/MWh"),),
    ),
    Portal(
        "AEMO",
        (_whole("settlementdate"), _whole("rrp")),
        "Price and demand files, in rows of 5 or 30 minutes.",
        timezone="Etc/GMT-10",
        date_order="day_first",
        marks_interval_end=True,
        column="^rrp$",
        units=(("rrp", "AUD/MWh"), ("totaldemand", "MW")),
    ),
    Portal(
        "CAISO",
        (_whole("intervalstarttime_gmt"), _whole("lmp_type")),
        "OASIS prices. Name the node, such as `SP15`; its `LMP` rows are taken.",
        timezone="America/Los_Angeles",
        column="^(mw|prc|value)$",
        label="lmp",
        units=(("mw|prc|value", "USD/MWh"),),
    ),
    Portal(
        "ERCOT",
        (_whole("delivery ?date"), _whole("settlement ?point ?price")),
        "Day-ahead and real-time prices, also with a sheet a month. Name the settlement point.",
        timezone="America/Chicago",
        date_order="month_first",
        column="price",
        label="lz",
        units=(("price", "USD/MWh"),),
    ),
    Portal(
        "MISO",
        (_whole("node"), _whole("type"), _whole("value"), _whole("he ?0?1")),
        "A row for each day and node. Name the node; its `LMP` rows are taken.",
        timezone="Etc/GMT+5",
        date_order="month_first",
        label="lmp",
        units=(("value", "USD/MWh"),),
    ),
    Portal(
        "NYISO",
        (_whole(r"(\w+ )?ptid"), "lbmp"),
        "Day-ahead zonal prices. Name the zone if the file has several.",
        timezone="America/New_York",
        date_order="month_first",
        column="lbmp",
        units=(("lbmp|losses|congestion", "USD/MWh"),),
    ),
    Portal(
        "PJM",
        (_whole("datetime_beginning_(utc|ept)"), "lmp"),
        "Data Miner's hourly prices. The total LMP is taken.",
        timezone="America/New_York",
        date_order="month_first",
        column="^total_lmp",
        label="true",
        units=(("lmp|price", "USD/MWh"),),
    ),
    Portal(
        "IESO",
        (_whole("hour"), _whole("hoep")),
        "The yearly HOEP report.",
        timezone="Etc/GMT+5",
        column="^hoep$",
        units=(("hoep|predispatch", "CAD/MWh"),),
    ),
    Portal(
        "AESO",
        (_whole(r"date \(he\)"), r"price \(\$\)"),
        "The historical pool price.",
        timezone="America/Edmonton",
        date_order="month_first",
        marks_interval_end=True,
        column=r"^(actual posted pool )?price",
    ),
    Portal(
        "CCEE",
        (_whole("submercado"), _whole("hora")),
        "The hourly PLD, also with a column for each day. Name the submarket.",
        is_tested_on_real_files=True,
        timezone="America/Sao_Paulo",
        date_order="day_first",
        column="^pld",
        units=(("pld|value", "BRL/MWh"),),
    ),
    Portal(
        "JEPX",
        (_whole("受渡日|年月日"), _whole("時刻コード")),
        "The spot summary. Name the area, such as `東京` or `Tokyo`.",
        timezone="Asia/Tokyo",
        period_minutes=30,
    ),
    Portal(
        "Renewables.ninja",
        (_whole("time"), _whole("electricity|national")),
        "The park's size comes from the comment header.",
        is_tested_on_real_files=True,
        timezone="UTC",
        unmistakable="(?!)",
        column=r"^(electricity|national)$",
        units=(("^electricity$", "kW"),),
        capacity_kw="capacity",
        usual_capacity_kw=1,
    ),
    Portal(
        "PVGIS",
        (_whole("time"), r"\bh_sun\b"),
        "CSV or JSON, with PV power.",
        is_tested_on_real_files=True,
        timezone="UTC",
        column="^p$",
        without_column="has no power column (P), only irradiance and weather. "
        "Download it again with 'PV power' ticked",
        units=(("^p$", "W"),),
        capacity_kw=r"\(kwp\)|peak_power",
    ),
    Portal(
        "PVWatts",
        (_whole("month"), _whole(r"ac system output \(w\)")),
        "AC output over the DC size. A typical year in standard time: import it with a `start`.",
        is_standard_time=True,
        column="^ac system output",
        capacity_kw=r"dc system size \(kw\)",
    ),
)

AREA_NAMES = (
    ("DE-LU", "DE", "Deutschland/Luxemburg", "Germany/Luxembourg", "Germany", "Deutschland"),
    ("AT", "Österreich", "Austria"),
    ("BE", "Belgien", "Belgium"),
    ("CH", "Schweiz", "Switzerland"),
    ("CZ", "Tschechien", "Czech Republic", "Czechia"),
    ("DK1", "Dänemark 1", "Denmark 1"),
    ("DK2", "Dänemark 2", "Denmark 2"),
    ("ES", "Spanien", "Spain", "España"),
    ("FR", "Frankreich", "France"),
    ("HU", "Ungarn", "Hungary"),
    ("IT-North", "Italien (Nord)", "Northern Italy"),
    ("NL", "Niederlande", "Netherlands"),
    ("NO1", "Oslo"),
    ("NO2", "Norwegen 2", "Norway 2", "Kr.sand"),
    ("NO3", "Tr.heim"),
    ("NO4", "Tromsø"),
    ("NO5", "Bergen"),
    ("PL", "Polen", "Poland"),
    ("PT", "Portugal"),
    ("SE4", "Schweden 4", "Sweden 4"),
    ("SI", "Slowenien", "Slovenia"),
    ("Hokkaido", "北海道", "エリアプライス北海道"),
    ("Tohoku", "東北", "エリアプライス東北"),
    ("Tokyo", "東京", "エリアプライス東京"),
    ("Chubu", "中部", "エリアプライス中部"),
    ("Hokuriku", "北陸", "エリアプライス北陸"),
    ("Kansai", "関西", "エリアプライス関西"),
    ("Chugoku", "中国", "エリアプライス中国"),
    ("Shikoku", "四国", "エリアプライス四国"),
    ("Kyushu", "九州", "エリアプライス九州"),
)
"""The names that portals give to one price area. Each is an alias of the others in its row."""


def portal_of(sheet: Sheet) -> Portal:
    headers = _headers(sheet)
    for portal in PORTALS:
        if all(re.search(pattern, headers, re.IGNORECASE) for pattern in portal.headers):
            return portal
    return PLAIN


def _headers(sheet: Sheet) -> str:
    return "|".join(column.header for column in sheet.columns[:500] if column.header)
