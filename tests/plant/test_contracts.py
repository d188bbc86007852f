"""Delivery, plant and power contracts, on cases worked out by hand. Costs are over the horizon."""

import csv
from datetime import datetime
from math import inf

import numpy as np
import pytest
from helpers import ROOT, plant_of

from h2decomp import InputError, load_study, solve_study
from h2decomp.common.notes import Notes
from h2decomp.plant.components.tariff_calendar import TariffCalendar
from h2decomp.plant.recourse import kernel_obstacle, make_recourse
from h2decomp.results.accounts import assess
from h2decomp.scenarios.scenario import Scenario
from h2decomp.scenarios.timeline import Timeline

PRICES = [10, 20, 30, 40]
SIZES = {"electrolyser_mw": 4, "grid_mw": 4}


def run(keys, prices=PRICES, sizes=None, parks=None, start=datetime(2029, 1, 31, 22)):
    """A demand of 1 MW, and no losses. The month ends after two hours."""
    keys = {"electrolyser.efficiency": 1.0, "offtake.shortfall_penalty": 1000.0} | keys
    plant = plant_of(keys, [prices], [[1.0] * len(prices)], parks and [parks], start=start)
    design, found = plant.vector(SIZES | (sizes or {})), []
    for name in ["lp"] if kernel_obstacle(plant) else ["kernel", "lp"]:
        found.append(assess(plant, make_recourse(plant, name, print), design, Notes(False)))
    assert found[0].objective == pytest.approx(found[-1].objective)
    return found[0]


def cost(*arguments, **more):
    found = run(*arguments, **more)
    return found.mean_operating_cost * found.hours / 8760


@pytest.mark.parametrize(
    ("period", "band", "expected"),
    [
        ("hour", None, 100),
        ("year", None, 4 * 10),
        ("month", None, 2 * 10 + 2 * 30),
        ("year", [0.5, inf], 2.5 * 10 + 0.5 * (20 + 30 + 40)),
        ("year", [0, 1.5], 1.5 * 10 + 1.5 * 20 + 30),
        ("year", [1, 3], 100),
    ],
)
def test_a_volume_is_made_in_the_cheapest_hours_of_its_period(period, band, expected):
    assert cost({"offtake.period": period, "offtake.hourly_band": band}) == pytest.approx(expected)


@pytest.mark.parametrize(("period", "hours"), [("day", 24), ("week", 168)])
def test_days_and_weeks_count_from_the_first_row_and_the_last_may_be_short(period, hours):
    prices, sizes = [1] + [5] * (hours - 1) + [9, 7], {"electrolyser_mw": 999, "grid_mw": 999}
    assert cost({"offtake.period": period}, prices, sizes) == pytest.approx(hours + 2 * 7)


def test_an_hour_below_the_band_is_a_shortfall():
    keys = {"offtake.period": "year", "offtake.hourly_band": [0.8, inf]}
    found = run(keys | {"electrolyser.availability": np.array([1, 0, 1, 1])})
    assert found.unserved_share == pytest.approx(0.8 / 4)


def test_scarce_hydrogen_goes_to_the_buyer_who_loses_most():
    buyers = {
        "steel": {"volume_mw": 1, "price_per_mwh": 100, "shortfall_penalty": 2000},
        "buses": {"demand_kg_per_hour": 30, "price_per_kg": 2, "shortfall_penalty": 0},
    }
    found = run({"buyer": buyers}, sizes={"electrolyser_mw": 1.5, "volume_steel_mw": 1})
    [year] = found.scenarios
    assert year.costs["hydrogen_sales"] == pytest.approx(-100 * 8760)
    assert year.costs["shortfall"] == pytest.approx(0.5 * 1000 * 8760)
    assert {name: one.unserved_mwh for name, one in found.buyers.items()} == pytest.approx(
        {"steel": 0, "buses": 8760}
    )
    assert (year.demand_mwh, year.unserved_mwh) == pytest.approx((3 * 8760, 1.5 * 8760))
    # The first buyer has no price, so all its demand counts. The others count as they are served.
    net_cost = found.design_cost + (1.5 * 25 + 500) * 8760
    assert found.lcoh.mean == pytest.approx(net_cost / (2 * 8760 * 30))
    assert [one.split(" is not")[0] for one in found.warnings if "served" in one] == [
        "50.0 % of the demand of offtake"
    ]


@pytest.mark.slow
@pytest.mark.parametrize("table", ["storage", "battery"])
def test_a_cyclic_store_carries_the_last_hours_to_the_first(table):
    sizes, prices = {f"{table}_mwh": 2, f"{table}_mw": 9}, [40, 30, 20, 10]
    assert cost({f"{table}.initial_share": 0.0}, prices, sizes) == pytest.approx(100)
    assert cost({f"{table}.cyclic": True}, prices, sizes) == pytest.approx(20 + 3 * 10)
    assert run({f"{table}.cyclic": True}, prices, sizes).first_stock_shares == {table: 1}


