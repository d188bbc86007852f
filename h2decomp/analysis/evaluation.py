"""Testing a plan on years that it was not made for."""

import os
from functools import partial

import numpy as np

from h2decomp.analysis.accounts import assess
from h2decomp.analysis.results import Evaluation, ModelResult, Result
from h2decomp.analysis.setup import load_plant
from h2decomp.analysis.store import load_result
from h2decomp.arrays import Floats
from h2decomp.errors import InputError
from h2decomp.launch import world
from h2decomp.notes import Notes
from h2decomp.plant.plant import Plant
from h2decomp.plant.recourse import make_recourse
from h2decomp.ranks import Ranks
from h2decomp.study.files import with_overrides
from h2decomp.study.schema import Study
from h2decomp.study.toml_files import Overrides, PathLike, Paths, with_paths


def evaluate_plan(
    result: Result | ModelResult | PathLike,
    *,
    scenarios: Paths | None = None,
    overrides: Overrides | None = None,
) -> Evaluation:
    """Run a result's plan on test years, under its study's testing rules.

    The years are `scenarios`, or else the study's `testing.scenarios`, or else fresh synthetic
    ones if it was planned on such. `overrides` win over the testing rules.
    """
    planned = (
        world().on_root(load_result, result) if isinstance(result, str | os.PathLike) else result
    )
    if not isinstance(planned, Result):
        raise InputError(
            f"{planned.name}: only a plant's plan can be evaluated, not a user's model."
        )
    study = _testing_study(planned, with_paths(overrides, "scenarios.paths", scenarios))
    return world().job(partial(_evaluate, planned, study))


def _evaluate(planned: Result, study: Study, ranks: Ranks) -> Evaluation:
    notes = Notes(ranks.is_root)
    plant = load_plant(study, ranks, notes, is_test=True)
    seen = {scenario.fingerprint for scenario in planned.scenarios}
    if overlap := sum(fingerprint in seen for fingerprint in plant.scenarios.fingerprints):
        notes.warn(
            f"The plan was made on {overlap} of these {len(plant.scenarios.names)} scenarios, so "
            "this test flatters it. Give unseen years with --scenarios."
        )
    recourse = make_recourse(plant, plant.study.solver.recourse, notes.note)
    return assess(plant, recourse, _design_for(plant, planned, notes), notes)


def _testing_study(planned: Result, overrides: Overrides) -> Study:
    study = with_overrides(planned.study, overrides)
    testing = study.testing
    rules: dict[str, object] = {
        "offtake.shortfall_penalty": testing.shortfall_penalty,
        "market.resale": testing.resale,
        "scenarios.paths": testing.scenarios or study.scenarios.paths,
        "scenarios.weights": [],
        "scenarios.synthetic.seed": planned.study.scenarios.synthetic.seed + 1,
        "solver.recourse": "auto",
    }
    if not testing.reprice_futures:
        paid = {item.key: item.price_per_mwh for item in planned.plan}
        for product in study.futures.products:
            price = paid.get(f"futures_{product}_mwh")
            if price is not None and product not in study.futures.price_per_mwh:
                rules[f"futures.price_per_mwh.{product}"] = price
    return with_overrides(with_overrides(planned.study, rules), overrides)


def _design_for(plant: Plant, planned: Result, notes: Notes) -> Floats:
    """The plan, fitted to a study that overrides may have changed. Every change is told."""
    for item in planned.plan:
        if item.value and item.key not in plant.keys:
            notes.warn(f"{item.label} is in the plan, but not in this test, and is left out.")
    values = []
    for decision in plant.decisions:
        kept = planned.design.get(decision.key, 0.0)
        value = planned.design.get(decision.key, planned.design.get(decision.stand_in, 0.0))
        most = np.inf if decision.size.max is None else decision.size.max
        values.append(min(max(value, decision.size.min), most))
        if values[-1] != kept:
            notes.warn(
                f"{decision.label} is tested at {values[-1]:,.6g} {decision.unit}, "
                f"not at the plan's {kept:,.6g}."
            )
    design = np.array(values)
    if not plant.first_stage().obeys_rules(design):
        raise InputError(f"infeasible: these sizes break a rule. {plant.infeasible_fix()}")
    return design
