"""Which dates a folder's scenarios have."""

from datetime import datetime, time

from h2decomp.scenarios.folders.manifest import Manifest
from h2decomp.scenarios.timeline import Timeline, year_in
from h2decomp.study.schema import Calendar


def timelines_of(
    headers: list[str],
    hours: int,
    stamped: Timeline | None,
    manifest: Manifest | None,
    calendar: Calendar,
) -> list[Timeline | None]:
    """By the set's own record, or else the price table's stamps, or else the study."""
    if stamped is None and calendar.start:
        stamped = Timeline(datetime.combine(calendar.start, time()), hours, calendar.timezone)
    recorded = {
        one.name: one.timeline(hours, manifest.timezone, calendar.timezone)
        for one in (manifest.scenarios if manifest else ())
        if manifest
    }

    def timeline(header: str) -> Timeline | None:
        if found := recorded.get(header):
            return found
        if calendar.year_from_header and (year := year_in(header)):
            undated = Timeline(datetime(2001, 1, 1), hours, calendar.timezone)
            return (stamped or undated).in_year(year)
        return stamped

    return [timeline(header) for header in headers]
