"""Warnings about what a project's financial model leaves out, or may get wrong."""

from h2decomp.common.notes import Notes
from h2decomp.common.text_tables import counted
from h2decomp.finance.debt import NEGLIGIBLE_SHARE, Loan
from h2decomp.finance.lifetimes import Life
from h2decomp.operation.results import Operation
from h2decomp.results.money_defaults import warn_of_euro_defaults
from h2decomp.study.fields import Asset
from h2decomp.study.phases import whole_years
from h2decomp.study.schema import Study

_FEW_SCENARIOS = 10


def warn_of_inputs(operation: Operation, life: Life, notes: Notes) -> None:
    _warn_of_draws(life, notes)
    _warn_of_simplifications(life, notes)
    last = life.phases[-1]
    _warn_of_missing_costs(last.operated.design, last.span.study, notes)
    warn_of_euro_defaults(life.study, euro := Notes(is_logged=False), is_test=True)
    for warning in euro.warnings:
        if warning not in operation.warnings:  # an older stored operation lacks it
            notes.warn(warning)


def warn_of_irr(whose: str, rates: list[float], notes: Notes) -> None:
    """Say that the cash flows of the equity or of the project have no IRR, or several."""
    found = " and ".join(f"{100 * rate:.1f} %" for rate in rates)
    what = f"several IRRs ({found})" if rates else "no IRR"
    notes.warn(f"The {whose}'s cash flows have {what}, so judge them by their NPV.")


def warn_of_loan(loan: Loan, notes: Notes) -> None:
    timeline, terms = loan.timeline, loan.timeline.terms
    if terms.target_dscr and terms.repayment != "sculpted":
        notes.warn('finance.target_dscr has no effect. Set finance.repayment = "sculpted".')
    if terms.capitalise_interest and not terms.construction_years:
        notes.warn("finance.capitalise_interest has no effect. Set finance.construction_years.")
    if len(growing := timeline.year[loan.principal < -NEGLIGIBLE_SHARE * loan.debt]):
        notes.warn(
            f"The sculpted debt grows in year {', '.join(f'{year:.0f}' for year in growing)}, "
            "because the cash there does not cover the interest. A lender may not accept that."
        )
    if loan.debt and not loan.service @ timeline.is_operating:
        notes.warn(
            "The owners repay all the debt before the plant runs, so it has no cover ratios. "
            "Raise finance.tenor_years, or set finance.capitalise_interest = true."
        )


def _warn_of_draws(life: Life, notes: Notes) -> None:
    counts = [len(one.operated.scenarios) for one in life.phases]
    if min(counts) < _FEW_SCENARIOS:
        notes.warn(
            f"The project's years are drawn from only {counted(min(counts), 'scenario')}, so the "
            "P90 figures may be optimistic."
        )
    if life.study.finance.persistence is None and max(counts) > 1:
        notes.warn(
            "The project's years are drawn independently, but expensive years tend to follow each "
            "other, so the P90 figures look safer than they are. Set finance.persistence, for "
            "example to 0.5."
        )


def _warn_of_simplifications(life: Life, notes: Notes) -> None:
    offtakes = [(one.span.study.offtake, one.operated_study.offtake) for one in life.phases]
    if any(
        terms.price_per_mwh != as_run.price_per_mwh
        and (terms.excess_price_share or not terms.shortfall_penalty)
        for terms, as_run in offtakes
    ):
        notes.warn(
            "The plant was simulated at another hydrogen price, which affected its production. "
            "That dispatch is kept. To simulate it at this price, finance the plan or the study."
        )
    bought = (item for one in life.phases for item in one.operated.equipment)
    for label, years in dict.fromkeys((item.label, item.lifetime_years) for item in bought):
        if (whole := whole_years(years)) != years:
            notes.warn(f"{label}: the cash flows round its life of {years:g} years to {whole}.")


def _warn_of_missing_costs(built: dict[str, float], study: Study, notes: Notes) -> None:
    """Name the running costs that every real plant has, and that are zero unless they are set."""
    grid = study.grid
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
