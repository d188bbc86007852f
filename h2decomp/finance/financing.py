"""Builds the financial model of an operated plant, and evaluates it by Monte Carlo."""

import os
from functools import partial

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError, refuse
from h2decomp.common.folder_locks import holding_locks
from h2decomp.common.launch import world
from h2decomp.common.notes import Notes
from h2decomp.finance import returns
from h2decomp.finance.bridge import lcoh_bridge
from h2decomp.finance.carbon_price import break_even_carbon_price
from h2decomp.finance.cash_flows import Project
from h2decomp.finance.lifetimes import Life, price_in
from h2decomp.finance.results import Figures, Financing, PhaseFigures
from h2decomp.finance.timeline import Timeline
from h2decomp.finance.tornado import tornado
from h2decomp.finance.warnings import warn_of_inputs, warn_of_irr, warn_of_loan
from h2decomp.operation.built_plant import Source, is_result_folder, plan_of
from h2decomp.operation.operating import OnYear, RunOptions, run_operation
from h2decomp.operation.results import Operation
from h2decomp.planning.phases.warnings import warn_of_overruled_keys
from h2decomp.results.folder import ResultFile, claim_for_result, saved
from h2decomp.solve.runtime.threads import threaded_job
from h2decomp.study.files import with_overrides
from h2decomp.study.kilograms import key_in_mwh
from h2decomp.study.markers import Keeps, keeps, keys_affecting
from h2decomp.study.phases import project_years
from h2decomp.study.schema import Study
from h2decomp.study.toml_files import Overrides, PathLike, Paths, with_paths

_LOWER_IS_BETTER = (
    "payback_years",
    "lcoh",
    "real_lcoh",
    "lcoh_without_grant",
    "equity_cost_per_undiscounted_kg",
    "co2_kg_per_kg",
)


@holding_locks()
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
    """Compute a plant's cash flows, NPV, IRR, debt service cover and debt capacity.

    Parameters
    ----------
    source
        A result or its folder, or a study with fixed sizes or its file. A plan or a study is
        first simulated as by `operate_plant`. A result of `operate_plant` or of this function is
        not simulated again, so only `finance` keys and hydrogen and PPA prices may then change.
    scenarios
        Folders or recipes of scenarios to simulate. The default is as for `evaluate_plan`, but
        with at most four synthetic years unless `overrides` sets their count.
    overrides
        Study keys to change, such as `{"offtake.price_per_kg": 7}`.
    policy
        The name of one of the study's policies, whose `set` table is applied.
    out
        A folder in which to save the result, with a workbook of the cash flows and their formulas.
    force
        Whether to replace an earlier result in `out`.
    on_year
        Called with the name of each scenario that this rank has finished simulating.

    Returns
    -------
    Financing
        The figures of a base case of mean years, and their P50 and P90 over project lifetimes
        whose years are drawn at random from the scenarios. It also holds a tornado of NPV and IRR,
        and the steps from the plan's LCOH to that of the cash flows.

    Examples
    --------
    >>> import h2decomp
    >>> plan = h2decomp.solve_study(overrides={"scenarios.synthetic.hours": 168})
    >>> financing = h2decomp.finance_plant(plan, overrides={"offtake.price_per_kg": 7})
    >>> irr, p90_npv = financing.equity_irr, financing.p90.npv
    """
    folder = claim_for_result(out, force, source)
    changes = with_paths(overrides, "scenarios.paths", scenarios)
    given: object = source
    if isinstance(source, str | os.PathLike) and is_result_folder(source):
        given = world().on_root(_stored_operation, source)
    if isinstance(given, Operation | Financing):
        operation = given if isinstance(given, Operation) else given.operation
        study, repriced_keys = _repriced(given.study, changes, policy), list(changes)
    else:
        plan = plan_of(source, policy)
        changed = with_overrides(plan.study, changes)
        Timeline(changed.finance, project_years(changed))  # checked before the years are run
        run = partial(run_operation, plan, changes, RunOptions(on_year))
        operation = threaded_job(changed.solver.threads, run)
        study, repriced_keys = operation.study, []
    return saved(folder, lambda _: world().on_root(_financing, operation, study, repriced_keys))


def _stored_operation(folder: PathLike) -> Operation | Financing | None:
    file = ResultFile.read(folder)
    if file.kind == "finance":
        return file.open_as(Financing)
    return file.open_as(Operation) if file.kind == "operation" else None


def _repriced(study: Study, changes: Overrides, policy: str | None) -> Study:
    changed = with_overrides(study, changes)
    before, after = (keys_affecting(one, Keeps.OPERATION) for one in (study, changed))
    keys = [key for key in after if before.get(key) != after[key] and not _is_price_of_a_phase(key)]
    keys += ["--policy"] * bool(policy)
    keys = ["--scenarios" if key == "scenarios.paths" else key for key in keys]
    refuse(
        f"{key}: was settled when the plant was simulated. Name the plan or the study instead."
        for key in keys
    )
    return changed


