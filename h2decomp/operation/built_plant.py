"""Builds the plant to simulate from a planning result, or from a study with fixed sizes."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError, some_of
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.planning.out_of_sample import (
    design_for,
    plant_result,
    testing_study,
    warn_of_testing_rules,
)
from h2decomp.planning.plan import Plan
from h2decomp.planning.setup import checked_design, study_of
from h2decomp.planning.study_variants import StudyVariants
from h2decomp.plant.components.offtake import SALES
from h2decomp.plant.plant import Plant
from h2decomp.results.folder import RESULT_FOLDER
from h2decomp.results.plans import Result
from h2decomp.study.files import StudySource, overrides_of, with_overrides
from h2decomp.study.schema import Policy, Study
from h2decomp.study.toml_files import Overrides

Source = Result | StudySource
# Few, because each year takes seconds to simulate.
_SYNTHETIC_YEARS = 4
_COUNT = "scenarios.synthetic.count"


def is_result_folder(source: object) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    path = Path(source)
    is_study = path.suffix.lower() == ".toml" or (path / "study.toml").is_file()
    return not is_study or (path / RESULT_FOLDER.main_file).is_file()


def plan_of(source: object, policy: str | None) -> Plan:
    """The plan of a result. For a study, the plan has no items: its sizes are in the study."""
    is_path = isinstance(source, str | os.PathLike)
    if is_path and not Path(str(source)).exists():
        raise InputError(
            f"{source}: not found. Name a result of `h2decomp solve`, or a study file."
        )
    if isinstance(source, Study | Mapping) or (is_path and not is_result_folder(source)):
        plan = Plan(
            study_of(source if isinstance(source, Study | Mapping) else str(source), None, None)
        )
    else:
        plan = Plan.of(plant_result(source))
    return plan if policy is None else replace(plan, study=_with_policy(policy, plan.study))


def _with_policy(name: str, study: Study) -> Study:
    if not (policy := study.policy.get(name)):
        known = some_of(study.policy, 20) or "none"
        raise InputError(f"--policy: the study has no {name!r}. It has {known}.")
    if policy != Policy(set=policy.set):
        raise InputError(
            f"--policy: {name} changes how a plant is planned. Name a policy that has only a `set`."
        )
    changed = with_overrides(study, overrides_of(policy, study))
    # What it sets for planning must not be undone by the testing rules.
    rules: dict[str, object] = {}
    if changed.market.resale != study.market.resale:
        rules["testing.resale"] = changed.market.resale
    if changed.offtake.shortfall_penalty != study.offtake.shortfall_penalty:
        rules["testing.shortfall_penalty"] = changed.offtake.shortfall_penalty
    return with_overrides(changed, rules)


@dataclass(frozen=True)
class BuiltPlant:
    planned: Plant
    """The linear planning model of the plant, on the scenarios to simulate."""
    design: Floats
    is_out_of_sample: bool

    @classmethod
    def of(
        cls, plan: Plan, overrides: Overrides, variants: StudyVariants, ranks: Ranks
    ) -> "BuiltPlant":
        study, notes = testing_study(plan, overrides), variants.notes
        warn_of_testing_rules(plan, study, overrides, notes)
        count = study.scenarios.synthetic.count
        if not study.scenarios.paths and _COUNT not in overrides and count > _SYNTHETIC_YEARS:
            study = with_overrides(study, {_COUNT: _SYNTHETIC_YEARS})
            notes.note(f"Only {_SYNTHETIC_YEARS} synthetic years are run. Set {_COUNT} for more.")
        study = _with_initial_stocks(study, plan, overrides, notes)
        ramp, operation = study.electrolyser.ramp_share_per_hour, study.operation
        if operation.states and ramp is not None and ramp < operation.least_load_share:
            raise InputError(
                "electrolyser.ramp_share_per_hour: is below operation.least_load_share, so the "
                "electrolyser could never start or stop. Change one, or set operation.states=false."
            )
        plant = variants.plant(study, ranks, is_test=True)
        design = design_for(plant, plan, notes) if plan.items else _fixed_design(plant, notes)
        return cls(plant, design, not plan.warn_of_overlap(plant, notes))


def _with_initial_stocks(study: Study, plan: Plan, overrides: Overrides, notes: Notes) -> Study:
    """Without foresight a cyclic store cannot choose its initial stock, so it takes the plan's."""
    changes: dict[str, object] = {}
    for table in ("storage", "battery"):
        if not ((store := getattr(study, table)) and store.cyclic):
            continue
        key, planned = f"{table}.initial_share", plan.first_stock_shares.get(table)
        share = store.initial_share if planned is None or key in overrides else planned
        changes |= {f"{table}.cyclic": False, key: share}
        notes.note(
            f"The cyclic {table} starts {100 * share:.0f} % full, and must end at least as full. "
            + ("That is the plan's mean initial stock." if share == planned else f"That is {key}.")
        )
    return with_overrides(study, changes) if changes else study


def _fixed_design(plant: Plant, notes: Notes) -> Floats:
    """The study's fixed sizes. A contract without one gets the smallest size that suffices."""
    sizes: dict[str, float] = {}
    unfixed, filled = [], []
    for one in plant.decisions:
        sizes[one.key] = one.derived_from(sizes) if one.derived_from else one.size.min
        if one.derived_from or one.size.min == one.size.max:
            continue
        if one.key == "grid_mw" or one.fallback_key:
            compressor = plant.study.compressor
            need_mw = sizes["electrolyser_mw"] + (
                compressor.power_per_mwh * sizes["compressor_mw"] if compressor else 0
            )
            sizes[one.key] = min(max(sizes.get(one.fallback_key, need_mw), one.size.min), one.upper)
        elif one.capital or one.item == SALES:
            unfixed.append(one.study_key)
        filled.append(f"{one.label} {sizes[one.key]:,.6g} {one.unit}")
    if unfixed:
        raise InputError(
            f"{plant.study.name}: {some_of(unfixed, 9)} must be fixed. Give each a number, or 0, "
            "or name the result of `h2decomp solve --out` instead."
        )
    if filled:
        notes.warn(
            f"The study does not fix these sizes, so they are taken as: {some_of(filled, 8, '; ')}."
        )
    return checked_design(plant, plant.vector(sizes))
