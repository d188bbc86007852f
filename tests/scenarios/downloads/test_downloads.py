"""Files as portals hand them out, and as people save them again."""

import csv
import json
import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pandas as pd
import pytest

from h2decomp import InputError, describe_scenarios
from h2decomp.scenarios.downloads.context import ReadContext
from h2decomp.scenarios.downloads.series_reader import read_series
from h2decomp.scenarios.downloads.units import Unit, unit_in
from h2decomp.scenarios.recipes.schema import Download
from h2decomp.scenarios.tables import size_limits

SMARD = "germany/Gro_handelspreise_202301010000_202501010000_Stunde.csv"
BERLIN = ZoneInfo("Europe/Berlin")
SPRING, AUTUMN = datetime(2025, 3, 28, 23, tzinfo=UTC), datetime(2025, 10, 24, 22, tzinfo=UTC)


def read(file, lines=None, **keys):
    if lines is not None:
        file.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return read_series(
        ReadContext(Download(files=[str(file)], **keys), "", None, "Europe/Paris"), file
    )


def steps(start, count, minutes=60):
    return [start + timedelta(minutes=minutes * at) for at in range(count)]


def hour_of(instant):
    return int(instant.timestamp()) // 3600


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "keys", "hours", "mean"),
    [
        ("exports/Day-ahead Prices_2019*", {}, 8760, 44.0401),
        ("exports/Day-ahead Prices_2020*", {}, 8784, 28.0208),
        ("exports/Day-ahead Prices_2021*", {}, 8760, 72.3419),
        ("exports/2024_10YFR*", {"fill": "carry"}, 8784, 58.0181),
        ("exports/ninja*", {}, 8760, 0.50210),
        ("exports/pvgis*.json", {}, 10, (1187.2 + 3950.1) / 10 / 10_000),
    ],
)
def test_real_exports(shared, pattern, keys, hours, mean):
    [file] = (shared / "data").glob(pattern)
    found = describe_scenarios(file, overrides=keys)
    assert (found.hours, found.mean) == (hours, pytest.approx(mean, abs=5e-5 if mean > 1 else 5e-6))


def test_a_real_weather_file_is_in_utc_whatever_its_local_time(shared):
    [file] = (shared / "data").glob("exports/ninja*")
    assert read(file).first_hour == hour_of(datetime(2022, 1, 1, tzinfo=UTC))


def test_a_feed_that_leaves_out_repeats_is_smards_column_once_carried(shared):
    feed = read(shared / "data/exports/2024_10YFR-RTE------C.csv")
    smard = read(shared / "data" / SMARD, column="frankreich")
    assert np.isfinite(feed.hourly()).sum() == 8655
    own = smard.hourly()[feed.first_hour - smard.first_hour :]
    assert (feed.filled("carry").hourly() == own).all()


@pytest.mark.slow
def test_real_files_that_need_a_word(shared):
    data = shared / "data"
    years = describe_scenarios(data / SMARD, overrides={"column": "Deutschland/Luxemburg"}).years
    assert [(one.hours, round(one.mean, 4)) for one in years] == [(8760, 95.1755), (8784, 78.512)]
    for file, keys, message in [
        (SMARD, {}, "--column NAME.*Belgien"),
        (SMARD, {"column": "DE/AT/LU"}, "has no values"),
        ("exports/pvgis_hourly_irradiance_only.csv", {}, "no power column"),
    ]:
        with pytest.raises(InputError, match=message):
            describe_scenarios(data / file, overrides=keys)
    spain = describe_scenarios(
        data / "spain/ES_Timeseriesdata2021.csv", overrides={"column": "price"}
    )
    assert "8761 rows" in spain.warnings[0] and "one row too many" in spain.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["exports/Day-ahead Prices_2019*", "exports/ninja*"])
