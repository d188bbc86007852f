"""The ways in which portals write time and name series, over both clock changes."""

import io
import random
import re
import zipfile
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest

from h2decomp import InputError, describe_scenarios, import_scenarios
from h2decomp.scenarios.downloads.context import ReadContext
from h2decomp.scenarios.downloads.series_reader import read_series
from h2decomp.scenarios.recipes.schema import Download

FILES = Path(__file__).with_name("files")
CHANGES = {
    "Europe": [(2024, 3, 30), (2024, 10, 26)],
    "America": [(2024, 3, 9), (2024, 11, 2)],
    "Australia": [(2024, 4, 6), (2024, 10, 5)],
}


def read(file, lines=None, **keys):
    if lines is not None:
        file.write_text("\n".join(lines) + "\n", encoding="utf-8")
    context = ReadContext(Download(files=[str(file)], **keys), "", None, None)
    return read_series(context, Path()), context


def intervals(zone, change, minutes, days=3):
    """Each interval's local start and end, its number in its day, and its value."""
    first = datetime(*CHANGES[zone.split("/")[0]][change], tzinfo=ZoneInfo(zone))
    instant, stop = first.astimezone(UTC), (first + timedelta(days=days)).astimezone(UTC)
    rows, numbers, step = [], defaultdict(int), timedelta(minutes=minutes)
    while instant < stop:
        start, end = (one.astimezone(ZoneInfo(zone)) for one in (instant, instant + step))
        numbers[start.date()] += 1
        rows.append((start, end, numbers[start.date()], len(rows) + 0.5))
        instant += step
    return rows


def by_day(rows):
    days = defaultdict(list)
    for row in rows:
        days[row[0].date()].append(row)
    return days


def ends_as_instants(rows):
    yield "Interval End,Price"
    yield from (f"{end:%F %R},{value}" for _, end, _, value in rows)


def ends_under_a_plain_header(rows):
    yield from ["Time,Price", *list(ends_as_instants(rows))[1:]]


def ends_newest_first(rows):
    yield from list(ends_as_instants(rows[::-1]))


def hours_ending_on_the_clock(rows):
    yield "Date,Time,Price"
    yield from (f"{s:%F},{s.hour + 1}:00,{value}" for s, _, _, value in rows)


def hours_ending_at_zero(rows):
    yield "Date,Time,Price"
    yield from (f"{s:%F},{(s.hour + 1) % 24}:00,{value}" for s, _, _, value in rows)


def stamps_to_24(rows):
    yield "Time,Price"
    yield from (f"{s:%F} {s.hour + 1:02}:00,{value}" for s, _, _, value in rows)


def bare_hours_with_a_star(rows):
    yield "Date (HE),Price"
    yield from (f"{s:%d.%m.%Y} {s.hour + 1:02}{'*' * s.fold},{v}" for s, _, _, v in rows)


def shuffled(lines):
    lines = list(lines)
    random.Random(1).shuffle(lines)
    return lines


def flag_for_the_repeated_hour(rows):
    yield "Date,HourEnding,DSTFlag,Price"
    yield from (f"{s:%F},{s.hour + 1}:00,{'NY'[s.fold]},{v}" for s, _, _, v in by_fold(rows))


def flag_for_summer_time(rows):
    yield "Time,is_dst,Price"
    yield from (f"{s:%F %R},{bool(s.dst())},{v}" for s, _, _, v in by_fold(rows))


def zone_name_in_a_column(rows):
    yield "Time,Time Zone,Price"
    yield from (f"{s:%F %R,%Z},{v}" for s, _, _, v in by_fold(rows))


def offset_in_a_column(rows):
    yield "Time,UTC offset,Price"
    yield from shuffled(f"{s:%F %R,%z},{v}" for s, _, _, v in rows)


def by_fold(rows):
    """The second pass of the repeated hour comes first, so that only a flag can place it."""
    return sorted(rows, key=lambda row: -row[0].fold)


def hours_and_quarters(rows):
    yield "Date,Hour,Interval,Repeated Hour Flag,Price"
    yield from shuffled(
        f"{s:%F},{s.hour + 1},{s.minute // 15 + 1},{'NY'[s.fold]},{v}" for s, _, _, v in rows
    )


