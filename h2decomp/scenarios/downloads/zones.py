"""Which time zone a download's timestamps are in: the file's, its portal's, or the user's."""

import re
import zoneinfo
from dataclasses import dataclass
from datetime import datetime
from functools import cache

from h2decomp.common.errors import InputError
from h2decomp.scenarios.clock_changes import have_same_offsets, standard_offset_minutes
from h2decomp.scenarios.downloads.context import DEFAULT_ZONE, ReadContext
from h2decomp.scenarios.downloads.day_blocks import ABOUT_THE_FILE
from h2decomp.scenarios.downloads.names import spaced
from h2decomp.scenarios.downloads.portals import Portal
from h2decomp.scenarios.downloads.time_columns import TimeColumns
from h2decomp.scenarios.tables.sheet import Sheet

# Each zone's names for standard time, for summer time, and for whichever of them holds.
_ZONE_NAMES = {
    "Europe/Paris": ("cet|mez", "cest|mesz", ""),
    "Europe/Helsinki": ("eet|oez", "eest|oesz", ""),
    "Europe/Lisbon": ("wet", "west", ""),
    "Europe/London": ("", "bst", ""),
    "Europe/Copenhagen": ("", "", "(hour|time) ?dk"),
    "America/New_York": ("est|eastern standard", "edt", "ept|eastern"),
    "America/Chicago": ("cst|central standard", "cdt", "cpt"),
    "America/Denver": ("mst|mountain standard", "mdt", "mpt"),
    "America/Los_Angeles": ("pst|pacific standard", "pdt", "ppt"),
    "America/Sao_Paulo": ("", "", "brt|brasilia"),
    "Australia/Sydney": ("aest", "aedt", ""),
    "Pacific/Auckland": ("nzst", "nzdt", ""),
    "Asia/Tokyo": ("", "", "jst"),
}
_ODD_OFFSETS = {330: "Asia/Kolkata", 345: "Asia/Kathmandu", 570: "Australia/Darwin"}
_OFFSET = r"([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?(?![\d:])"
_ZONE_IN_TITLE = re.compile(
    r"\b(?:time ?zone|(?:times?|time ?stamps?|stamps?|hours\S*) (?:are in|are|in|is))\b\W*([^,;]*)",
    re.IGNORECASE,
)
_A_WINTER_DAY = datetime(2025, 1, 1)


@dataclass(frozen=True)
class PossibleZone:
    """A zone to try. The first of a list is taken, unless the clock changes fit another better."""

    zone: str
    note: str = ""
    warning: str = ""
    needs_proof: bool = False
    """Whether it is taken only if the first gives times that do not exist or that repeat."""
    local_zone: str = ""
    """The zone that people there live by, if the timestamps keep its standard time all year."""

    def report(self, context: ReadContext) -> None:
        context.notes += [self.note] * bool(self.note)
        context.warnings += [self.warning] * bool(self.warning)


def possible_zones(
    sheet: Sheet, clock: TimeColumns, portal: Portal, context: ReadContext
) -> list[PossibleZone]:
    file, given = sheet.file.name, context.download.timezone
    stated, is_loose = _stated_zones(sheet, clock, given)
    own = portal.timezone
    if own and any(have_same_offsets(own, zone) for zone in stated):
        stated, is_loose = [own], False
    if not (stated or own):
        return [PossibleZone(given)] if given else assumed_zones(file, context)
    known = [PossibleZone(zone) for zone in stated or [str(own)]]
    if not given:
        if len(known) > 1:
            note = (
                f"{file}: it names a standard time, so it is read as {shown(stated[0])} all year."
            )
            known[0] = PossibleZone(stated[0], note)
        return known
    if have_same_offsets(given, known[0].zone):
        return [PossibleZone(given), *known[1:]]
    if is_loose and _standard_minutes(given) == _standard_minutes(known[0].zone):
        return [PossibleZone(given), *known]
    source = "the file states" if stated else f"the files of {portal.name} are in"
    conflict = f"{file}: timezone is {shown(given)}, but {source} {shown(known[0].zone)}."
    if not stated and not portal.is_unmistakable(sheet):
        return [PossibleZone(given, warning=f"{conflict} It is read in {shown(given)}.")]
    return [
        *(
            PossibleZone(z.zone, warning=f"{conflict} It is read in {shown(z.zone)}.")
            for z in known
        ),
        PossibleZone(
            given,
            warning=f"{conflict} It is read in {shown(given)}, which its clock changes fit.",
            needs_proof=True,
        ),
    ]


