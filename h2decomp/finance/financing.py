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
from h2decomp.finance.carbon_price import break_even_carbon_price
from h2decomp.finance.cash_flows import whole_years
from h2decomp.finance.lifetimes import Draw, footprint, project_of, span_years
from h2decomp.finance.results import Figures, Financing
from h2decomp.operation.built_plant import Source, claim_output, is_result_folder, plan_of
from h2decomp.operation.operating import OnYear, run_operation
from h2decomp.operation.results import Operation
from h2decomp.results.folder import ResultFile, saved
from h2decomp.results.money_defaults import warn_of_euro_defaults
from h2decomp.study.fields import Asset
from h2decomp.study.files import with_overrides
from h2decomp.study.markers import Keeps, keys_affecting
from h2decomp.study.schema import Study
from h2decomp.study.toml_files import Overrides, PathLike, Paths, with_paths

_FEW_SCENARIOS = 10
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
        A folder in which to save the result, with the cash flows as XLSX.
    force
        Whether to replace an earlier result in `out`.
    on_year
        Called with the name of each scenario that this rank has finished simulating.

    Returns
    -------
    Financing
        The figures of a base case of mean years, and their P50 and P90 over project lifetimes
        whose years are drawn at random from the scenarios.

    Examples
    --------
    >>> import h2decomp
    >>> plan = h2decomp.solve_study(overrides={"scenarios.synthetic.hours": 168})
    >>> financing = h2decomp.finance_plant(plan, overrides={"offtake.price_per_kg": 7})
    >>> irr, p90_npv = financing.equity_irr, financing.p90.npv
    """
    folder = claim_output(source, out, force)
    changes = with_paths(overrides, "scenarios.paths", scenarios)
    given: object = source
    if isinstance(source, str | os.PathLike) and is_result_folder(source):
        given = world().on_root(_stored_operation, source)
    if isinstance(given, Operation | Financing):
        operation = given if isinstance(given, Operation) else given.operation
        study = _repriced(given.study, changes, policy)
    else:
        plan = plan_of(source, policy)
        span_years(with_overrides(plan.study, changes))  # before the years are run
        operation = world().job(partial(run_operation, plan, changes, False, False, on_year, None))
        study = operation.study
    return saved(folder, lambda _: world().on_root(_financing, operation, study))


def _stored_operation(folder: PathLike) -> Operation | Financing | None:
    file = ResultFile.read(folder)
    if file.kind == "finance":
        return file.open_as(Financing)
    return file.open_as(Operation) if file.kind == "operation" else None


def _repriced(study: Study, changes: Overrides, policy: str | None) -> Study:
    changed = with_overrides(study, changes)
    before, after = (keys_affecting(one, Keeps.OPERATION) for one in (study, changed))
    keys = [key for key in after if before.get(key) != after[key]] + ["--policy"] * bool(policy)
    keys = ["--scenarios" if key == "scenarios.paths" else key for key in keys]
    refuse(
        f"{key}: was settled when the plant was simulated. Name the plan or the study instead."
        for key in keys
    )
    return changed


def _financing(operation: Operation, study: Study) -> Financing:
    terms, notes, draws = study.finance, Notes(), _draws(operation, study)
    base_case, sampled = (project_of(operation, study, draw) for draw in draws)
    if not base_case.lifetimes.sales.sold_kg.any():
        raise InputError(f"{study.name}: the plant sells no hydrogen, so there is nothing to fund.")
    _warn_of_simplifications(operation, study, notes)
    _warn_of_missing_costs(operation, study, notes)
    warn_of_euro_defaults(study, euro := Notes(is_logged=False), is_test=True)
    for warning in set(euro.warnings) - set(operation.warnings):  # as in an older stored operation
        notes.warn(warning)
    debt = terms.debt_share * base_case.to_fund
    target = terms.discount_rate if terms.target_irr is None else terms.target_irr
    target_price = returns.price_for_irr(base_case, debt, target, 0.5)
    price = _price_per_kg(study, target_price, notes)
    lines = base_case.lines(price, debt)
    mean, each = (
        returns.by_lifetime(project, price, debt) | footprint(operation, study, draw)
        for project, draw in zip((base_case, sampled), draws, strict=True)
    )
    roots = {who: returns.irr_roots(lines[f"{who}_cash_flow"][0]) for who in ("equity", "project")}
    figures = dict(_figures(mean, 0.5))
    for who, rates in roots.items():
        if len(rates) != 1:
            figures[f"{who}_irr"] = None
            found = " and ".join(f"{100 * rate:.1f} %" for rate in rates)
            notes.warn(
                f"The {who} has {f'several IRRs, {found}' if rates else 'no IRR'}. Use the NPV."
            )
    return Financing(
        **figures,
        name=study.name,
        currency=study.currency,
        hydrogen_price_per_kg=price,
        capital={item.label: item.cost for item in base_case.equipment},
        grant=base_case.capital - base_case.to_fund,
        debt=debt,
        equity=base_case.to_fund - debt,
        equity_irr_roots=roots["equity"],
        project_irr_roots=roots["project"],
        dscr=returns.dscr(base_case, lines)[0].tolist() if debt else [],
        cash_flows={name: line[0].tolist() for name, line in lines.items() if line.any()},
        p50=_figures(each, 0.5),
        p90=_figures(each, 0.9),
        npv_percentiles=np.percentile(each["npv"], range(101)).tolist(),
        covenant_breach_chance=float((each["min_dscr"] < terms.dscr_covenant).mean()),
        most_debt=returns.debt_capacity(sampled, price, 0.9),
        target_irr=target,
        target_price_per_kg=target_price,
        target_price_p90_per_kg=returns.price_for_irr(sampled, debt, target, 0.9),
        break_even_carbon_price_per_tonne=break_even_carbon_price(Figures(**figures), terms, notes),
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


def _draws(operation: Operation, study: Study) -> tuple[Draw, Draw]:
    """The base case, in which every year is the mean year, and the Monte Carlo sample."""
    chances = np.array([one.probability for one in operation.scenarios])
    years = span_years(study)[0]
    random = np.random.default_rng(study.finance.seed)
    drawn = random.choice(len(chances), (study.finance.lifetimes, years), p=chances)
    return lambda each: np.full((1, years), chances @ each), lambda each: np.array(each)[drawn]


def _price_per_kg(study: Study, target_price: float | None, notes: Notes) -> float:
    if study.offtake.price_per_mwh is not None:
        return study.offtake.price_per_mwh / study.offtake.kg_per_mwh
    if target_price is None:
        raise InputError(
            f"{study.name}: no hydrogen price earns the target. Set offtake.price_per_kg."
        )
    notes.warn(
        f"The study has no hydrogen price, so it is taken as {target_price:,.3f} a kg, the least "
        "that earns the target IRR. Set offtake.price_per_kg."
    )
    return target_price


def _warn_of_missing_costs(operation: Operation, study: Study, notes: Notes) -> None:
    """Name the running costs that every real plant has, and that are zero unless they are set."""
    built, grid = operation.design, study.grid
    assets: dict[str, tuple[Asset | None, float]] = {
        "electrolyser": (study.electrolyser, built["electrolyser_mw"]),
        "storage": (study.storage, built["storage_mwh"]),
        "compressor": (study.compressor, built.get("compressor_mw", 0.0)),
        "battery": (study.battery, built.get("battery_mwh", 0.0)),
    }
    for name, park in study.generation.items():
        assets[f"generation.{name}"] = park, built.get(f"generation_{name}_mw", 0.0)
    without_om = [
        f"{table}.fixed_om_share"
        for table, (asset, size) in assets.items()
        if asset and size and not asset.fixed_om_share
    ]
    missing = [f"O&M ({', '.join(without_om)})"] if without_om else []
    if not study.electrolyser.stack_cost_per_mw:
        missing.append("stack replacement (electrolyser.stack_cost_per_mw)")
    slot_rates = (one.power_per_mw_year + one.energy_per_mwh for one in grid.active_slots.values())
    has_fees = grid.import_tariff_per_mw_year or study.market.purchase_fee_per_mwh
    if built["grid_mw"] and not (has_fees or any(slot_rates)):
        missing.append("network fees (grid.tariff or grid.import_tariff_per_mw_year)")
    if missing:
        notes.warn(
            f"These running costs are zero: {'; '.join(missing)}. Unless other keys include them, "
            "the returns are too high. Set them in the study, and plan again."
        )


def _warn_of_simplifications(operation: Operation, study: Study, notes: Notes) -> None:
    if (count := len(operation.scenarios)) < _FEW_SCENARIOS:
        notes.warn(
            f"The lifetimes are drawn from few scenarios ({count}), so P90 may be optimistic."
        )
    terms = study.offtake
    if terms.price_per_mwh != operation.study.offtake.price_per_mwh and (
        terms.excess_price_share or not terms.shortfall_penalty
    ):
        notes.warn(
            "The plant was run at another hydrogen price, which affected its production. That "
            "dispatch is kept. To run it again, name the plan or the study."
        )
    for item in operation.equipment:
        if (whole := whole_years(item.lifetime_years)) != item.lifetime_years:
            notes.warn(
                f"{item.label}: its life of {item.lifetime_years:g} years is rounded to {whole}."
            )