def hours_and_minutes(rows):
    yield "Year,Month,Day,Hour,Minute,Price"
    yield from (f"{s:%Y,%m,%d,%H,%M},{v}" for s, _, _, v in rows)


def periods(rows):
    yield "Trading Date,Trading Period,Price"
    yield from shuffled(f"{s:%Y%m%d},{number},{v}" for s, _, number, v in rows)


def hour_ranges(rows):
    yield "Date,Hours,Price"
    yield from (f"{s:%F},{s.hour} - {(s.hour + 1) % 24},{v}" for s, _, _, v in rows)


def date_once_a_day(rows):
    yield "Date,Hour,Price"
    yield from (f"{f'{s:%F}' * (n == 1)},{n},{v}" for s, _, n, v in rows)


def a_block_a_day(rows):
    yield from ("Prices", "Time,Price")
    for day, own in by_day(rows).items():
        yield f"{day:%d.%m.%Y}"
        yield from (f"{s:%R} - {e:%R},{v}" for s, e, _, v in own)


def a_day_a_row(rows):
    count = 25 * len(rows) // 71
    yield "Date,Node," + ",".join(str(n + 1) for n in range(count - count % 25)) + ",Mean"
    for day, own in by_day(rows).items():
        for node, factor in (("Wanted", 1), ("Other", 2)):
            cells = [str(factor * row[3]) for row in own]
            yield f"{day},{node}," + ",".join(cells + [""] * (count - count % 25 - len(own))) + ",7"


def a_day_a_column(rows):
    days = by_day(rows)
    yield "Hour," + ",".join(map(str, days))
    for at in range(25):
        yield f"{at + 1}," + ",".join(str(d[at][3]) if at < len(d) else "" for d in days.values())


def keys_and_a_quality_flag(rows):
    yield "Time,Quality,Node ID,Node,Price"
    for at, (start, _, _, value) in enumerate(rows):
        yield f"{start:%F %R},{'ok' if at % 3 else 'estimate'},1,Wanted,{value}"
        yield f"{start:%F %R},{'ok' if at % 5 else 'estimate'},2,Wanted East,3"


def pasted_downloads(rows):
    for own in by_day(rows).values():
        yield "Time,Price"
        yield from (f"{s:%F %R},{v}" for s, _, _, v in own)


def groups_of_columns(rows):
    yield from (",Other,,Wanted,", "Time,Price,Load,Price,Load")
    yield from (f"{s:%F %R},1,2,{v},3" for s, _, _, v in rows)


LAYOUTS = [
    *((one, 60) for one in (ends_as_instants, ends_newest_first, hours_ending_on_the_clock)),
    *((one, 60) for one in (hours_ending_at_zero, stamps_to_24, bare_hours_with_a_star)),
    *((one, 60) for one in (flag_for_the_repeated_hour, hour_ranges, date_once_a_day)),
    *((one, 60) for one in (a_day_a_column, keys_and_a_quality_flag, pasted_downloads)),
    *((one, 15) for one in (ends_as_instants, hours_and_quarters, zone_name_in_a_column)),
    *((one, 30) for one in (flag_for_summer_time, offset_in_a_column, hours_and_minutes)),
    *((one, n) for one in (periods, a_day_a_row, a_block_a_day) for n in (15, 30, 60)),
    (groups_of_columns, 60),
    (ends_under_a_plain_header, 15),
]
COLUMNS = {
    a_day_a_row: "Wanted",
    keys_and_a_quality_flag: "Wanted",
    groups_of_columns: "Wanted Price",
}