def test_a_must_run_load_is_a_share_of_what_is_available():
    keys = {"electrolyser.must_run_share": 0.5, "offtake.excess_price_per_mwh": 0.0}
    assert cost(keys) == pytest.approx(2 * 100)
    outage = {"electrolyser.availability": np.array([1, 1, 0, 1])}
    assert cost(keys | outage) == pytest.approx(2 * 70 + 1000)
    assert cost(keys | outage | {"electrolyser.ramp_share_per_hour": 0}) == pytest.approx(1140)
    with pytest.raises(InputError, match="must_run_share needs"):
        run({"electrolyser.must_run_share": 0.5})


def test_availability_as_a_share_derates_every_hour():
    assert cost({"electrolyser.availability": 0.2}) == pytest.approx(0.8 * 100 + 0.8 * 1000)


@pytest.mark.parametrize(
    ("keys", "income"),
    [
        ({"heat.price_per_mwh": 30}, 4 * 0.2 * 30),
        ({"heat.price_per_mwh": 30, "heat.limit_mw": np.array([1, 0.1, 0, 0])}, 0.3 * 30),
        ({"oxygen.price_per_tonne": 50}, 4 * 30 * 7.94 * 0.05),
        ({"oxygen.price_per_tonne": 50, "oxygen.limit_kg_per_hour": 100}, 4 * 100 * 0.05),
    ],
)
def test_by_products_are_sold_up_to_their_limit(keys, income):
    assert cost(keys) == pytest.approx(100 - income)


def test_a_flexible_connection_limits_each_hour():
    limit = np.array([4, 4, 0.25, 4])
    assert cost({"grid.import_limit_mw": limit}) == pytest.approx(77.5 + 750)
    keys = {"generation.sun.capex_per_mw": 0, "grid.export_limit_mw": limit}
    sizes = {"generation_sun_mw": 3, "export_mw": 4}
    assert cost(keys, sizes=sizes, parks=[[1] * 4]) == pytest.approx(-2 * 70 - 0.25 * 30)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, -2 * 30 + 70),
        ({"market.purchase_fee_per_mwh": 3}, 10 + 2 * 3),
        # At 15, a sale at 10 does not pay.
        ({"market.sale_fee_per_mwh": 15}, -2 * 5 + 70),
        ({"market.sale_limit_mw": 0.5}, -0.5 * 30 + 70),
    ],
)
def test_fees_and_the_limit_on_sales(keys, expected):
    keys = keys | {"ppa.sun.price_per_mwh": 0}
    assert cost(keys, sizes={"ppa_sun_mwp": 3}, parks=[[1, 1, 0, 0]]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("terms", "paid", "day_ahead"),
    [
        ({"price_per_mwh": 50}, 3 * 50, -10 + 90),
        ({"floor_per_mwh": 25, "cap_per_mwh": 60}, 25 + 25 + 60, -10 + 90),
        ({"cap_per_mwh": 60}, -10 + 20 + 60, -10 + 90),
        ({"price_per_mwh": 50, "negative_hours": "unpaid"}, 2 * 50, -10 + 90),
        ({"price_per_mwh": 50, "baseload_share": 0.5}, 2 * 50, 0.5 * 180),
        ({"price_per_mwh": 50, "baseload_share": 0.5, "negative_hours": "curtailed"}, 75, 85),
    ],
)
def test_each_kind_of_ppa(terms, paid, day_ahead):
    found = run({"ppa.sun": terms}, [-10, 20, 80, 90], {"ppa_sun_mwp": 1}, [[1, 1, 1, 0]])
    costs = found.scenarios[0].costs
    assert (costs["ppas"] / 2190, costs["day_ahead"] / 2190) == pytest.approx((paid, day_ahead))


@pytest.mark.parametrize(("hours", "green"), [("unpaid", 0.5), ("curtailed", 0.25)])
def test_power_that_is_not_delivered_is_not_green(hours, green):
    keys = {"ppa.sun": {"price_per_mwh": 50, "negative_hours": hours}, "green.subsidy": 90}
    found = run(keys, [-10, 20, 80, 90], {"ppa_sun_mwp": 1}, [[1, 1, 0, 0]])
    assert found.green_share == pytest.approx(green)


