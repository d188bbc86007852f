"""The steps from a plan's real LCOH to the nominal one of its cash flows."""

from dataclasses import replace
from itertools import pairwise

from h2decomp.finance.cash_flows import Project
from h2decomp.finance.lifetimes import Life, price_in
from h2decomp.finance.results import BridgeStep
from h2decomp.finance.returns import lcoh
from h2decomp.operation.results import Operation
from h2decomp.plant.component import yearly_share
from h2decomp.study.fields import Asset as AssetKeys

_AS_IN_PLANNING = {
    "efficiency_loss_per_1000_hours": 0.0,
    "construction_years": 0,
    "spending_profile": [1.0],
    "inflation": 0.0,
    "grant_share": 0.0,
}
_TERMS_BY_STEP = {
    "stack_ageing": ["efficiency_loss_per_1000_hours"],
    "construction": ["construction_years", "spending_profile"],
    "inflation": ["inflation"],
    "grant": ["grant_share"],
}


def lcoh_bridge(operation: Operation, project: Project, price_per_kg: float) -> list[BridgeStep]:
    """Each step works the LCOH out again with one more difference, so none is a remainder."""
    levels = {"plan": operation.planned_lcoh, "operation": operation.lcoh.mean}
    if not operation.lcoh.exists:
        del levels["operation"]
    levels |= _levels(operation, project, price_per_kg)
    known = [(key, level) for key, level in levels.items() if level is not None]
    return [
        BridgeStep(step=key, change_per_kg=level - before, lcoh=level)
        for (_, before), (key, level) in pairwise([("", 0.0), *known])
    ]


def _levels(operation: Operation, project: Project, price_per_kg: float) -> dict[str, float]:
    def real(one: Project, price: float = price_per_kg) -> float:
        return float(lcoh(one, price, is_real=True)[0])

    plain, run = project.with_terms(**_AS_IN_PLANNING), operation.study
    planned = replace(plain, assets=[one for one in plain.assets if one.is_planned])
    terms = plain.terms.model_copy(update={"discount_rate": run.finance.discount_rate})
    life = Life.of(operation, run.model_copy(update={"finance": terms}))
    as_run = replace(life.project(life.mean_years()), assets=planned.assets)
    run_price = price_in(run) or 0.0
    levels = {
        "kg_sold": real(_with_annuities(as_run), run_price),
        "purchases": real(as_run, run_price),
        "new_prices": real(planned),
        "other_capital": real(plain),
    }
    for step, keys in _TERMS_BY_STEP.items():
        plain = plain.with_terms(**{key: getattr(project.terms, key) for key in keys})
        levels[step] = real(plain)
    return levels | {"nominal": float(lcoh(project, price_per_kg)[0])}


def _with_annuities(project: Project) -> Project:
    """The project as planning pays for it: equipment by annuities, and stacks by their wear."""
    years = project.lifetimes
    yearly = years.stack_wear.copy()
    for one in project.assets:
        keys = AssetKeys(lifetime_years=one.life_years, fixed_om_share=one.fixed_om_share)
        yearly[:, one.first_year - 1 :] += one.cost * yearly_share(
            keys, project.terms.discount_rate
        )
    lifetimes = replace(years, costs=years.costs | {"annuities": yearly})
    return replace(project, assets=[], stacks=[], lifetimes=lifetimes)