@pytest.mark.slow
@pytest.mark.parametrize(("layout", "minutes"), LAYOUTS)
def test_each_convention_gives_the_same_hours(tmp_path, layout, minutes):
    for zone in ("Europe/London", "Europe/Berlin", "America/Chicago", "Australia/Sydney"):
        for change in (0, 1):
            rows = intervals(zone, change, minutes)
            keys = {"timezone": zone, "column": COLUMNS.get(layout)}
            series, context = read(tmp_path / "a.csv", layout(rows), **keys)
            values = np.array([row[3] for row in rows]).reshape(-1, 60 // minutes).mean(axis=1)
            assert series.first_hour == rows[0][0].timestamp() // 3600, (zone, change)
            assert series.hourly().tolist() == values.tolist(), (zone, change)
            assert not context.warnings


SUMMER = ["2024-07-14 00:00,1", "2024-07-14 01:00,2"]


@pytest.mark.parametrize(
    ("top", "given", "hours_ahead", "warning"),
    [
        ("time,price", None, 2, "names no zone.*Europe/Paris"),
        ("time,price", "Asia/Tokyo", 9, None),
        ("time (UTC),price", "Asia/Tokyo", 0, "Asia/Tokyo, but the file states UTC"),
        ("time (UTC+1),price", "Europe/Berlin", 1, r"states UTC\+1"),
        ("time (CET/CEST),price", "UTC+1", 2, "states Europe/Paris"),
        ("time (CET/CEST),price", "Europe/Oslo", 2, None),
        ("time (CET),price", "UTC+1", 1, None),
        ("time (EST),price", None, -5, None),
        ("time (EST),price", "America/Toronto", -4, None),
        ("time (CST),price", "Asia/Shanghai", 8, None),
        ("datetime_ept,price", None, -4, None),
        ("time (America/Denver),price", None, -6, None),
        ("Time zone: Asia/Tokyo\ntime,price", None, 9, None),
        ("Created at a time in UTC\ntime,price", "Asia/Tokyo", 9, None),
        ("# Units: time in UTC, local_time in Etc/GMT-1\ntime,electricity", None, 0, None),
        ("Hours in West Denmark\ntime,price", "Asia/Tokyo", 9, None),
        ("time,electricity", "Asia/Tokyo", 9, "files of Renewables.ninja are in UTC"),
    ],
)
def test_whose_zone_wins(tmp_path, top, given, hours_ahead, warning):
    series, context = read(tmp_path / "a.csv", [top, *SUMMER], timezone=given, capacity_mw=9)
    assert series.first_hour == datetime(2024, 7, 14, tzinfo=UTC).timestamp() // 3600 - hours_ahead
    assert [bool(re.search(warning, text)) for text in context.warnings] == [True] * bool(warning)


def test_hours_that_may_be_ends_get_a_warning(tmp_path):
    lines = ends_under_a_plain_header(intervals("Europe/Berlin", 0, 60, days=1))
    assert "stamps=end" in read(tmp_path / "a.csv", lines, timezone="UTC")[1].warnings[0]


def test_a_zone_beside_utc_and_a_standard_time_all_year(tmp_path):
    lines = ["time_utc,timezone,price", "2024-07-14 00:00,Asia/Tokyo,1"]
    assert read(tmp_path / "a.csv", lines)[0].first_hour % 24 == 0
    series, _ = read(tmp_path / "a.csv", ["time,price", *(f"2024-03-31 0{n}:00,1" for n in "0123")])
    assert (series.zone, len(series.values), series.first_hour % 24) == ("Europe/Paris", 4, 23)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("period,zone", lambda n: f"{n // 8 % 3},{'day' if n % 24 > 7 else 'night'}"),
        ("month,day,hour", lambda n: f"1,{n // 24 + 1},{n + 1}"),
    ],
)
def test_other_columns_leave_undated_hours_as_they_are(tmp_path, header, cells):
    lines = [f"{header},price", *(f"{cells(n)},{n}" for n in range(48))]
    assert read(tmp_path / "a.csv", lines)[0].hourly().tolist() == list(range(48))


def test_levels_of_names_over_two_time_columns(tmp_path):
    lines = ["region,,DE,FR", "variable,,price,price", "utc_timestamp,local_timestamp,,"]
    lines += [f"2030-01-01 0{n}:00,2030-01-01 0{n + 1}:00,1,2" for n in range(4)]
    series, _ = read(tmp_path / "a.csv", lines, column="FR price")
    assert (series.first_hour % 24, series.hourly().tolist()) == (0, [2] * 4)