def assumed_zones(file: str, context: ReadContext) -> list[PossibleZone]:
    """Return the set's zone, then its standard time. If the set has none, Paris is warned of."""
    zone = context.set_zone or DEFAULT_ZONE
    fix = f"If that is wrong, add {context.setting('timezone', 'ZONE')}."
    standard = fixed_zone(_standard_minutes(zone)) or zone
    texts = {
        standard: f"{file}: it names no zone and ignores the clock changes, so it is read as "
        f"{shown(standard)}. {fix}",
        zone: f"{file}: it names no zone, and is read as local time in {shown(zone)}. {fix}",
    }
    notes, warnings = (texts, {}) if context.set_zone else ({}, texts)
    return [
        PossibleZone(one, notes.get(one, ""), warnings.get(one, ""), local_zone=zone)
        for one in dict.fromkeys([zone, standard])
    ]


def is_standard_time(label: str) -> bool | None:
    """Return whether the first zone name in a cell is of standard time, if it has one."""
    for word in spaced(label).split():
        for standard, summer, _ in _ZONE_NAMES.values():
            if word in f"{standard}|{summer}|gmt".split("|"):
                return word not in summer.split("|")
    return None


def offset_minutes(label: str) -> int | None:
    """Return the offset from UTC of a label such as +02:00 or UTC-5."""
    signed = f"+{label}" if label[:1].isdigit() else label
    found = re.fullmatch(rf"(?:utc|gmt)? ?{_OFFSET}", signed, re.IGNORECASE)
    return int(f"{found[1]}1") * (60 * int(found[2]) + int(found[3] or 0)) if found else None


def fixed_zone(minutes: int) -> str | None:
    """Return the zone that has this offset from UTC all year, if there is one."""
    if minutes % 60 or not -720 <= minutes <= 840:
        return _ODD_OFFSETS.get(minutes)
    return f"Etc/GMT{-minutes // 60:+d}" if minutes else "UTC"


def shown(zone: str) -> str:
    """Return a zone's name for a message. The database writes UTC-5 as Etc/GMT+5."""
    found = re.fullmatch(r"Etc/GMT([+-]\d+)", zone)
    return f"UTC{-int(found[1]):+d}" if found else zone


def _standard_minutes(zone: str) -> int:
    return standard_offset_minutes(_A_WINTER_DAY, zone)


def _stated_zones(sheet: Sheet, clock: TimeColumns, given: str | None) -> tuple[list[str], bool]:
    """Return the zones that the file may mean, and whether it names only a standard time.

    People write CET for Central European time all year, and some write EST that way too.
    """
    columns = [one for one in (clock.date, clock.within_day) if one]
    headers = " ".join(one.header for one in columns)
    cells = [cell for one in columns for cell in one.cells[:: len(one.cells) // 4 + 1]]
    texts = [" ".join([headers, *map(str, cells)])]
    if clock.zone_label:
        texts.insert(0, " ".join(sorted(map(str, set(clock.zone_label.cells)))[:5]))
    if "local" not in headers.lower():
        lines = (line for line in sheet.preamble.splitlines() if not ABOUT_THE_FILE.search(line))
        phrases = (found[1][:80] for line in lines if (found := _ZONE_IN_TITLE.search(line)))
        texts += [re.sub(r"\b([Ww]es?t|est)\b", "", phrase) for phrase in phrases]  # plain words
    # CST and PST are also the names of zones in Asia.
    is_in_asia = bool(given and _standard_minutes(given) >= 300)
    for text in texts:
        zones, is_loose = _zones_in(text, sheet)
        if zones and not (is_loose and is_in_asia and zones[-1].startswith("America")):
            return zones, is_loose
    return [], False


def _zones_in(text: str, sheet: Sheet) -> tuple[list[str], bool]:
    for name in re.findall(r"\b[A-Za-z]{3,10}/[\w+-]+", text):
        if zone := _zones_by_name().get(name.lower()):
            return [zone], False
    words = spaced(text)

    def mentions(names: str) -> bool:
        return bool(names and re.search(rf"\b({names})\b(?! (standard|europ))", words))

    for zone, (_, summer, either) in _ZONE_NAMES.items():
        if mentions(summer) or mentions(either):
            return [zone], False
    if found := re.search(rf"(?:utc|gmt) ?{_OFFSET}", text, re.IGNORECASE):
        if zone := fixed_zone(offset_minutes(found[0]) or 0):
            return [zone], False
        raise InputError(
            f"{sheet.file}: no time zone keeps {found[0]} all year. Name the zone in the header "
            "instead, such as Australia/Adelaide."
        )
    if mentions("(hour|time|datetime|timestamp)?(utc|gmt)"):
        return ["UTC"], False
    for zone, (standard, _, _) in _ZONE_NAMES.items():
        if mentions(standard):
            fixed = str(fixed_zone(_standard_minutes(zone)))
            return [zone] if zone.startswith("Europe") else [fixed, zone], True
    return [], False


@cache
def _zones_by_name() -> dict[str, str]:
    return {name.lower(): name for name in zoneinfo.available_timezones()}
