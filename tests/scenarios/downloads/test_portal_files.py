"""Files with each portal's layout and invented numbers, and real years where there are any."""

import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from helpers import ROOT

from h2decomp import describe_scenarios
from h2decomp.scenarios.downloads.context import ReadContext
from h2decomp.scenarios.downloads.series_reader import read_series
from h2decomp.scenarios.recipes.schema import Download

FILES = Path(__file__).with_name("files")
CHICAGO, EST = {"timezone": "America/Chicago"}, {"timezone": "UTC-5"}
# The file, its column, other keys, the hours, their mean, the first hour in UTC, and its value.
CASES = [
    ("smard.csv", "DE-LU", {}, 73, 90.1826, "2024-10-25 22", 89.94),
    ("ercot-day-ahead.csv", "HB_WEST", CHICAGO, 72, 28.1647, "2025-07-14 05", 28.02),
    ("ieso.csv", "HOEP", EST | {"stamps": "end"}, 72, 30.5285, "2024-01-15 05", 30.83),
    ("ember.csv", None, {"timezone": "Europe/Madrid"}, 72, 70.6961, "2024-07-14 00", 65.82),
    (
        "pjm.csv",
        "total_lmp_da",
        {"timezone": "America/New_York"},
        72,
        42.4436,
        "2025-07-14 04",
        38.11,
    ),
    ("aemo.csv", "RRP", {}, 48, 85.2776, "2024-04-05 14", 84.5392),
    ("nyiso.csv", "DAM Zonal LBMP", {}, 72, 42.5056, "2024-07-14 04", 40.48),
    ("ccee.csv", "NORDESTE PLD_HORA", {}, 72, 111.3497, "2024-08-30 03", 122.78),
    ("ccee-day-a-column.xlsx", "NORDESTE", {}, 72, 109.5811, "2024-08-14 03", 97.41),
    ("miso-day-a-row.csv", "MINN.HUB", EST, 72, 45.1503, "2024-07-14 05", 48.86),
    ("ercot-day-ahead-months.xlsx", "HB_WEST", {}, 97, 28.5029, "2025-10-31 05", 27.89),
    ("ercot-real-time.csv", "HB_WEST", {}, 49, 28.2003, "2025-11-01 05", 28.1125),
    ("entsoe-unquoted.csv", None, {}, 73, 75.1929, "2024-10-25 22", 75.4),
    ("entsoe-day-blocks.xlsx", None, {}, 71, 64.0610, "2024-03-29 23", 73.44),
    ("nord-pool.csv", "SE3", {}, 73, 59.3849, "2021-10-29 22", 73.89),
    ("elexon.csv", "APXMIDP Price", {}, 73, 79.2326, "2024-10-25 23", 83.92),
    ("energy-charts.csv", "Day Ahead Auktion", {}, 73, 88.1378, "2024-10-25 22", 97.05),
    ("opsd-multiindex.csv", "DE_LU price", {}, 72, 37.7647, "2019-10-26 00", 39.15),
    ("marginalpdbc_20241027.1", "ES", {}, 25, 70.9912, "2024-10-26 22", 61.65),
    ("marginalpdbc_20251026.1", "ES", {}, 25, 72.7655, "2025-10-25 22", 79.48),
    ("jepx.csv", "東京", {}, 72, 11048.8194, "2024-07-13 15", 10835),
    ("caiso.csv", "SP15", {}, 49, 39.6420, "2024-11-02 07", 35.78),
]


def first_hour_utc(found):
    local = datetime.fromisoformat(found.first).replace(tzinfo=ZoneInfo(found.timezone))
    return f"{local.astimezone(UTC):%Y-%m-%d %H}"


@pytest.mark.parametrize("case", CASES, ids=lambda case: case[0])
@pytest.mark.parametrize("has_options", [True, False])
def test_each_layout_gives_its_hours(case, has_options):
    name, column, keys, hours, mean, first, value = case
    keys = (keys if has_options else {}) | {"column": column}
    found = describe_scenarios(FILES / name, overrides=keys)
    assert (found.kind, found.hours, found.missing_hours) == ("price", hours, 0)
    assert (found.mean, first_hour_utc(found)) == (pytest.approx(mean, abs=6e-5), first)
    assert found.format != "plain table"
    has_conflict = has_options and name in ("ember.csv", "pjm.csv")
    assert ["the file states UTC" in text for text in found.warnings] == [True] * has_conflict
    context = ReadContext(Download(files=[name], **keys), "price", None, None)
    assert read_series(context, FILES).hourly()[0] == pytest.approx(value, abs=5e-5)


def test_a_typical_year_has_no_dates():
    found = describe_scenarios(FILES / "pvwatts.csv")
    assert (found.kind, found.hours, found.first) == ("capacity factor", 72, None)
    assert (found.mean, found.daily_shape[0]) == (pytest.approx(0.21, abs=5e-5), 0)
    keys = {"start": "2030-01-01", "timezone": "Australia/Sydney"}
    dated = describe_scenarios(FILES / "pvwatts.csv", overrides=keys)
    assert first_hour_utc(dated) == "2029-12-31 14"  # standard time, in Sydney's summer


@pytest.mark.slow
@pytest.mark.parametrize(
    ("year", "hours", "mean"),
    [(2021, 8760, 269.8744), (2024, 8784, 118.6566), (2025, 8760, 177.1573)],
)
def test_real_brazilian_years(shared, year, hours, mean):
    file = shared / f"data/brazil/PLD_HORARIO_{year}.csv"
    found = describe_scenarios(file, overrides={"column": "NORDESTE"})
    assert (found.hours, found.mean) == (hours, pytest.approx(mean, abs=5e-5))
    assert first_hour_utc(found) == f"{year}-01-01 03"


def test_the_manuals_table_of_portals_is_current():
    command = [sys.executable, "-X", "utf8", ROOT / "scripts" / "portal_reference.py"]
    page = (ROOT / "docs" / "portals.md").read_text(encoding="utf-8")
    assert subprocess.check_output(command, encoding="utf-8") == page
