"""The job of taking a plant to a lender."""

import os
from collections.abc import Callable
from functools import partial

import numpy as np

from h2decomp.analysis.project import returns
from h2decomp.analysis.project.built_plant import Source, is_result_folder, plan_of
from h2decomp.analysis.project.cash_flows import Lifetimes, Project, Stack, whole_years
from h2decomp.analysis.project.operating import OnYear, run_operation
from h2decomp.analysis.project.results import Equipment, Figures, Financing, Operation
from h2decomp.analysis.store import claim_for_result, load_result, saved
from h2decomp.arrays import Floats
from h2decomp.errors import InputError, refuse
from h2decomp.launch import world
from h2decomp.notes import Notes
from h2decomp.plant.components.offtake import SALES
from h2decomp.study.files import dotted, with_overrides
from h2decomp.study.schema import Study
from h2decomp.study.toml_files import Overrides, PathLike, Paths, with_paths

Draw = Callable[[list[float]], Floats]
"""From a figure of each scenario to that of each year of each lifetime."""
_USUAL_TENOR_YEARS = 10
_FEW_SCENARIOS = 10
_LOWER_IS_BETTER = (
    "payback_years",
    "lcoh",
    "lcoh_without_grant",
    "equity_cost_per_undiscounted_kg",
    "co2_kg_per_kg",
)


def finance_plant(
    source: Source | Operation | Financing,
    *,
    scenarios: Paths | None = None,
    overrides: Overrides | None = None,
    policy: str | None = None,
    out: PathLike | None = None,
    force: bool = False,
    on_year: OnYear | None = None,
) -> Financing:
    """Cash flows and returns of a plant, which is first run as by `operate_plant`.

    A result of that, or of this, is not run again. Then only keys of `finance` and the prices of
    hydrogen and PPAs may change.
    """
    folder, changes = (
        claim_for_result(out, force),
        with_paths(overrides, "scenarios.paths", scenarios),
    )
    given: object = source
    if isinstance(source, str | os.PathLike) and is_result_folder(source):
        given = world().on_root(load_result, source)
    if isinstance(given, Operation | Financing):
        operation = given if isinstance(given, Operation) else given.operation
        study = _repriced(given.study, changes, policy)
    else:
        assert not isinstance(source, Operation | Financing)
        plan = plan_of(source, policy)
        _span_years(with_overrides(plan.study, changes))  # before the years are run
        operation = world().job(partial(run_operation, plan, changes, False, False, on_year, None))
        study = operation.study
    return saved(folder, lambda _: world().on_root(_financing, operation, study))


def _repriced(study: Study, changes: Overrides, policy: str | None) -> Study:
    changed = with_overrides(study, changes)
    before, after = (dotted(one.model_dump()) for one in (study, changed))
    keys = [key for key in after if before.get(key) != after[key]] + ["--policy"] * bool(policy)
    refuse(
        f"{key}: would change how the plant ran. Name the plan or the study, not its operation."
        for key in keys
        if key.split(".")[0] not in ("finance", "name", "currency")
        and not (key.startswith(("ppa.", "offtake.")) and key.endswith(".price_per_mwh"))
    )
    return changed


def _span_years(study: Study) -> tuple[int, int]:
    years = study.finance.years or whole_years(study.electrolyser.lifetime_years)
    if (tenor := study.finance.tenor_years or min(_USUAL_TENOR_YEARS, years)) > years:
        raise InputError(
            f"finance.tenor_years: {tenor} is longer than the project's {years}. Shorten it, or "
            "raise finance.years."
        )
    return years, tenor


def _financing(operation: Operation, study: Study) -> Financing:
    terms, notes = study.finance, Notes()
    chances, (years, _) = (
        np.array([one.probability for one in operation.scenarios]),
        _span_years(study),
    )
    drawn = np.random.default_rng(terms.seed).choice(
        len(chances), (terms.lifetimes, years), p=chances
    )
    draws: list[Draw] = [
        lambda each: np.full((1, years), chances @ each),
        lambda each: np.array(each)[drawn],
    ]
    usual, varied = (_project(operation, study, draw) for draw in draws)
    if not usual.lifetimes.sold_kg.any():
        raise InputError(f"{study.name}: the plant sells no hydrogen, so there is nothing to fund.")
    debt, target = (
        terms.debt_share * usual.to_fund,
        terms.discount_rate if terms.target_irr is None else terms.target_irr,
    )
    target_price = returns.price_for_irr(usual, debt, target, 0.5)
    price = (
        (target_price or 0.0)
        if study.offtake.price_per_mwh is None
        else study.offtake.price_per_mwh / study.offtake.kg_per_mwh
    )
    if study.offtake.price_per_mwh is None:
        notes.warn(
            f"The study has no hydrogen price, so it is taken as {price:.3f} a kg, which just "
            "earns the target IRR. Set offtake.price_per_kg."
        )
    if len(chances) < _FEW_SCENARIOS:
        notes.warn(f"The lifetimes repeat only {len(chances)} scenarios, so P90 may be too kind.")
    lines, all_lines = (one.lines(price, debt) for one in (usual, varied))
    mean, each = (
        returns.by_lifetime(project, own) | _footprint(operation, study, draw)
        for project, own, draw in zip((usual, varied), (lines, all_lines), draws, strict=True)
    )
    roots = {who: returns.irr_roots(lines[f"{who}_cash_flow"][0]) for who in ("equity", "project")}
    figures = dict(_figures(mean, 0.5))
    for who, rates in roots.items():
        if len(rates) != 1:
            figures[f"{who}_irr"] = None
            found = " and ".join(f"{100 * rate:.1f} %" for rate in rates)
            notes.warn(
                f"The {who} has {f'several IRRs, {found}' if rates else 'no IRR'}. Go by the NPV."
            )
    return Financing(
        **figures,
        name=study.name,
        currency=study.currency,
        hydrogen_price_per_kg=price,
        capital={item.label: item.cost for item in usual.equipment},
        grant=usual.capital - usual.to_fund,
        debt=debt,
        equity=usual.to_fund - debt,
        equity_irr_roots=roots["equity"],
        project_irr_roots=roots["project"],
        dscr=returns.dscr(usual, lines)[0].tolist() if debt else [],
        cash_flows={name: line[0].tolist() for name, line in lines.items() if line.any()},
        p50=_figures(each, 0.5),
        p90=_figures(each, 0.9),
        npv_percentiles=np.percentile(each["npv"], range(101)).tolist(),
        covenant_breach_chance=float((each["min_dscr"] < terms.dscr_covenant).mean()),
        most_debt=returns.most_debt(varied, price, 0.9),
        target_irr=target,
        target_price_per_kg=target_price,
        target_price_p90_per_kg=returns.price_for_irr(varied, debt, target, 0.9),
        notes=operation.notes,
        warnings=operation.warnings + notes.warnings,
        operation=operation,
        study=study,
    )


