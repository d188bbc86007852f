"""Reading the study's hourly keys that name a file, such as an outage plan."""

from pathlib import Path

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError, some_of
from h2decomp.scenarios.tables.table import SIDE_KINDS, read_table
from h2decomp.study.schema import Study


def read_hourly_files(study: Study, hours: int) -> tuple[dict[str, Floats], list[str]]:
    """Return each such key's values, and the notes on its file. Rows match by position."""
    values, notes = {}, []
    for key, setting in study.hourly.items():
        if not setting.file:
            continue
        if not (file := Path(setting.file)).is_file():
            raise InputError(f"{key}.file: {file} was not found. Check the path.")
        table = read_table(file, SIDE_KINDS[setting.kind], study.calendar.timezone)
        if len(table.headers) > 1:
            raise InputError(
                f"{file}: has the columns {some_of(table.headers)}, but {key}.file takes one. Keep "
                f"one or, for a column each scenario, put it in the folder and set {key}.series."
            )
        if table.hours != hours:
            raise InputError(
                f"{file}: has {table.hours:,} hours, but the scenarios have {hours:,}. Give {key} "
                "one row for each of their hours."
            )
        values[key] = table.values[0]
        notes += table.notes
    return values, notes
