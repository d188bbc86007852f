"""Small plants, scenario folders and command runs for the tests."""

import json
import os
import subprocess
import sys
import time
from datetime import datetime
from pathlib import Path

import numpy as np
from random_contracts import with_contracts

from h2decomp.common.ranks import Ranks
from h2decomp.plant.plant import Plant
from h2decomp.scenarios.loading import load_scenarios
from h2decomp.scenarios.scenario import Scenario, ScenarioSet
from h2decomp.scenarios.timeline import Timeline
from h2decomp.solve.mpisppy.wheel import place_on_wheel, spin
from h2decomp.solve.progress import Progress
from h2decomp.solve.settings import Settings
from h2decomp.study.files import with_overrides
from h2decomp.study.schema import Study

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
FRANCE = ROOT / "models" / "france.toml"
BIN = Path(sys.executable).parent
SMALL = ("--set", "scenarios.synthetic.hours=168", "--set", "scenarios.synthetic.count=5")
# Takes seconds, so that there is time to interrupt it.
LONG = ("--set", "scenarios.synthetic.count=250", "--gap", "1e-8")
SMALL_STUDY = {"scenarios.synthetic.hours": 168, "scenarios.synthetic.count": 5}


def command_line(*arguments, ranks=None):
    launcher = [BIN / "mpiexec", "-n", ranks] if ranks else []
    return [str(part) for part in (*launcher, sys.executable, "-m", "h2decomp", *arguments)]


def run(*arguments, ranks=None, cwd=None, env=None, timeout=240):
    done = subprocess.run(
        command_line(*arguments, ranks=ranks),
        capture_output=True,
        text=True,
        cwd=cwd,
        env={**os.environ, **(env or {})},
        timeout=timeout,
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def run_json(*arguments, status=0, **options):
    done = run(*arguments, "--json", **options)
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout)


def wait_for(condition, seconds=120, every=0.01):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(every)


def opened_report(browser, file):
    """The page, which must have drawn every chart with no request and no complaint."""
    page, complaints = browser.new_page(), []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("dialog", lambda dialog: (complaints.append(dialog), dialog.dismiss()))
    page.on("request", lambda asked: asked.url == file.as_uri() or complaints.append(asked.url))
    page.goto(file.as_uri())
    page.wait_for_selector("body[data-drawn]")
    charts = page.locator(".chart").all()
    for chart in charts:
        assert chart.locator(".cartesianlayer .trace path").count(), chart.get_attribute("id")
        titles = chart.locator(".xtitle, .ytitle").all_text_contents()
        assert len(titles) == 2 and any("(" in title for title in titles), titles
    assert charts and complaints == []
    return page


def solve_problem(problem, gap, **settings):
    with place_on_wheel(Ranks(), Settings(**settings)) as wheel:
        return spin(problem, Settings(**settings), Progress(gap), wheel)


