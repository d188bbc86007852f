"""Palmer, Radet, Camal, Kazempour and Girard (2025): what a deterministic plan costs under stress.

Only the abstract's figure is compared, and the plant is that of the 2024 version. The authors test
on 1,000 further scenarios; here each of their 25 is tested on a plan that was made without it.
"""

from pathlib import Path
from statistics import fmean
from typing import Any

from h2decomp.common.errors import InputError
from h2decomp.common.shipped import shipped_study
from h2decomp.experiments.comparison import compare_policies
from h2decomp.experiments.results import Point
from h2decomp.papers.comparing import bars_of, listed
from h2decomp.papers.inputs import Inputs, Source, optimal_plan
from h2decomp.papers.palmer import EXPERT, NO_RESALE
from h2decomp.report.page import TEXT, Cell, Page, Section, Table
from h2decomp.results.plans import Performance
from h2decomp.scenarios.dataset import ScenarioData
from h2decomp.scenarios.recipes.schema import load_recipe
from h2decomp.scenarios.recipes.source_years import source_years
from h2decomp.scenarios.tables.table import DEMAND, PRICE, read_table

_ORIGIN = "from the GitHub repository owen-verso/Hedging-Hydrogen-Data-Package."
_FIXED = Source("Fixed Demand", f"A folder of eleven workbooks, {_ORIGIN}")
_UNCERTAIN = Source("dem_DS_IS_UD.xlsx", f"It is in the folder Uncertain Demand, {_ORIGIN}")
SOURCES = (_FIXED, _UNCERTAIN)

_ABSTRACT_PERCENT = 30
_FOLDS = 5
# Futures keep their price in a test, because the mean of five years is no forward price.
_SETTINGS = {
    "risk.alpha": 0.99,
    "scenarios.factors_above_one": "accept",
    "testing.reprice_futures": False,
}
_STOCHASTIC = "stochastic, risk-averse"
_POLICIES: dict[str, dict[str, Any]] = {
    "average year": {"sees": "average_year", "set": NO_RESALE},
    "pessimistic expert": {"sees": "average_year", "cover": EXPERT},
    _STOCHASTIC: {},
}
Tests = dict[str, list[Performance]]
"""Each policy's tests, on sets of equal size."""


def reproduce(inputs: Inputs) -> Page:
    plans, costs, excesses = (list[list[Cell]]() for _ in range(3))
    for demand, years in planning_sets(inputs).items():
        whole = inputs.saved(demand, years)
        points = compare(inputs, whole, whole)
        inputs.on_step(f"the {demand} demand")
        held_out = _held_out(inputs, demand, years)
        for point in points:
            name, plan = f"{demand} demand: {point.name}", optimal_plan(point)
            sizes = (plan.design[key] for key in ("electrolyser_mw", "storage_mwh"))
            plans.append([name, *sizes, plan.hedge_ratio])
            own, others = [point.tests["test"]], held_out[point.name]
            unserved = 100 * fmean(test.unserved_share for test in others)
            costs.append([name, *_lcoh(own), *_lcoh(others), unserved])
        planned = {point.name: [point.tests["test"]] for point in points}
        excesses += _excesses(demand, planned, held_out)
    title = "What a deterministic plan costs more than the stochastic one (%)"
    excess = listed("excess", title, excesses, ("Ours, planning years", "Ours, held out"))
    sized = {"Electrolyser (MW)": ".2f", "Storage (MWh)": ".1f", "Hedge ratio": ".2f"}
    held = ["Mean, held out", "Worst, held out"]
    tested = dict.fromkeys(["Mean", "Worst", *held, "Unserved, held out (%)"], ".2f")
    lcoh = Table("lcoh", "Our LCOH (EUR/kg)", {"Plan": TEXT} | tested, costs, in_terminal=True)
    blocks = (
        excess,
        lcoh,
        bars_of(lcoh, held, "The out-of-sample cost", "LCOH (EUR/kg)"),
        Table("plans", "Our plans", {"Plan": TEXT} | sized, plans, in_terminal=True),
    )
    lead = [
        f"The abstract says that for some contracts a deterministic plan costs {_ABSTRACT_PERCENT} "
        "% more under stress. We take that for the worst year under an uncertain demand.",
        f"Held-out figures come from {_FOLDS}-fold cross-validation on the planning scenarios.",
    ]
    name = "Palmer, Radet, Camal, Kazempour and Girard (2025)"
    return Page(name, lead, [], [Section("Deterministic against stochastic plans", blocks)], [], [])


def planning_sets(inputs: Inputs) -> dict[str, ScenarioData]:
    """The two planning sets, which differ only in their demand."""
    study = inputs.study("france", _SETTINGS)
    keys = {"sets": inputs.path(_FIXED), "study": shipped_study("france")}
    fixed = source_years(load_recipe(None, keys), inputs.notes, study)
    table = read_table(inputs.path(_UNCERTAIN), DEMAND, study.calendar.timezone)
    inputs.notes.note(*table.notes)
    values, [at] = fixed.values.copy(), fixed.metadata.positions(DEMAND)
    if table.values.shape != values[:, at].shape or len(values) % _FOLDS:
        raise InputError(
            f"{table.file}: it and {inputs.path(_FIXED)} must hold the same 25 scenarios of 8,760 "
            "hours. Download both again."
        )
    values[:, at] = table.values
    return {"fixed": fixed, "uncertain": ScenarioData(fixed.metadata, values)}


def compare(inputs: Inputs, planning: Path, test: Path) -> list[Point]:
    study = inputs.study("france", _SETTINGS | {"policy": _POLICIES})
    points = compare_policies(study, suite="own", scenarios=planning, test=test).points
    for point in points:
        optimal_plan(point)  # refuses a plan that is not certified
    return points


def _held_out(inputs: Inputs, demand: str, years: ScenarioData) -> Tests:
    tests: Tests = {name: [] for name in _POLICIES}
    for fold, left_out in enumerate(folds_of(years)):
        planning = years.only([at for at in range(len(years.values)) if at not in left_out])
        folders = inputs.saved("planning", planning), inputs.saved("test", years.only(left_out))
        for point in compare(inputs, *folders):
            tests[point.name].append(point.tests["test"])
        inputs.on_step(f"the {demand} demand, fold {fold + 1} of {_FOLDS}")
    return tests


def folds_of(years: ScenarioData) -> list[list[int]]:
    """Deal the scenarios out by their mean price, to and fro.

    Folds of unequal prices would test each plan on dear years just when it was made on cheap ones.
    """
    [price] = years.metadata.positions(PRICE)
    rounds = years.values[:, price].mean(axis=1).round(2).argsort(kind="stable").reshape(-1, _FOLDS)
    rounds[1::2] = rounds[1::2, ::-1]
    return [sorted(fold.tolist()) for fold in rounds.T]


def _lcoh(tests: list[Performance]) -> tuple[float, float]:
    return fmean(test.lcoh.mean for test in tests), max(test.lcoh.worst for test in tests)


def _excesses(demand: str, *variants: Tests) -> list[list[Cell]]:
    return [
        [
            f"{demand} demand: {name}, {year}",
            _ABSTRACT_PERCENT if (demand, year) == ("uncertain", "worst year") else None,
            *(100 * (_lcoh(one[name])[at] / _lcoh(one[_STOCHASTIC])[at] - 1) for one in variants),
        ]
        for name in _POLICIES
        if name != _STOCHASTIC
        for at, year in enumerate(("mean", "worst year"))
    ]
