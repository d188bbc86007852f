"""Cases small enough to work out by hand."""

from datetime import datetime

import numpy as np
import pytest
from helpers import plant_of

from h2decomp.plant.component import yearly_share
from h2decomp.plant.recourse import make_recourse
from h2decomp.solve.risk import RiskMeasure
from h2decomp.study.fields import Asset

HALF = {"electrolyser.efficiency": 0.5}
BIG = {"electrolyser_mw": 10, "grid_mw": 10}


@pytest.fixture(params=["kernel", "lp"])
def horizon_cost(request):
    def cost(plant, **sizes):
        recourse = make_recourse(plant, request.param, print)
        return recourse.cut(0, plant.vector(BIG | sizes)).cost * plant.scenarios.hours / 8760

    return cost


def test_a_store_moves_production_to_the_cheap_hour(horizon_cost):
    plant = plant_of(HALF | {"storage.initial_share": 0}, [[10, 100]], [[1, 1]])
    assert horizon_cost(plant) == pytest.approx(2 * 10 + 2 * 100)
    assert horizon_cost(plant, storage_mwh=5, storage_mw=5) == pytest.approx(4 * 10)
    assert horizon_cost(plant, storage_mwh=5, storage_mw=0.5) == pytest.approx(3 * 10 + 100)


def test_losses_in_the_store_are_paid_for(horizon_cost):
    losses = {
        "storage.initial_share": 0,
        "storage.charge_efficiency": 0.8,
        "storage.discharge_efficiency": 0.5,
        "storage.self_discharge_per_hour": 0.2,
    }
    plant = plant_of(HALF | losses, [[10, 1000]], [[0, 1]])
    charged_mwh = 1 / 0.5 / 0.8 / 0.8
    assert horizon_cost(plant, storage_mwh=9, storage_mw=9) == pytest.approx(2 * charged_mwh * 10)


def test_the_first_stock_is_not_a_gift(horizon_cost):
    assert horizon_cost(
        plant_of(HALF, [[10]], [[1]]), storage_mwh=4, storage_mw=4
    ) == pytest.approx(20)
    may_empty = plant_of(HALF | {"storage.final_share": 0}, [[10]], [[1]])
    assert horizon_cost(may_empty, storage_mwh=4, storage_mw=4) == pytest.approx(0)


@pytest.mark.parametrize(("resale", "sold"), [(True, 3 * 30), (False, 0)])
def test_a_ppa_is_paid_in_full_and_curtailed_at_negative_prices(horizon_cost, resale, sold):
    study = HALF | {"ppa.sun.price_per_mwh": 50, "market.resale": resale}
    plant = plant_of(study, [[30, -20]], [[1, 1]], [[[0.5, 0.5]]])
    assert horizon_cost(plant, ppa_sun_mwp=10) == pytest.approx(10 * 50 - sold - 2 * 20)


def test_shortfall_is_charged_beyond_the_smallest_link(horizon_cost):
    plant = plant_of(HALF | {"offtake.shortfall_penalty": 900}, [[10]], [[3]])
    assert horizon_cost(plant, grid_mw=2) == pytest.approx(2 * 10 + 2 * 900)


def test_only_ppa_power_of_the_same_hour_earns_the_subsidy(horizon_cost):
    study = HALF | {"ppa.sun.price_per_mwh": 0, "green.subsidy": 90, "market.resale": False}
    plant = plant_of(study, [[10, 10]], [[1, 1]], [[[1, 0]]])
    assert horizon_cost(plant, ppa_sun_mwp=10) == pytest.approx(-90 + 2 * 10)


def test_a_green_share_limits_grid_hydrogen(horizon_cost):
    study = HALF | {"ppa.sun.price_per_mwh": 0, "green.min_share": 0.8, "market.resale": False}
    plant = plant_of(study, [[10, 10]], [[1, 1]], [[[1, 0]]])
    assert horizon_cost(plant, ppa_sun_mwp=10) == pytest.approx(0.5 * 10 + 0.75 * 10_000)


def test_futures_that_cannot_be_used_or_sold_make_a_design_infeasible(horizon_cost):
    study = HALF | {"futures.products": ["base_y"]}
    sells = plant_of(study, [[10, 30]], [[1, 1]])
    assert horizon_cost(sells, futures_base_y_mwh=3 * 8760) == pytest.approx(-40)
    cannot = plant_of(study | {"market.resale": False}, [[10, 30]], [[1, 1]])
    assert horizon_cost(cannot, futures_base_y_mwh=2 * 8760) == pytest.approx(0)
    assert horizon_cost(cannot, futures_base_y_mwh=2.001 * 8760) == np.inf