def test_real_exports_saved_again(shared, tmp_path, pattern):
    [file] = (shared / "data").glob(pattern)
    rows, clean = list(csv.reader(file.read_text().splitlines())), read(file)

    def as_number(cell):
        return float(cell) if cell.replace(".", "", 1).lstrip("-").isdigit() else cell

    book = openpyxl.Workbook()
    for row in [["My download"], [], *rows]:
        book.active.append([as_number(cell) for cell in row])
    book.save(tmp_path / "again.xlsx")
    with (tmp_path / "again.csv").open("w", encoding="utf-16", newline="") as stream:
        csv.writer(stream, delimiter=";").writerows(
            [c.replace(".", ",") if as_number(c) != c else c.upper() for c in row] for row in rows
        )
    for name in ("again.xlsx", "again.csv"):
        again = read(tmp_path / name)
        assert again.first_hour == clean.first_hour and (again.values == clean.values).all()


def entsoe_now(instants, values):
    yield (
        '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)",'
        '"Intraday Period (CET/CEST)","Intraday Price (EUR/MWh)"'
    )
    for instant, value in zip(instants, values, strict=True):
        ends = (one.astimezone(BERLIN) for one in (instant, instant + timedelta(minutes=15)))
        mtu = " - ".join(f"{e:%d/%m/%Y %H:%M:%S}" + f" ({e:%Z})" * (e.hour == 2) for e in ends)
        for sequence in (1, 2):
            yield f'"{mtu}","BZN|DE-LU","Sequence Sequence {sequence}","{value * sequence}","",""'


def smard_english(instants, values):
    yield "Start date;End date;Germany/Luxembourg [€/MWh] Original resolutions;Poland [€/MWh]"
    for instant, value in zip(instants, values, strict=True):
        local = instant.astimezone(BERLIN)
        stamp = f"{local:%b} {local.day}, {local:%Y} {local.hour % 12 or 12}:{local:%M %p}"
        yield f"{stamp};{stamp};{value:,.2f};1.5"


def smard_older(instants, values):
    yield "Datum;Anfang;Ende;Deutschland/Luxemburg [€/MWh];Polen [€/MWh]"
    for instant, value in zip(instants, values, strict=True):
        number = f"{value:,.2f}".translate(str.maketrans(",.", ".,"))
        yield f"{instant.astimezone(BERLIN):%d.%m.%Y;%H:%M;%H:%M};{number};-"


def energi_data_service(instants, values):
    yield "TimeUTC;TimeDK;PriceArea;DayAheadPriceEUR;DayAheadPriceDKK"
    for instant, value in reversed(list(zip(instants, values, strict=True))):
        for area, price in (("DK1", 3.5), ("DK2", value)):
            stamps = f"{instant:%Y-%m-%d %H:%M};{instant.astimezone(BERLIN):%Y-%m-%d %H:%M}"
            yield f"{stamps};{area};{price:f};{7.46 * price:f}".replace(".", ",")


def open_power_system_data(instants, values):
    series = "AT_price_day_ahead,DE_LU_price_day_ahead,DE_solar_profile"
    yield f"utc_timestamp,cet_cest_timestamp,{series}"
    for instant, value in zip(instants, values, strict=True):
        yield f"{instant:%FT%TZ},{instant.astimezone(BERLIN):%FT%T%z},,{value},0.1"


def stacked(instants, values):
    yield "region,variable,attribute,utc_timestamp,data"
    for variable, numbers in (("load", values / 7), ("price", values)):
        yield from (
            f"DE,{variable},x,{i:%FT%TZ},{v}" for i, v in zip(instants, numbers, strict=True)
        )


def ends_of_intervals(instants, values):
    yield "Period ending (UTC),Price (ct/kWh)"
    for instant, value in zip(instants, values, strict=True):
        yield f"{instant + timedelta(minutes=15):%d %B %Y %H:%M},{value / 10:.4f}"


@pytest.mark.parametrize("start", [SPRING, AUTUMN], ids=["spring", "autumn"])
@pytest.mark.parametrize(
    ("layout", "column", "portal"),
    [
        (entsoe_now, "sequence 1", "ENTSO-E"),
        (smard_english, "Germany/Luxembourg", "SMARD"),
        (smard_older, None, "SMARD"),
        (energi_data_service, "DK2", "Energi Data Service"),
        (open_power_system_data, "de_lu price", "Open Power System Data"),
        (stacked, "DE price", "Open Power System Data"),
        (ends_of_intervals, None, "plain table"),
    ],
)
def test_layouts_in_quarter_hours_over_a_clock_change(tmp_path, start, layout, column, portal):
    values = 900.25 + np.arange(4 * 72)
    track = read(tmp_path / "a.csv", layout(steps(start, 4 * 72, 15), values), column=column)
    assert (track.portal.name, track.kind.name, track.first_hour) == (
        portal,
        "price",
        hour_of(start),
    )
    assert track.hourly() == pytest.approx(values.reshape(-1, 4).mean(axis=1))


