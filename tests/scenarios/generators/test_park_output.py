"""The compiled short cut makes the same synthetic years as NumPy does, to the last bit."""

import numpy as np
import pytest
from helpers import FRANCE

from h2decomp.scenarios.generators import synthetic
from h2decomp.scenarios.generators.climates import CLIMATES, Curve, price_factor
from h2decomp.scenarios.generators.park_output import fill_cents, fill_output
from h2decomp.study.files import load_study


@pytest.mark.parametrize("region", CLIMATES)
@pytest.mark.parametrize("hours", [25, 3069, 8760])
def test_large_and_small_sets_have_the_same_years(monkeypatch, region, hours):
    settings = {"scenarios.synthetic.hours": hours, "scenarios.synthetic.region": region}
    study = load_study(FRANCE, settings)
    plain = synthetic.SyntheticYears(study, 1)
    monkeypatch.setattr(synthetic, "_LEAST_PARK_HOURS_TO_COMPILE", 0)
    quick = synthetic.SyntheticYears(study, 7)
    for number, year in enumerate([quick.year(number) for number in range(20)]):
        assert year.fingerprints() == plain.year(number).fingerprints()


def test_the_short_cut_is_exact_or_says_that_it_may_not_be():
    curve = Curve(1.0, np.zeros(1), 0.0, 0.97, 0.0, np.ones(1), 1.0)
    random, output = np.random.default_rng(0), np.empty(1, dtype=np.float32)
    for exponent in random.uniform(-8, 19, 300):
        weather = np.array([exponent])
        assert fill_output(curve[:], weather, 0.0, weather, output)
        assert output == curve.output(weather).astype(np.float32)
        halfway = (output.astype(float) + np.nextafter(output, np.float32(1))) / 2
        at_edge = np.log(0.97 / halfway - 1)
        assert not fill_output(curve[:], at_edge, 0.0, at_edge, output)
    assert not fill_output(curve[:], np.array([-40.0]), 0.0, np.zeros(1), output)


def test_a_price_at_the_edge_of_a_cent_takes_the_plain_way():
    curve, zero, price = (
        Curve(1.0, np.zeros(1), 0.0, 0.97, 0.0, np.ones(1), 1.0),
        np.zeros(1),
        np.empty(1, np.int32),
    )
    factor = price_factor(zero, curve.output(zero), curve.output(zero), zero)
    for wanted, is_sure in ((40.123, True), (40.125, False)):
        assert (
            fill_cents((curve[:],) * 2, (zero, zero), zero, zero, wanted / factor, price) == is_sure
        )
        assert not is_sure or price == 4012
