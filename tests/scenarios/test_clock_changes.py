from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from h2decomp.scenarios.clock_changes import NO_TIME, local_day, to_local, to_utc, utc_minute
from h2decomp.scenarios.timeline import Timeline

ZONES = "Europe/Paris Europe/Dublin America/Sao_Paulo Australia/Lord_Howe Asia/Kolkata UTC"


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("zone", ZONES.split())
def test_conversions_of_arrays_agree_with_zoneinfo(zone, seed):
    year = int(np.random.default_rng(seed).integers(1960, 2060)) if seed else 2018
    utc = utc_minute(datetime(year, 1, 1), "UTC") + 30 * np.arange(2 * 8760)
    plain = [datetime.fromtimestamp(60 * minute, ZoneInfo(zone)) for minute in utc.tolist()]
    local = to_local(utc, zone)
    assert local.tolist() == [one.replace(tzinfo=UTC).timestamp() // 60 for one in plain]
    assert (to_utc(local, zone, np.array([one.fold == 1 for one in plain])) == utc).all()
    every = np.arange(local[0], local[-1], 30)
    for is_second in (False, True):
        assert ((to_utc(every, zone, is_second) == NO_TIME) == ~np.isin(every, local)).all()


@pytest.mark.parametrize(("month", "day", "hours"), [(3, 31, 23), (7, 1, 24), (10, 27, 25)])
def test_the_length_of_a_local_day(month, day, hours):
    assert len(local_day(datetime(2024, month, day), "Europe/London")) == 60 * hours


def test_a_timeline_can_start_in_the_second_of_the_repeated_hours():
    timeline = Timeline(datetime(2024, 10, 27, 1), 2, "UTC").seen_from("Europe/Paris")
    two = datetime(2024, 10, 27, 2)
    assert timeline.local_times().tolist() == [two, two + timedelta(hours=1)]