@pytest.mark.parametrize(("start", "hours"), [(SPRING, 71), (AUTUMN, 73)])
@pytest.mark.parametrize("is_wide", [False, True])
def test_days_with_numbered_hours(tmp_path, start, hours, is_wide):
    days = {}
    for at, instant in enumerate(steps(start, hours)):
        days.setdefault(instant.astimezone(BERLIN).date(), []).append(f"{at}.5")
    if is_wide:
        lines = ["date," + ",".join(f"H{hour}" for hour in range(1, 26))]
        lines += [f"{day},{','.join(values)}" for day, values in days.items()]
    else:
        lines = ["year,month,day,hour,price"]
        lines += [f"{d:%Y,%m,%d},{h},{v}" for d in days for h, v in enumerate(days[d], start=1)]
    track = read(tmp_path / "price.csv", lines)
    assert track.first_hour == hour_of(start) and (track.hourly() == np.arange(hours) + 0.5).all()


def test_a_column_a_year(tmp_path):
    rows = (f"{hour},{'' if hour > 8760 else 30},40" for hour in range(1, 8785))
    track = read(tmp_path / "price.csv", ["hour,2023,2024", *rows])
    assert track.hourly().tolist() == [30] * 8760 + [40] * 8784
    assert track.first_hour == hour_of(datetime(2023, 1, 1, tzinfo=BERLIN))


def test_json_and_parquet(tmp_path):
    instants = steps(SPRING, 30)
    data = {f"{1000 * int(one.timestamp())}": {"electricity": 500} for one in instants}
    (tmp_path / "a.json").write_text(json.dumps({"data": data, "meta": {"capacity": "2000"}}))
    local = pd.DatetimeIndex(instants).tz_convert(BERLIN)
    pd.DataFrame({"wind (%)": 25.0}, index=local).to_parquet(tmp_path / "a.parquet")
    for name in ("a.json", "a.parquet"):
        track = read(tmp_path / name)
        assert (track.first_hour, track.hourly().tolist()) == (hour_of(SPRING), [0.25] * 30)


def test_pvgis_csv_with_its_preamble_and_legend(tmp_path):
    lines = ["Latitude (decimal degrees):\t45.000", "Nominal power of the PV system (kWp):\t4.0"]
    lines += ["time,P,G(i),H_sun,T2m,WS10m,Int"]
    lines += [f"20200101:{hour:02}11,{100.0 * hour},1.0,0.0,3.4,1.4,0.0" for hour in range(24)]
    track = read(
        tmp_path / "a.csv", [*lines, "", "P: PV system power (W)", "PVGIS (c) EU, 2001-24"]
    )
    assert track.first_hour == hour_of(datetime(2020, 1, 1, tzinfo=UTC))
    assert track.hourly() == pytest.approx(np.arange(24) / 40)


def test_a_file_that_turns_to_quarter_hours_and_loses_some(tmp_path):
    instants = steps(SPRING, 48) + steps(SPRING + timedelta(hours=48), 4 * 48, 15)
    rows = [f"{instant.isoformat()},{at}" for at, instant in enumerate(instants)]
    del rows[48 + 41 : 48 + 44]  # one row alone is not an hour
    track = read(tmp_path / "a.csv", ["time,price", *rows])
    expected = np.r_[np.arange(48), 49.5 + 4 * np.arange(48)]
    expected[58] = np.nan
    np.testing.assert_array_equal(track.hourly(), expected)
    assert track.filled("carry").hourly()[58] == 88
    assert track.filled("interpolate").hourly()[58] == 89.5