def test_the_tariff_charges_and_caps_by_slot(horizon_cost):
    monday_at_seven = datetime(2029, 1, 8, 7)
    plant = plant_of(HALF | {"grid.tariff": "turpe7"}, [[0] * 4], [[1] * 4], start=monday_at_seven)
    subscribed = dict.fromkeys(plant.grid.subscription_keys, 10) | {"subscribed_peak_mw": 1}
    night, peak, day = 2 * 14.7, 26.5 + 0.5 * 10_000, 2 * 21.0
    assert horizon_cost(plant, **subscribed) == pytest.approx(night + 2 * peak + day)


def test_subscriptions_cost_each_slots_rate_on_its_step():
    plant = plant_of({"grid.tariff": "turpe7"}, [[0]], [[1]])
    design = plant.vector(dict(zip(plant.grid.subscription_keys, [1, 2, 2, 5, 6], strict=True)))
    assert plant.first_stage().cost @ design == pytest.approx(35_330 + 32_300 + 3 * 14_330 + 11_560)


def year_plant(overrides, hours=8760):
    return plant_of(overrides, [np.arange(hours)], [np.ones(hours)])


def test_turpe_slots_follow_the_local_calendar():
    plant = year_plant({"grid.tariff": "turpe7"})
    slots = plant.grid.slot_of_each_hour(plant.scenarios.held[0])
    # Days from Monday to Saturday in 2029: 77 in Dec-Feb, 53 in Mar and Nov, 183 in Apr-Oct.
    assert np.bincount(slots)[[0, 1, 3]].tolist() == [77 * 4, 77 * 8 + 53 * 12, 183 * 12]
    second_of_july = 182 * 24  # summer time: row 7 of the day is 08:00
    assert slots[second_of_july + 6 : second_of_july + 8].tolist() == [4, 3]


@pytest.mark.parametrize(
    ("calendar", "hours"),
    [("paper", [2190, 2190, 365 * 12]), ("traded", [90 * 24 - 1, 92 * 24 + 1, 261 * 12])],
)
def test_futures_deliver_their_volume_in_their_hours(calendar, hours):
    products = ["base_q1", "base_q4", "peak_y"]
    plant = year_plant({"futures.products": products, "futures.calendar": calendar})
    delivery = plant.futures.delivery(plant.scenarios.held[0])
    assert (delivery > 0).sum(axis=1).tolist() == hours
    assert delivery.sum(axis=1) == pytest.approx(1)


def test_futures_cost_their_quote_or_the_weighted_mean_of_their_hours():
    study = {"futures.products": ["base_y", "peak_y", "base_q3"], "futures.price_per_mwh.base_y": 7}
    plant = plant_of(study, [np.arange(24), np.zeros(24)], np.ones((2, 24)), weights=[1, 3])
    assert plant.futures.prices_per_mwh == pytest.approx({"base_y": 7, "peak_y": 13.5 / 4})


def test_annuity_and_fixed_om():
    asset = Asset(lifetime_years=13.0, fixed_om_share=0.02)
    assert yearly_share(asset, 0.05) == pytest.approx(
        1 / sum(1.05**-n for n in range(1, 14)) + 0.02
    )
    assert yearly_share(asset, 0.0) == pytest.approx(1 / 13 + 0.02)


def test_cvar_splits_the_scenario_at_the_edge_of_the_tail():
    costs, probabilities = np.array([10.0, 40.0, 20.0]), np.array([0.5, 0.1, 0.4])
    risk = RiskMeasure(alpha=0.8, beta=0.25)
    assert risk.cvar(costs, probabilities) == pytest.approx(30)
    assert risk.value(costs, probabilities) == pytest.approx(0.75 * 17 + 0.25 * 30)


def test_a_leaky_store_takes_the_lp_and_says_why():
    plant, notes = year_plant({"storage.self_discharge_per_hour": 0.9}, hours=200), []
    assert make_recourse(plant, "auto", notes.append).name == "lp"
    assert "self_discharge_per_hour" in notes[0]