def _figures(each: dict[str, Floats], share: float) -> Figures:
    signs = {name: -1 if name in _LOWER_IS_BETTER else 1 for name in each}
    values = {
        name: sign * returns.at_least(sign * each[name], share) for name, sign in signs.items()
    }
    return Figures(
        **{name: value if np.isfinite(value) else None for name, value in values.items()}
    )


def _project(operation: Operation, study: Study, draw: Draw) -> Project:
    (years, tenor), settings = _span_years(study), study.electrolyser
    other = [
        Equipment(
            label=name, cost=one.cost, lifetime_years=years, fixed_om_share=one.fixed_om_share
        )
        for name, one in study.finance.other_capital.items()
    ]
    refuse(
        f"finance.other_capital.{one.label}: is the name of a part of the plant. Rename it."
        for one in other
        if any(one.label == part.label for part in operation.equipment)
    )
    stack_cost = settings.stack_cost_per_mw * operation.design["electrolyser_mw"]
    stack = Stack(stack_cost, settings.stack_life_hours, whole_years(settings.lifetime_years))
    lifetimes = _lifetimes(operation, study, draw)
    return Project(study.finance, years, tenor, operation.equipment + other, stack, lifetimes)


def _lifetimes(operation: Operation, study: Study, draw: Draw) -> Lifetimes:
    offtake, outcomes, uses = study.offtake, operation.scenarios, operation.uses
    demand, unserved, excess = (
        draw([getattr(one, f"{name}_mwh") for one in outcomes])
        for name in ("demand", "unserved", "excess")
    )
    # Wear is paid when the stack is replaced, and the rest is worked out at the prices given now.
    items = [i for i in outcomes[0].costs if i not in (SALES, "stack_wear", "excess_hydrogen")]
    costs = {item: draw([one.costs[item] for one in outcomes]) for item in items}
    for item, cost in operation.contract_costs.items():
        costs[item] = costs.get(item, 0 * demand) + cost
    costs["ppas"] = draw(
        [
            sum(study.ppa[n].price_per_mwh * mwh for n, mwh in use.ppa_output_mwh.items())
            for use in uses
        ]
    )
    costs["shortfall"] = offtake.shortfall_penalty * unserved
    costs["excess_hydrogen"] = -min(offtake.excess_price_per_mwh or 0, 0) * excess
    is_excess_sold = bool(offtake.excess_price_share or (offtake.excess_price_per_mwh or 0) > 0)
    kg = offtake.kg_per_mwh
    return Lifetimes(
        priced_kg=kg * (demand - unserved + (offtake.excess_price_share or 0) * excess),
        other_sales=max(offtake.excess_price_per_mwh or 0, 0) * excess,
        sold_kg=kg * (demand - unserved + is_excess_sold * excess),
        costs=costs,
        penalised_kg=kg * offtake.shortfall_price_factor * unserved,
        on_hours=draw([use.running.on_hours for use in uses]),
        power_value=draw([use.power_value for use in uses]),
    )


def _footprint(operation: Operation, study: Study, draw: Draw) -> dict[str, Floats]:
    power, grey = (
        draw([getattr(use, name) for use in operation.uses]).sum(axis=1)
        for name in ("power_mwh", "grey_power_mwh")
    )
    made_kg = (
        draw([one.produced_mwh for one in operation.scenarios]).sum(axis=1)
        * study.offtake.kg_per_mwh
    )
    factor = study.finance.grid_co2_kg_per_mwh
    with np.errstate(divide="ignore", invalid="ignore"):
        co2 = (np.nan if factor is None else factor) * grey / made_kg
        return {"renewable_share": 1 - grey / power, "co2_kg_per_kg": co2}