def test_energy_in_half_hours_is_twice_as_much_power(tmp_path):
    rows = (f"{instant.isoformat()},250" for instant in steps(SPRING, 6, 30))
    assert read(tmp_path / "a.csv", ["time,Output [kWh]", *rows], capacity_mw=2).hourly()[0] == 0.25


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("Price [EUR/MWh]", Unit("price")),
        ("price_eur_per_kwh", Unit("price", 1000)),
        ("ct_kWh", Unit("price", 10)),
        ("Preis (Cent/kWh)", Unit("price", 10)),
        ("c€/kWh", Unit("price", 10)),
        ("øre/kWh", Unit("price", 10)),
        ("p/kWh", Unit("price", 10)),
        ("per MWh", Unit("price")),
        ("SpotPriceEUR", Unit("price")),
        ("$/kWh", Unit("price", 1000)),
        ("Wind [MWh]", Unit("power", 1, True)),
        ("P (kW)", Unit("power", 1e-3)),
        ("kW/kWp", Unit("share")),
        ("demand kg/h", Unit("mass")),
        ("demand (t)", Unit("mass", 1000, True)),
        ("Central Italy", None),
    ],
)
def test_units(text, unit):
    assert unit_in(text) == unit


DAYS = ["01/02/2030 00:00,1", "01/02/2030 01:00,2", "01/02/2030 02:00,3"]
TWICE = ["time,price", "2030-01-01 00:00,1", "2030-01-01 01:00,2", "2030-01-01 01:00,5"]