@pytest.mark.parametrize(
    ("name", "column", "old", "new"),
    [
        ("aemo.csv", None, "\n", "\n,,MW,$/MWh,\n"),
        ("elexon.csv", "APXMIDP", "APXMIDP", "apxmidp "),
    ],
)
def test_a_portals_file_after_an_edit(tmp_path, name, column, old, new):
    text = (FILES / name).read_text(encoding="utf-8").replace(old, new, 1)
    edited, own = (
        read(tmp_path / name, [text], column=column)[0],
        read(FILES / name, column=column)[0],
    )
    assert edited.first_hour == own.first_hour and (edited.values == own.values).all()


def test_blocks_with_the_time_in_a_later_column(tmp_path):
    rows = intervals("Europe/Berlin", 0, 60)
    cells = (f"{line},".split(",")[:2] for line in list(a_block_a_day(rows))[1:])
    series, _ = read(tmp_path / "a.csv", [f"{b},{a}" for a, b in cells], timezone="Europe/Berlin")
    assert (series.first_hour, len(series.values)) == (rows[0][0].timestamp() // 3600, 71)


def test_a_titles_date_does_not_date_a_run_of_days(tmp_path):
    lines = ["Plan of 01.02.2024", "time,price", *(f"{n % 24}:00,{n}" for n in range(72))]
    assert read(tmp_path / "a.csv", lines)[0].hourly().tolist() == list(range(72))


def test_a_portal_keeps_its_zone_and_says_so():
    own, _ = read(FILES / "aemo.csv")
    series, context = read(FILES / "aemo.csv", timezone="Australia/Sydney")
    assert series.first_hour == own.first_hour
    assert "files of AEMO are in UTC+10. It is read in UTC+10" in context.warnings[0]


def test_clock_changes_can_prove_a_header_wrong(tmp_path):
    rows = intervals("Europe/Madrid", 1, 60)
    lines = ["time (UTC),price", *(f"{start:%F %R},{value}" for start, _, _, value in rows)]
    series, context = read(tmp_path / "a.csv", lines, timezone="Europe/Madrid")
    assert len(series.values) == 73 and "which its clock changes fit" in context.warnings[0]


def test_an_import_never_takes_paris_in_silence(tmp_path):
    for lines in (["time,price", *SUMMER], ["price", "1", "2"]):
        (tmp_path / "a 2024.csv").write_text("\n".join(lines))
        keys = {"price.files": tmp_path / "a 2024.csv"}
        saved = import_scenarios(out=tmp_path / "set", overrides=keys, force=True)
        assert "Europe/Paris" in saved.warnings[0]


@pytest.mark.parametrize(
    ("file", "column", "taken"),
    [
        ("smard.csv", "de_lu", "Deutschland/Luxemburg"),
        ("smard.csv", "DE", "Deutschland/Luxemburg"),
        ("smard.csv", "BE", "Belgien"),
        ("smard.csv", "Anrainer", "∅ Anrainer"),
        ("jepx.csv", "Tokyo", "エリアプライス東京"),
        ("jepx.csv", "システム", "システムプライス"),
        ("nord-pool.csv", "NO4", "Tromsø"),
        ("nord-pool.csv", "tromsø", "Tromsø"),
        ("marginalpdbc_20241027.1", "Portugal", "PT"),
        ("caiso.csv", "SP15 MCC", "TH_SP15_GEN-APND MCC"),
        ("elexon.csv", "APXMIDP", "APXMIDP Market Index Price"),
        ("aemo.csv", "NSW1", "RRP"),
        ("pjm.csv", None, "total_lmp_da"),
    ],
)
def test_names_and_aliases(file, column, taken):
    assert read(FILES / file, column=column)[0].column.startswith(taken)


@pytest.mark.parametrize(
    ("file", "column", "message"),
    [
        ("smard.csv", "LU", "may be something else.*Belgien"),
        ("smard.csv", "Belg", "no series matches.*Belgien"),
        ("ccee.csv", "PLD_HORA", "4 columns or series.*NORDESTE"),
        ("ercot-day-ahead-months.xlsx", "WEST", "HB_WEST.*LZ_WEST"),
        ("ercot-day-ahead-months.xlsx", None, "3 columns or series"),
        ("miso-day-a-row.csv", None, "ILLINOIS.HUB.*MINN.HUB"),
        ("aemo.csv", "VIC1", "no series matches"),
    ],
)
def test_what_is_not_one_series_lists_the_candidates(file, column, message):
    with pytest.raises(InputError, match=message):
        read(FILES / file, column=column)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["date,period,price", *(f"2030-01-01,{n},1" for n in range(1, 40))], "how long one is"),
        (["date,hour,price", *(f"2030-01-01,{n},1" for n in range(1, 26))], "beyond the end"),
        (["hour,price", *(f"{n // 2},{n}" for n in range(48))], "each hour has several rows"),
        (["zone,price", *(f"{'AB'[n % 2]},{n}" for n in range(48))], "'A price', 'B price'"),
        (["Of 01.01.2030", "time,price", *["00:00,1"] * 3, "05.01.2030", "00:00,1"], "not follow"),
        (["<html><table>"], "HTML"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.csv", lines)


def workbook(sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def test_sheets_that_are_zones_or_other_tables(tmp_path):
    hours = [datetime(2030, 1, 1, hour) for hour in range(24)]
    sheets = {
        zone: [["time (UTC)", "price"], *([hour, price] for hour in hours)]
        for zone, price in (("North", 30), ("South", 40))
    }
    file = tmp_path / "a.xlsx"
    file.write_bytes(workbook(sheets))
    assert read(file, column="South")[0].hourly().tolist() == [40] * 24
    sheets["South"][0][1] = "load"
    file.write_bytes(workbook(sheets))
    with pytest.raises(InputError, match=r"different headers.*sheet=NAME"):
        read(file)
    assert read(file, sheet="north")[0].hourly().tolist() == [30] * 24


def test_an_archive_of_daily_reports_dated_by_their_titles(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for day in (1, 2):
            lines = ["Day Ahead LMPs", f"07/0{day}/2024", "", ",,,Hours-Ending are in EST"]
            lines += ["Node,Type,Value," + ",".join(f"HE {hour}" for hour in range(1, 25))]
            lines += [
                f"{node},Hub,{part}" + f",{day * factor}" * 24
                for node in ("A.HUB", "B.HUB")
                for part, factor in (("LMP", 10), ("MCC", 1))
            ]
            archive.writestr(f"{day}.csv", "\n".join(lines))
    series, _ = read(tmp_path / "a.zip", column="B.HUB")
    assert series.hourly().tolist() == [10] * 24 + [20] * 24
    assert series.first_hour == datetime(2024, 7, 1, 5, tzinfo=UTC).timestamp() // 3600


@pytest.mark.parametrize(
    ("top", "price"),
    [
        ("time,price (IDR/kWh)", 2000),
        ("time,LBMP ($/MWHr)", 2),
        ("time,Tarif (zł/kWh)", 2000),
        ("time,CT", 2),
        ("Prices in ct/kWh\ntime,SE3", 20),
        ("time,Spot\nUTC,Price (EUR/kWh)", 2000),
    ],
)
def test_units_of_prices(tmp_path, top, price):
    series, _ = read(tmp_path / "a.csv", [top, *(f"2030-01-01 0{n}:00,2" for n in range(3))])
    assert (series.kind.name, series.hourly()[0]) == ("price", price)


def test_fill_values_in_a_download(tmp_path):
    lines = ["time (UTC),price", *(f"2030-01-01 {n:02}:00,{50 + n}" for n in range(20))]
    (tmp_path / "a.csv").write_text("\n".join([*lines, "2030-01-01 20:00,-9999", "Total,3"]))
    assert "marks a missing value" in describe_scenarios(tmp_path / "a.csv").warnings[0]
    with pytest.raises(InputError, match=r"row 22.*10,000 times the usual"):
        read(tmp_path / "a.csv", [*lines, "2030-01-01 20:00,9999999"])
