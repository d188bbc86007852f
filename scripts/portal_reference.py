"""Writes the manual's page of data portals from what the reader knows of them.

python scripts/portal_reference.py > docs/portals.md
"""

from h2decomp.scenarios.downloads.portals import AREA_NAMES, PORTALS, Portal
from h2decomp.scenarios.downloads.zones import shown

INTRODUCTION = """# Data portals

[Importing](importing.md) recognises these portals by their headers, and adds what their files do
not say. A zone that a file states always comes first. *Built* files copy a portal's layout, with
invented numbers. This page is written by `scripts/portal_reference.py`.

| portal | time | files | tested on |
|---|---|---|---|"""
ALIASES = """
## Names of price areas

As a `column`, each name in a line finds any of the others, in any file.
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
