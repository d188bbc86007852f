"""Writes the manual's page of data portals from what the reader knows of them.

python scripts/portal_reference.py > docs/portals.md
"""

from h2decomp.scenarios.downloads.portals import AREA_NAMES, PORTALS, Portal
from h2decomp.scenarios.downloads.zones import shown

INTRODUCTION = """# Data portals

When you [import a download](importing.md), h2decomp recognises the portals below by the headers
of their files. It then supplies what the file leaves unsaid, such as the time zone or the order of
day and month. A time zone that the file itself states always comes first.

The last column says how each portal is tested. *Built files* copy the portal's layout and hold
invented numbers, so check your first import from such a portal with `scenarios describe`. This
page is written by `scripts/portal_reference.py`.

| Portal | How its times are read | Which files, and what to name | Tested on |
|---|---|---|---|"""
ALIASES = """
## Names of price areas

The names in each line below are aliases of one price area. If you give any of them as `column`, it
also matches the others, in a file from any source.
"""


def row_of(portal: Portal) -> str:
    facts = [
        shown(portal.timezone) if portal.timezone else "",
        "the set's zone" if portal.is_standard_time else "",
        "stamps end their interval" if portal.marks_interval_end else "",
        f"periods of {portal.period_minutes} minutes" if portal.period_minutes else "",
        (portal.date_order or "").replace("_", " "),
    ]
    if not (portal.timezone or portal.is_standard_time):
        facts.insert(0, "the file's zone")
    tested = "real files" if portal.is_tested_on_real_files else "built files"
    return f"| {portal.name} | {'; '.join(filter(None, facts))} | {portal.remark} | {tested} |"


if __name__ == "__main__":
    areas = (f"- {', '.join(names)}" for names in AREA_NAMES)
    print("\n".join([INTRODUCTION, *map(row_of, PORTALS), ALIASES, *areas]))