@pytest.mark.parametrize(
    ("lines", "message", "keys", "values"),
    [
        (["time,price", *DAYS], "row 2.*date_order", {"date_order": "month_first"}, [1, 2, 3]),
        (TWICE, "row 3 and row 4.*2 and 5.*duplicates", {"duplicates": "last"}, [1, 5]),
        (TWICE, "duplicates", {"duplicates": "mean"}, [1, 3.5]),
        (["time,a,b", "2030-01-01 00:00,4,5"], "--column.*'a', 'b'", {"column": "B"}, [5]),
        (["time,P (MW)", "2030-01-01 00:00,4"], "capacity_mw", {"capacity_mw": 8}, [0.5]),
        (["time,wind", "2030-01-01 00:00,1.01"], "row 2.*clip", {"clip": True}, [1]),
        (["time,wind", "2030-01-01 00:00,40"], "per cent", {"unit": "%"}, [0.4]),
        ([*TWICE[:3], "All hours,3"], "row 4", {"skip_rows": 4}, [1, 2]),
        (["CET,price", "2025-03-30 02:00,4"], "skip this hour", {"timezone": "utc+1"}, [4]),
    ],
)
def test_a_message_names_the_choice_that_mends_it(tmp_path, lines, message, keys, values):
    with pytest.raises(InputError, match=rf"a\.csv.*{message}"):
        read(tmp_path / "a.csv", lines)
    assert read(tmp_path / "a.csv", **keys).hourly().tolist() == values


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["time,price", "2030-01-01,1", "2030-01-02,2"], "24 hours apart"),
        (["time,price", "2030-01-01 00:00,1", "2030-01-01 01:00,1O"], "row 3.*'1O' is not a"),
        (["time,price", "2030-01-01 00:00,1", "2030-02-30 01:00,1"], "row 3.*not a timestamp"),
        (["time,price", "2030-01-01 00:00Z,1", "2030-01-01 01:00,1"], "row 3.*offset"),
        (["time,demand (Nm3/h)", "2030-01-01 00:00,1"], "cannot be converted"),
    ],
)
def test_faults(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.csv", lines)


def test_oversized_files_are_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(size_limits.MOST_BYTES + 1)
    (tmp_path / "long.csv").write_bytes(b"1\n" * (size_limits.MOST_ROWS + 1))
    (tmp_path / "wide.csv").write_bytes(b"1," * (size_limits.MOST_COLUMNS + 1))
    for name, what in (("huge", "bytes"), ("long", "rows"), ("wide", "columns")):
        with pytest.raises(InputError, match=f"{what}, which is the limit"):
            read(tmp_path / f"{name}.csv")


def random_download(pick):
    """Its text, its encoding, its keys, and the hours that it holds."""
    zone = pick.choice(["UTC", "Europe/Berlin", "Europe/London", "America/Chicago", "Asia/Tokyo"])
    start = pick.choice([SPRING, AUTUMN, *(datetime(2024, m, 1, tzinfo=UTC) for m in (3, 11))])
    start -= timedelta(hours=pick.randrange(60))
    minutes, hours = pick.choice([15, 30, 60]), pick.randrange(100, 300)
    values = np.array(
        [pick.randrange(-50_000, 400_000) / 100 for _ in range(hours * 60 // minutes)]
    )
    form, order = pick.choice(
        [
            *((form, None) for form in ("%F %R", "%FT%T%z", "%d.%m.%Y %R", "%b %d, %Y %I:%M %p")),
            *((form, None) for form in ("%Y/%m/%d %T", "%d-%b-%y %R", "%F %T %z", "%Y%m%d:%H%M")),
            ("%d/%m/%Y %R", "day_first"),
            ("%m/%d/%y %I:%M:%S %p", "month_first"),
        ]
    )
    separator, unit = pick.choice(",;\t"), pick.choice(["EUR/MWh", "ct/kWh", "€/kWh"])
    scale, mark = {"EUR/MWh": 1, "ct/kWh": 10, "€/kWh": 1000}[unit], pick.choice(".,")
    rows = [
        [f"{at.astimezone(ZoneInfo(zone)):{form}}", f"{value / scale:.5f}".replace(".", mark), "ok"]
        for at, value in zip(steps(start, len(values), minutes), values, strict=True)
    ]
    lost = pick.randrange(30, hours - 30) * 60 // minutes
    rows[lost][1], values[lost] = pick.choice(["", "-", "n/e", "N/A"]), np.nan
    rows = [["Time", f"Price [{unit}]", "Flag"], *rows[:: pick.choice([1, -1])]]
    for _ in range(pick.randrange(3)):
        rows.insert(pick.randrange(len(rows)), [])
    rows = (
        [["Prices for a study"]] * pick.randrange(3) + rows + [["Source: us"]] * pick.randrange(2)
    )
    lines = (separator.join(f'"{c}"' if separator in c else c for c in row) for row in rows)
    text = pick.choice(["\n", "\r\n"]).join(lines)
    encoding = pick.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    hourly = values.reshape(hours, -1).mean(axis=1)
    return text, encoding, {"timezone": zone, "date_order": order}, hour_of(start), hourly


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_any_way_of_saving_gives_the_same_hours(tmp_path, seed):
    pick = random.Random(seed)
    for _ in range(25):
        text, encoding, keys, first_hour, hourly = random_download(pick)
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        track = read(tmp_path / "a.csv", **keys)
        assert track.first_hour == first_hour, text[:300]
        np.testing.assert_allclose(track.hourly(), hourly, atol=1e-8, err_msg=text[:300])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_file_gives_hours_or_a_message(tmp_path, seed):
    pick, refused = random.Random(seed), 0
    scraps = [
        b"",
        b'"',
        b";",
        b",",
        b"\n",
        b"\0",
        b"\xff",
        b"9999",
        b"1e999",
        b":",
        b"-",
        b"{",
        b"Z",
    ]
    for _ in range(60):
        text, encoding, keys, *_ = random_download(pick)
        content = bytearray(text.encode(encoding)[: pick.choice([0, 40, 200, 2000, 9000])])
        for _ in range(pick.randrange(4)):
            at = pick.randrange(len(content) + 1)
            content[at : at + pick.randrange(30)] = pick.choice(scraps)
        (tmp_path / "a.csv").write_bytes(content)
        try:
            assert not np.isinf(read(tmp_path / "a.csv", **keys).values).any()
        except InputError as error:
            refused += 1
            assert "a.csv" in str(error)
    assert 0 < refused < 60


@pytest.mark.parametrize(
    ("lines", "value"),
    [
        (["# capacity: 8", "electricity,time", "2,2030-01-01 00:00"], 0.25),
        (["# Power (kWp): 8", "H_sun,P,time", "9,2000,20300101:0000"], 0.25),
        (["time,Ct K Wh", "2030-01-01 00:00,2"], 20),
    ],
)
def test_moved_columns_and_spaced_units_change_nothing(tmp_path, lines, value):
    assert read(tmp_path / "a.csv", lines).hourly().tolist() == [value]