def write_folder(folder, **series):
    """Each series is scenarios by hours."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, values in series.items():
        table = np.atleast_2d(values).T
        header = ",".join(f"s{number + 1}" for number in range(table.shape[1]))
        np.savetxt(folder / f"{name}.csv", table, "%.17g", ",", header=header, comments="")
    return folder


def scenarios_in(path, overrides=None, is_test=False):
    study = with_overrides(Study(), {"scenarios.paths": [path], **(overrides or {})})
    return load_scenarios(study, Ranks(), is_test)


def plant_of(overrides, prices, demands, capacity_factors=None, weights=None, start=None):
    """A plant on series given in memory, scenarios first. An array sets an hourly key."""
    side = {key: value for key, value in overrides.items() if isinstance(value, np.ndarray)}
    study = with_overrides(Study(), overrides | {key: {"series": "given"} for key in side})
    prices, demands = np.array(prices, dtype=float), np.array(demands, dtype=float)
    count, hours = prices.shape
    if study.offtake.volume_mw:
        demands[:] = study.offtake.volume_mw.max
    parks = np.zeros((count, 0, hours)) if capacity_factors is None else capacity_factors
    timeline = Timeline(start or datetime(2029, 1, 1), hours, "Europe/Paris")
    held = {
        at: Scenario(
            prices[at],
            demands[at],
            np.array(parks[at], dtype=float),
            timeline,
            {key: np.broadcast_to(1.0 * one, prices.shape)[at] for key, one in side.items()},
        )
        for at in range(count)
    }
    weights = np.ones(count) if weights is None else np.array(weights, dtype=float)
    scenarios = ScenarioSet(
        names=[f"s{at}" for at in held],
        probabilities=weights / weights.sum(),
        held=held,
        digests=[scenario.fingerprints() for scenario in held.values()],
        is_synthetic=False,
        hours=hours,
        notes=[],
    )
    return Plant(study, scenarios, Ranks())


def _further_components(pick, takes_lp):
    """Each is there or not. Those that need the LP come only with `takes_lp`."""
    curve = pick([], [], [[0.3, 0.7]], [[0.2, 0.8], [0.6, 0.68]])
    groups = [
        {"generation.wind": {"capex_per_mw": pick(4e5, 1.4e6)}},
        {"generation.sun": {"capex_per_mw": 3e5}, "curtailment.cost_per_mwh": pick(0.0, 50.0)},
        {
            "compressor": {
                "power_per_mwh": pick(0.0, 0.05, 0.5),
                "limits_outflow": pick(True, False),
            }
        },
        {"offtake.volume_mw": pick(2.0, {"max": 3.0})},
        {"offtake.price_per_mwh": pick(60.0, 250.0), "offtake.shortfall_price_factor": pick(0, 2)},
        {"offtake.excess_price_per_mwh": pick(-10.0, 0.0, 60.0, 100.0)},
        {"electrolyser.water_cost_per_mwh": 5.0, "electrolyser.stack_cost_per_mw": 4e5},
        {"grid.import_tariff_per_mw_year": 2e4, "grid.export_tariff_per_mw_year": 3e4},
        {"market.firm_energy_penalty_per_mwh": pick(20.0, 500.0)},
        {"electrolyser.part_load": curve, "electrolyser.efficiency": 0.6},
    ]
    if takes_lp:
        battery = {"capex_per_mwh": 2e4, "capex_per_mw": 1e4, "charge_efficiency": pick(1, 0.8)}
        groups += [
            {"battery": battery | {"self_discharge_per_hour": pick(0, 0.01), "final_share": 0}},
            {"electrolyser.ramp_share_per_hour": pick(0.0, 0.2)},
            {"electrolyser.change_cost_per_mw": 30.0},
            {"electrolyser.module_mw": pick(0.5, 2.0)},
            {"green.matching": pick("hourly", "monthly"), "green.low_price_per_mwh": 0.0},
            {"grid.import_within_electrolyser": True},
        ]
    chosen = {key: value for group in groups if pick(True, False) for key, value in group.items()}
    if not takes_lp and chosen.get("electrolyser.part_load"):
        chosen |= {"green.subsidy": 0.0, "green.min_share": 0.0}
    elif not takes_lp and "market.firm_energy_penalty_per_mwh" in chosen:
        chosen["green.min_share"] = pick(0.0, 0.0, 1.0)
    return chosen


def random_plant(seed, most_scenarios=4, changes=None, further=None):
    """A short plant with every feature drawn at random, and many ties and zeros.

    `further` adds components at random: those that the "kernel" takes, or "any". With
    " contracts" after that word, it also adds the contracts and rules of `random_contracts.py`.
    """
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    count, hours, parks = (
        random.integers(1, most_scenarios + 1),
        pick(1, 2, 7, 24, 30, 50),
        pick(0, 1, 3),
    )
    overrides = {
        "electrolyser.efficiency": pick(1.0, 0.5, 0.56),
        "electrolyser.capex_per_mw": pick(1.7e6, 3e5),
        "storage.capex_per_mwh": pick(75e3, 5e3),
        "storage.charge_efficiency": pick(1.0, 1.0, 0.9, 0.5),
        "storage.discharge_efficiency": pick(1.0, 1.0, 0.8),
        "storage.self_discharge_per_hour": pick(0.0, 0.0, 0.002, 0.1),
        "storage.initial_share": pick(0.0, 0.5, 0.5, 1.0),
        "storage.final_share": pick(0.0, 0.5, 0.5, 1.0),
        "grid.tariff": pick("none", "turpe7"),
        "market.resale": pick(True, False),
        "futures.products": pick([], ["base_y"], ["base_y", "peak_y", "base_q1", "peak_q2"]),
        "futures.calendar": pick("paper", "traded"),
        "offtake.shortfall_penalty": pick(1e4, 1e4, 300.0, 80.0, 0.0),
        "green.subsidy": pick(0.0, 0.0, 40.0, 100.0),
        "green.min_share": pick(0.0, 0.0, 0.3, 0.85, 1.0),
        "risk.alpha": pick(0.0, 0.5, 0.9),
        "risk.beta": pick(0.0, 0.5, 0.9, 1.0),
        **{f"ppa.park{at}.price_per_mwh": pick(0.0, 40.0, 65.0) for at in range(parks)},
    }
    if further:
        overrides |= _further_components(pick, further.startswith("any"))
        parks += sum(key.startswith("generation.") for key in overrides)
    if further and further.endswith("contracts"):
        overrides = with_contracts(overrides, random, (count, hours), further.startswith("any"))
    is_coarse = pick(True, False)

    def draw(values, step):
        return np.round(values / step) * step if is_coarse else values

    demands = draw(np.maximum(random.normal(1.5, 1.5, (count, hours)), 0), 1)
    demands[:, 0] += demands.sum(axis=1) == 0
    return plant_of(
        overrides | (changes or {}),
        prices=draw(random.normal(pick(0, 50), 60, (count, hours)), 40),
        demands=demands,
        capacity_factors=draw(np.clip(random.normal(0.3, 0.4, (count, parks, hours)), 0, 1), 0.5),
        weights=random.integers(1, 4, count),
        start=pick(datetime(2029, 1, 5), datetime(2029, 3, 31, 5), datetime(2029, 10, 31, 6)),
    )


def random_design(plant, random):
    """Sizes of the plant's own scale, often zero and often equal."""
    sizes = random.choice([0.0, 1.0, 2.0, 4.0, 4.0, *random.uniform(0, 8, 4)], len(plant.keys))
    design = dict(zip(plant.keys, sizes, strict=True))
    for key in plant.futures.keys:
        design[key] *= random.choice([0, 0, 200, 2190])
    design |= zip(
        plant.grid.subscription_keys,
        sorted(design[key] for key in plant.grid.subscription_keys),
        strict=True,
    )
    for decision in (one for one in plant.decisions if one.derived_from):
        design[decision.key] = decision.derived_from(design)
    return plant.vector(design)