def _is_price_of_a_phase(key: str) -> bool:
    own_key = key.partition(".set.")[2] if key.startswith("phase.") else ""
    return bool(own_key) and keeps(Study, key_in_mwh(own_key), Keeps.OPERATION)


def _financing(operation: Operation, study: Study, repriced_keys: list[str]) -> Financing:
    terms, notes, life = study.finance, Notes(), Life.of(operation, study)
    warn_of_overruled_keys(study, repriced_keys, notes)
    draws = life.mean_years(), life.random_years()
    base_case, sampled = map(life.project, draws)
    if not base_case.sold_kg.any():
        raise InputError(f"{study.name}: the plant sells no hydrogen, so there is nothing to fund.")
    warn_of_inputs(operation, life, notes)
    target = terms.discount_rate if terms.target_irr is None else terms.target_irr
    target_price = returns.price_for_irr(base_case, base_case, target, 0.5)
    price = _price_per_kg(life, target_price, notes)
    warn_of_loan(loan := base_case.loan(price), notes)
    lines = base_case.lines(price, loan)
    covers = loan.dscr(lines["cash_for_debt_service"])[0]
    covers = covers[base_case.timeline.is_operating * base_case.timeline.is_repaying > 0]
    mean, each = (
        returns.by_lifetime(project, price, loan) | life.footprint(draw)
        for project, draw in zip((base_case, sampled), draws, strict=True)
    )
    roots = {who: returns.irr_roots(lines[f"{who}_cash_flow"][0]) for who in ("equity", "project")}
    figures = dict(_figures(mean, 0.5))
    for who, rates in roots.items():
        if len(rates) != 1:
            figures[f"{who}_irr"] = None
            warn_of_irr(who, rates, notes)
    return Financing(
        **figures,
        name=study.name,
        currency=study.currency,
        hydrogen_price_per_kg=price,
        capital={one.label: one.cost for one in base_case.assets if one.first_year == 1},
        grant=base_case.capital - base_case.to_fund,
        debt=loan.debt,
        equity=base_case.to_fund - loan.debt,
        construction_years=terms.construction_years,
        capitalised_interest=float(loan.capitalised.sum()),
        reserve=float(loan.reserve_target[terms.construction_years]),
        equity_irr_roots=roots["equity"],
        project_irr_roots=roots["project"],
        dscr=[one if np.isfinite(one) else None for one in covers.tolist()] if loan.debt else [],
        cash_flows={name: line[0].tolist() for name, line in lines.items() if line.any()},
        p50=_figures(each, 0.5),
        p90=_figures(each, 0.9),
        npv_percentiles=np.percentile(each["npv"], range(101)).tolist(),
        covenant_breach_chance=returns.breach_chance(sampled, each["min_dscr"]),
        debt_shortfall_chance=returns.shortfall_chance(sampled, price, loan),
        most_debt=returns.debt_capacity(sampled, price, loan, 0.9),
        target_irr=target,
        target_price_per_kg=target_price,
        target_price_p90_per_kg=returns.price_for_irr(sampled, base_case, target, 0.9),
        break_even_carbon_price_per_tonne=break_even_carbon_price(Figures(**figures), terms, notes),
        lcoh_bridge=lcoh_bridge(operation, base_case, price),
        tornado=tornado(base_case, price),
        phases=_phases(life, base_case, price),
        notes=operation.notes,
        warnings=operation.warnings + notes.warnings,
        operation=operation,
        study=study,
    )


def _figures(each: dict[str, Floats], share: float) -> Figures:
    figures = {}
    for name, values in each.items():
        sign = -1 if name in _LOWER_IS_BETTER else 1
        value = sign * returns.exceedance_value(sign * values, share)
        figures[name] = value if np.isfinite(value) else None
    return Figures(**figures)


def _phases(life: Life, base_case: Project, price_per_kg: float) -> list[PhaseFigures]:
    prices, sold_kg = base_case.prices_per_kg(price_per_kg)[0], base_case.lifetimes.sold_kg[0]
    return [
        PhaseFigures(
            name=span.name,
            first_year=base_case.timeline.start + span.first_year,
            years=span.years,
            hydrogen_price_per_kg=prices[span.first_year - 1],
            sold_kg=sold_kg[span.first_year - 1],
            expansion={
                one.label: one.cost
                for one in base_case.assets
                if one.first_year == span.first_year > 1
            },
        )
        for span in (one.span for one in life.phases)
    ]


def _price_per_kg(life: Life, target_price: float | None, notes: Notes) -> float:
    """The price in the phases that set none. If they all do, the first phase's."""
    study, own = life.study, [one.own_price_per_kg for one in life.phases]
    if (price := price_in(study) if None in own else own[0]) is not None:
        return price
    if target_price is None:
        raise InputError(
            f"{study.name}: no hydrogen price earns the target IRR. Set offtake.price_per_kg."
        )
    notes.warn(
        f"The study has no hydrogen price, so it is taken as {target_price:,.3f} "
        f"{study.currency}/kg, the lowest that earns the target IRR. Set offtake.price_per_kg."
    )
    return target_price