@pytest.mark.parametrize("subsidy", [0, 90])
@pytest.mark.parametrize(("matching", "green"), [("hourly", 0.5), ("monthly", 1), ("yearly", 1)])
def test_baseload_is_only_as_green_as_its_park(matching, green, subsidy):
    keys = {"ppa.sun": {"price_per_mwh": 50, "baseload_share": 0.25}, "green.subsidy": subsidy}
    found = run(keys | {"green.matching": matching}, PRICES, {"ppa_sun_mwp": 4}, [[1, 0, 0, 1]])
    assert found.green_share == pytest.approx(green)


def test_a_series_gives_the_tariff_slots():
    slots = {
        name: {"power_per_mw_year": 0, "energy_per_mwh": e} for name, e in (("a", 1), ("b", 9))
    }
    keys = {"grid.tariff": "custom", "grid.slots": slots}
    sizes = {"subscribed_a_mw": 4, "subscribed_b_mw": 4}
    numbers = np.array([1, 2, 2, 2])
    assert cost(keys | {"grid.slot_number": numbers}, sizes=sizes) == pytest.approx(128)
    with pytest.raises(InputError, match="hour 2 has 3, but there are slots 1 to 2"):
        cost(keys | {"grid.slot_number": numbers + 1}, sizes=sizes)


def test_the_spanish_calendar_has_every_hour_of_2018_right(shared):
    with (shared / "data" / "spain-2018" / "prices_2018.csv").open() as file:
        published = [int(row["period"]) for row in csv.DictReader(file)]
    timeline, hours = Timeline(datetime(2018, 1, 1), 8760, "Europe/Madrid"), np.zeros(8760)
    calendar = TariffCalendar(load_study(ROOT / "models" / "spain.toml").grid)
    assert (
        list(calendar.slot_of_each_hour(Scenario(hours, hours, hours, timeline)) + 1) == published
    )


@pytest.mark.slow
@pytest.mark.parametrize("recourse", ["kernel", "lp"])
@pytest.mark.parametrize(("hours", "store_t"), [(8759, 5054), (8760, 5050)])
def test_the_cyclic_cavern_of_the_hilt_study(shared, tmp_path, recourse, hours, store_t):
    """The authors close their cycle at the start of the last hour, so it has 8,759 hours."""
    case = shared / "cases/studies/hilt"
    rows = (case / "year/generation_solar.csv").read_text().splitlines()
    (tmp_path / "generation_solar.csv").write_text("\n".join(rows[: 1 + hours]))
    keys = {"storage.cyclic": True, "solver.recourse": recourse, "solver.gap": 1e-8}
    result = solve_study(case / "study.toml", scenarios=tmp_path, overrides=keys)
    assert round(result.lcoh.mean, 3) == 5.140
    assert round(result.design["storage_mwh"] * 30 / 1000) == store_t
    assert round(result.design["generation_solar_mw"]) == 1724


@pytest.mark.slow
@pytest.mark.parametrize(
    ("period", "is_monthly", "lcoh"),
    [
        ("month", False, 4.2021),
        ("month", True, 3.665),
        ("year", False, 4.1738),
        ("year", True, 3.472),
    ],
)
def test_the_volume_contract_of_the_ptx_study(shared, period, is_monthly, lcoh):
    keys = {"offtake.period": period, "offtake.hourly_band": [0.8, inf], "solver.gap": 1e-6}
    monthly = {"grid.size_mw": 50, "green.matching": "monthly", "green.min_share": 1}
    study = shared / "cases/studies/ptx/study.toml"
    result = solve_study(study, overrides=keys | (monthly if is_monthly else {}))
    assert round(result.lcoh.mean, 4) == lcoh


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"offtake.hourly_band": [1.1, 2]}, "at most 1 to at least 1"),
        ({"buyer.a.price_per_kg": 5}, "exactly one of volume_mw"),
        ({"buyer.a": {"volume_mw": 1, "price_pr_kg": 5}}, "Did you mean price_per_kg"),
        ({"storage.cyclic": True, "storage.final_share": 0.2}, "Remove final_share"),
        ({"electrolyser.availability": 97}, r"availability: 97 is out of range.*97 % is 0.97"),
        ({"electrolyser.availability": "out.csv"}, r'\{ file = "out.csv" \}'),
        ({"ppa.a": {"floor_per_mwh": 9, "cap_per_mwh": 5}}, "Swap them"),
        ({"ppa.a": {"floor_per_mwh": 9, "price_per_mwh": 5}}, "Keep one kind"),
        ({"grid.holidays": ["25-12"]}, "Write the month first"),
        ({"green.preset": "uk"}, "Add grid_emissions_kg_per_mwh"),
        ({"green.lower_tiers": [{"limit": 1}]}, "use limit_kg_per_kg"),
    ],
)
def test_bad_terms_are_refused_with_the_fix(keys, message):
    with pytest.raises(InputError, match=message):
        load_study(overrides=keys)
