"""Tables as people save them give the right numbers, or a message that names the cause."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pyarrow
import pyarrow.parquet
import pytest

from h2decomp import InputError
from h2decomp.scenarios.tables.table import CAPACITY_FACTOR, PRICE, read_table

START = datetime(2030, 1, 12)
STAMPS = [START + timedelta(hours=hour) for hour in range(48)]
VALUES = np.array([np.arange(48) * 50.25 - 100, np.arange(48) + 0.5])


def text(
    separator=",", stamp="%Y-%m-%d %H:%M", number=str, header=("time", "a", "b"), stamps=STAMPS
):
    rows = [
        [at.strftime(stamp), *map(number, values)]
        for at, values in zip(stamps, VALUES.T.tolist(), strict=True)
    ]
    return "".join(separator.join(row) + "\n" for row in [header, *rows])


def read(tmp_path, content, kind=PRICE, encoding="utf-8"):
    file = tmp_path / "price.csv"
    file.write_bytes(content.encode(encoding))
    return read_table(file, kind, "Europe/Paris")


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def with_lines(change):
    return "\n".join(change(text().splitlines()))


SAME = {
    "clean": text(),
    "semicolons and decimal commas": text(";", "%d.%m.%Y %H:%M", german),
    "quoted decimal commas": text(number=lambda value: f'"{german(value)}"'),
    "quoted thousands": text(number=lambda value: f'"{value:,.2f}"'),
    "spaced thousands": text(";", number=lambda value: german(value).replace(".", "\u202f")),
    "typeset minus": text(number=lambda value: str(value).replace("-", "\u2212")),
    "tabs and american dates": text("\t", "%m/%d/%Y %I:%M %p"),
    "month names": text(";", "%d %b %Y %H:%M"),
    "utc": text(stamp="%Y-%m-%dT%H:%M:%SZ", stamps=[at - timedelta(hours=1) for at in STAMPS]),
    "offsets": text(stamp="%d/%m/%Y %H:%M+01:00"),
    "date and time apart": text(stamp="%Y-%m-%d,%H:%M", header=("Date", "Time", "a", "b")),
    "dates alone": text(stamp="%Y-%m-%d"),
    "sep line": "sep=;\n" + text(";"),
    "title": "Day-ahead prices\nSource: an exchange,,\n\n" + text(),
    "years as header": "Prices\n" + text(header=("", "2014", "2016")),
    "empty rows": text().replace("\n", "\r\n,,\r\n\r\n"),
    "old mac lines": text().replace("\n", "\r"),
    "trailing separators": text().replace("\n", ",\n"),
    "padding": text(" , "),
    "units row": text().replace("\n", "\n,EUR/MWh,[€/MWh]\n", 1),
    "dashes for units": text().replace("\n", "\n,-,-\n", 1),
    "total row": text() + "Total,1,2\n",
    "accounting negatives": text(number=lambda value: f"({-value})" if value < 0 else str(value)),
    "trailing minus": text(number=lambda value: f"{-value}-" if value < 0 else str(value)),
    "currency signs": text(number=lambda value: f"€{value}"),
    "full-width digits": text(
        number=lambda value: "".join(chr(ord(c) + 0xFEE0) for c in str(value))
    ),
    "footer": text() + "Source: an exchange\n",
    "backward": with_lines(lambda lines: [lines[0], *lines[:0:-1]]),
}


@pytest.mark.parametrize("form", SAME)
def test_forms_of_the_same_table(tmp_path, form):
    table = read(tmp_path, SAME[form])
    assert table.values.tolist() == VALUES.tolist()
    assert table.timeline.start == START


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    table = read(tmp_path, text(header=("time", "été", "b €")), encoding=encoding)
    assert (table.headers, table.values.tolist()) == (["été", "b €"], VALUES.tolist())


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("a\n1,5\n2,25\n", [[1.5, 2.25]]),
        ("a,b\n1,5\n2,25\n", [[1, 2], [5, 25]]),
        ("2014,2016\n1,5\n2,25\n", [[1, 2], [5, 25]]),
        (",0,1\n0,7,8\n1,9,10\n", [[7, 9], [8, 10]]),
        ("hour,a\n-,-\n1,7\n2,9\n", [[7, 9]]),
        ("Prices; by us\na\n1\n2\n3\n", [[1, 2, 3]]),
        ("Prices,by us\na,\n1,\n2,\n3,\n", [[1, 2, 3]]),
        ("a\nEUR/MWh\n1\n2\n3\n", [[1, 2, 3]]),
        ("HOUR,a\n2,7\n1,9\n", [[9, 7]]),
        ("a;b\n1,234;2\n3;4\n", [[1.234, 3], [2, 4]]),
        ("a;b\n1.234;2,5\n3;4\n", [[1234, 3], [2.5, 4]]),
    ],
)
def test_tables_without_timestamps(tmp_path, content, values):
    assert read(tmp_path, content).values.tolist() == values


def test_workbooks_and_parquet(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["Prices"],
        [],
        ["timestamp", 2014, 2014],
        *zip(STAMPS, *VALUES.tolist(), strict=True),
    ]:
        book.active.append(row)
    book.active["F5"] = 3.5
    book.create_sheet("About").append(["Made by hand"])
    book.save(tmp_path / "price.xlsx")
    columns = {"a": VALUES[0], "b": VALUES[1], "when": STAMPS}
    pyarrow.parquet.write_table(pyarrow.table(columns), tmp_path / "price.parquet")
    workbook, parquet = (
        read_table(tmp_path / f"price.{kind}", PRICE, "Europe/Paris")
        for kind in ("xlsx", "parquet")
    )
    assert workbook.values.tolist() == parquet.values.tolist() == VALUES.tolist()
    assert workbook.timeline == parquet.timeline
    assert workbook.notes == [
        "price.xlsx: ignored the sheet 'About'.",
        "price.xlsx: ignored column F: no header.",
    ]


@pytest.mark.parametrize(
    "first", [datetime(2030, 3, 30, tzinfo=UTC), datetime(2030, 10, 26, tzinfo=UTC)]
)
def test_clock_changes_are_no_gaps(tmp_path, first):
    local = [(first + timedelta(hours=h)).astimezone(ZoneInfo("Europe/Paris")) for h in range(48)]
    times = read(tmp_path, text(stamps=local)).timeline.local_times()
    assert times.tolist() == [at.replace(tzinfo=None) for at in local]


def test_a_dropped_leap_day_is_no_gap(tmp_path):
    stamps = [datetime(2028, 2, 28) + timedelta(hours=h + 24 * (h > 23)) for h in range(48)]
    assert read(tmp_path, text(stamps=stamps)).timeline.local_times().tolist() == stamps


REFUSED = {
    "gap": (text().replace(",2.5\n", ",\n"), ["row 4, column C (b)", "a gap"]),
    "nan": (text().replace(",2.5\n", ",NaN\n"), ["row 4, column C (b)", "a gap"]),
    "infinity": (
        text().replace(",2.5\n", ",inf\n"),
        ["row 4, column C (b)", "'inf' is not a number"],
    ),
    "text in the first row": (text().replace("-100.0", "oops"), ["row 2, column B (a)", "'oops'"]),
    "units": (text(number=lambda value: f"{value} EUR"), ["row 2, column B (a)", "not a number"]),
    "missing hour": (
        with_lines(lambda lines: lines[:5] + lines[6:]),
        ["row 6", "hours are missing"],
    ),
    "repeated hour": (with_lines(lambda lines: lines[:6] + lines[5:]), ["row 7", "repeats"]),
    "quarter hours": (
        text(stamps=[START + timedelta(minutes=15 * n) for n in range(48)]),
        ["row 3", "not hourly"],
    ),
    "missing count": ("hour,a\n1,5\n2,5\n3,5\n5,5\n", ["row 5", "5 follows 3"]),
    "no header": (with_lines(lambda lines: lines[1:]), ["row 1", "no header"]),
    "unquoted commas": (text(number=german), ["row 2", "semicolons"]),
    "dot either way": ("a;b\n1.234;2\n3;4\n", ["1.234", "decimals or thousands"]),
    "cents": (text(header=("time", "ct/kWh", "b")), ["column B", "another unit"]),
    "cents in a units row": (text().replace("\n", "\n,ct/kWh,-\n", 1), ["another unit"]),
    "empty": ("\n\n", ["holds no table"]),
    "header alone": ("a,b\n", ["holds no table"]),
    "broken workbook": ("PK\x03\x04 no more", ["does not open"]),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_faults_are_named(tmp_path, fault):
    content, phrases = REFUSED[fault]
    with pytest.raises(InputError) as refused:
        read(tmp_path, content)
    for phrase in ["price.csv", *phrases]:
        assert phrase in str(refused.value)


def test_capacity_factors_in_per_cent_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"row 3, column A \(a\): 35 is not a valid cap.*per cent"):
        read(tmp_path, "a\n0\n35\n", CAPACITY_FACTOR)


@pytest.mark.parametrize("seed", range(300))
def test_damaged_files_never_crash_the_reader(tmp_path, seed):
    random = np.random.default_rng(seed)
    content = list(list(SAME.values())[seed % len(SAME)])
    for at in random.integers(0, random.choice([60, len(content)]), random.integers(1, 6)):
        content[at] = random.choice(["", "\n", ",", ";", '"', "9", "x", "-", ":", ".", "e400", " "])
    try:
        table = read(tmp_path, "".join(content))
    except InputError as error:
        assert "price.csv" in str(error)
    else:
        assert np.isfinite(table.values).all()
