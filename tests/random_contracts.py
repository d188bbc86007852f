"""The contracts and rules of real projects, drawn at random for the seeded plants."""

from pathlib import Path

import numpy as np

LOOP = Path(__file__).parent.parent / "models" / "components" / "ammonia_loop.py"


def with_contracts(overrides, random, shape, takes_lp):
    """Each feature is there or not. Those that need the LP come only with `takes_lp`."""

    def pick(*options):
        return options[random.integers(len(options))]

    def hourly(*levels):
        return pick(
            float(levels[-1]), random.choice(levels, shape), random.choice(levels, shape[1])
        )

    def delivery():
        band = pick([0.0, np.inf], [0.5, np.inf], [0.0, 1.5], [0.8, 1.2])
        return {"period": pick("day", "day", "week", "month", "year"), "hourly_band": band}

    ppas = [key.rsplit(".", 1)[0] for key in overrides if key.startswith("ppa.")]
    has_rule = (
        0 < overrides["green.min_share"] < 1 or "market.firm_energy_penalty_per_mwh" in overrides
    )
    groups = [
        {"market.purchase_fee_per_mwh": pick(0.0, 7.0), "market.sale_fee_per_mwh": pick(0.0, 12.0)},
        {"market.sale_limit_mw": pick(0.0, 1.0)},
        {"grid.energy_charge_on": "day_ahead"},
        {"electrolyser.availability": hourly(0.0, 1.0, 1.0, 0.8)},
        {"heat.price_per_mwh": 40.0, "oxygen.price_per_tonne": 50.0},
        {"grid.holidays": ["01-05", "2029-10-31"]},
    ]
    if overrides["grid.tariff"] != "none":
        groups.append({"grid.slot_number": hourly(1, 2, 3, 4, 5)})
    if takes_lp or not has_rule:
        groups.append({"storage.cyclic": True, "storage.final_share": None})
    for ppa in ppas:
        collar = {"floor_per_mwh": pick(None, 30.0), "cap_per_mwh": 70.0, "price_per_mwh": None}
        groups.append({f"{ppa}.{key}": value for key, value in collar.items()})
        groups.append({f"{ppa}.negative_hours": pick("unpaid", "curtailed")})
    if takes_lp:
        terms = {"price_per_mwh": pick(None, 150.0), "shortfall_penalty": pick(None, 0.0, 500.0)}
        groups += [
            {f"offtake.{key}": value for key, value in delivery().items()},
            {"buyer.steel": terms | {"volume_mw": pick(1.0, {"max": 2.0})} | pick({}, delivery())},
            {"buyer.buses.demand_kg_per_hour": hourly(0.0, 30.0), "buyer.buses.period": "day"},
            {"electrolyser.must_run_share": pick(0.1, 0.4)},
            {"heat.price_per_mwh": 60.0, "heat.limit_mw": hourly(0.0, 0.3)},
            {"oxygen.price_per_tonne": 80.0, "oxygen.limit_kg_per_hour": hourly(0.0, 200.0)},
            {
                "grid.import_limit_mw": hourly(0.5, 5.0, 2.0),
                "grid.export_limit_mw": hourly(0.0, 1.0),
            },
            {"green.grid_renewable_share": 0.4},
            {"green.zone_renewable_share": pick(0.0, 0.0, 0.95)},
            *({f"{ppa}.baseload_share": pick(0.3, 1.0)} for ppa in ppas[:1]),
            *({f"{ppa}.qualifies": False} for ppa in ppas[-2:]),
            pick({}, _loop(pick)),
        ]
        if "generation.sun" in overrides:
            groups.append({"generation.sun.qualifies": False})
        if "battery" in overrides:
            groups.append({"battery.cyclic": True, "battery.final_share": None})
    chosen = {key: value for group in groups if pick(True, False) for key, value in group.items()}
    if pick(True, True, False):
        chosen["green.grid_emissions_kg_per_mwh"] = hourly(0.0, 50.0, 400.0, 200.0)
        chosen |= _emission_rules(pick) if takes_lp else {}
    return overrides | chosen


def _loop(pick):
    settings = {"price_per_tonne": pick(500, 2500), "power_mwh_per_tonne": 0.7}
    return {
        "component.ammonia": {
            "source": str(LOOP),
            "settings": settings | {"least_load_share": pick(0.0, 0.4)},
            "sizes": {"loop": {"size": {"max": 0.5}, "capex_per_unit": 1e6}},
        }
    }


def _emission_rules(pick):
    limit = {
        "green.emission_limit_kg_per_kg": pick(0.45, 3.384),
        "green.emission_period": pick(None, "hourly", "monthly", "yearly"),
        "green.basis": pick("renewable_power", "emissions"),
        "green.lower_tiers": pick([], [{"limit_kg_per_kg": 6.0, "subsidy_per_kg": 0.5}]),
    }
    groups = [
        limit,
        {"green.co2_price_per_tonne": 150.0},
        {"green.co2_cap_kg_per_kg": pick(1.0, 5.0)},
        {"green.other_emissions_kg_per_kg": 0.3},
    ]
    return {key: value for group in groups if pick(True, False) for key, value in group.items()}
