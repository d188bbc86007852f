"""Seeded random plants of the kinds on which rounding decides, checked against the extensive form.

CI runs a few of them. To run many, and list those that fail:

    python tests/awkward_plants.py 0 3000
"""

import sys
from collections import Counter
from dataclasses import replace

import numpy as np
from helpers import plant_of, solve_problem

from h2decomp import InputError
from h2decomp.planning.setup import problem_of
from h2decomp.plant.recourse import kernel_obstacle, make_recourse
from h2decomp.solve.progress import Status

GAP, HEDGING_GAP = 1e-6, 1e-3
SIZES = ("electrolyser.size_mw", "storage.size_mwh", "storage.size_mw", "grid.size_mw")


def awkward_plant(seed):
    """It may have a tiny leak, a calm year, a full outage, sizes of zero and a huge penalty."""
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    count, hours, parks = pick(1, 2, 3, 4), pick(2, 4, 7, 12, 24), pick(1, 1, 2)
    keys = {
        "storage.self_discharge_per_hour": pick(0.0, 1e-8, 1e-7, 1e-6, 1e-6, 1e-5, 1e-5, 1e-3),
        "storage.charge_efficiency": pick(1.0, 0.95),
        "storage.discharge_efficiency": pick(1.0, 0.97),
        "storage.capex_per_mwh": pick(75e3, 3e3),
        "offtake.shortfall_penalty": pick(1e3, 1e4, 1e6, 1e6),
        "green.min_share": pick(0.0, 0.6, 1.0, 1.0),
        "green.subsidy": pick(0.0, 0.0, 35.0),
        "market.resale": pick(True, False),
        "risk.alpha": pick(0.5, 0.75, 0.9),
        "risk.beta": pick(0.0, 0.3, 0.9, 1.0),
        "solver.lp_algorithm": "simplex",
        **{f"ppa.park{at}.price_per_mwh": pick(40.0, 95.0) for at in range(parks)},
    }
    availability = np.ones((count, hours))
    availability[random.integers(count), pick(0, 0, hours // 2) :] = 0.0
    groups = [
        (0.4, {"electrolyser.availability": availability}),
        (0.2, {f"{pick(*SIZES, 'ppa.park0.size_mwp')}.max": 0.0}),
        (0.1, {"storage.size_mwh.min": 0.0 if seed % 2 else 5.0, "storage.size_mwh.max": 50.0}),
        (0.4, {"ppa.park0.size_mwp.max": pick(2.0, 40.0)}),
        (0.2, {"ppa.park0.qualifies": False}),
        (0.4, {"market.purchase_fee_per_mwh": 10.0}),
        (0.2, {"electrolyser.ramp_share_per_hour": 0.5}),
        (0.15, {"electrolyser.module_mw": pick(0.107, 1.0)}),
        (0.15, {"green.matching": "monthly"}),
        (0.2, {"futures.products": ["base_y"]}),
        (0.15, {"storage.cyclic": True}),
        (
            0.15,
            {
                "battery": {
                    "capex_per_mwh": 2e4,
                    "capex_per_mw": 1e4,
                    "self_discharge_per_hour": 1e-6,
                }
            },
        ),
    ]
    for chance, group in groups:
        keys |= group if random.random() < chance else {}
    wind = np.clip(random.normal(0.35, 0.3, (count, parks, hours)), 0, 1)
    if count > 1 and pick(True, True, False):
        wind[random.integers(count)] = 0.0
    demands = pick(0.1, 1.0, 50.0) * (1 + pick(0.0, 0.9) * random.uniform(-1, 1, (count, hours)))
    prices = random.normal(60, 50, (count, hours))
    return plant_of(keys, prices, demands, wind, random.choice([0.05, 1.0, 1.0], count))


def solved(problem, gap, **settings):
    try:
        return solve_problem(problem, gap, **settings)
    except InputError as error:
        assert str(error).startswith("infeasible"), error
        return None


def check(seed):
    """Solve one plant in every way that applies. Return the ways, and what kind of plant it is."""
    plant = awkward_plant(seed)

    recourses = ["lp"] if kernel_obstacle(plant) else ["kernel", "lp"]
    problems = {name: problem_of(plant, make_recourse(plant, name, len)) for name in recourses}
    reference = solved(replace(problems["lp"], model_of=None), 1e-8, method="ef")
    ways = [("benders", recourse, GAP) for recourse in recourses]
    ways += [("ph", recourses[seed // 7 % len(recourses)], HEDGING_GAP)] * (seed % 7 == 0)
    for method, recourse, gap in ways:
        groups, way = (1, None, None)[seed % 3], f"{method} with {recourse}"
        solution = solved(problems[recourse], gap, method=method, cut_groups=groups)
        assert (solution is None) == (reference is None), f"{way} disagrees on feasibility"
        if solution is None:
            continue
        truth, last = reference.log[-1].objective, solution.log[-1]
        rounding = 1e-7 * max(abs(truth), 1.0)
        assert last.bound <= truth + rounding, f"{way}: bound {last.bound} above {truth}"
        assert last.objective >= truth - GAP * abs(truth), (
            f"{way}: plan {last.objective} below {truth}"
        )
        assert solution.status is Status.OPTIMAL, f"{way}: {solution.status} at {last.gap}"
        for other in problems.values():
            price = other.objective(solution.design, other.cuts_at(solution.design).costs)
            assert abs(price - last.objective) <= rounding, f"{way}: {last.objective} is {price}"
    assert reference is None or reference.log[-1].gap <= 1e-4, "ef misses the default gap"
    return [f"{method} with {recourse}" for method, recourse, _ in ways] + [
        "feasible plants" if reference else "infeasible plants"
    ]


def main(first, last):
    tally = Counter()
    for seed in range(first, last):
        try:
            tally.update(check(seed))
        except Exception as error:
            tally["failed"] += 1
            print(f"seed {seed}: {type(error).__name__}: {error}", flush=True)
        if (seed + 1) % 100 == 0 or seed + 1 == last:
            print(f"seeds {first} to {seed}: {dict(tally)}", flush=True)
    return bool(tally["failed"])


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
